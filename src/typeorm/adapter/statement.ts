import { QueryResult } from 'typeorm';
import type { DataSource, EntityMetadata, QueryRunner } from 'typeorm';
import { ConstraintDefinitionError } from '../../model/definition-error';
import type { Fields } from '../../model/context';
import { isObject } from '../../model/objects';
import type { Row } from '../../postgres/sql';
import { NO_VALUES, restoredValues, writtenKind } from '../rows/draft';
import type { Draft } from '../rows/draft';
import { redactRefusal } from '../schema/redact-log';
import { RETURNING, amend, closeComment } from './amendments';
import type { Amendments } from './amendments';
import { copyBuilder } from './builder';
import type { Builder, StatementKind } from './builder';
import { Holding } from './held-values';
import type { Once } from './held-values';
import { readInsertValues, readUpdateValues } from './value-sets';

export interface Conflict {
  /** Column names, or the name of a constraint. */
  readonly target: string | readonly string[];
  readonly partial: boolean;
  readonly overwrite: readonly string[];
}

const listsOfOne = new WeakSet<unknown[]>();

/** A list that stands for a row which the caller gave alone. */
export function listOfOne(row: unknown): unknown[] {
  const list = [row];
  listsOfOne.add(list);
  return list;
}

export const givesList = ({ expressionMap: { valuesSet } }: Builder): boolean =>
  Array.isArray(valuesSet) && !listsOfOne.has(valuesSet);

/** The statement of one builder, between its before-events and the moment that it is sent. */
export class Statement {
  readonly metadata: EntityMetadata;
  readonly kind: StatementKind;
  /** Adds what TypeORM sends around the statement on some drivers. */
  frame = (sql: string): string => sql;
  private readonly dataSource: DataSource;
  private readonly builder: Builder;
  /** The caller's objects. */
  private readonly given: unknown;
  /** Copies of them, from when `drafts` was last called. These are what the statement writes. */
  private held: object | undefined;
  private readonly isList: boolean;
  private readonly callers: Builder;
  private readonly runner: QueryRunner;
  private functions: Map<string, { sql: unknown; once: () => unknown }> | undefined;

  /** @param source the builder of which `builder` is a snapshot, and whether its rows are reported with an index */
  constructor(
    dataSource: DataSource,
    builder: Builder,
    metadata: EntityMetadata,
    runner: QueryRunner,
    source = { callers: builder, isList: true },
  ) {
    this.dataSource = dataSource;
    this.builder = builder;
    this.given = builder.expressionMap.valuesSet;
    this.isList = source.isList;
    this.callers = source.callers;
    this.metadata = metadata;
    this.runner = runner;
    this.kind = builder.expressionMap.queryType;
  }

  get identifiers(): readonly object[] {
    return this.builder.expressionMap.whereEntities;
  }

  /** What an insert calls its table, if not by its name. */
  get alias(): string | undefined {
    const name = this.builder.expressionMap.mainAlias?.name;
    return name === this.metadata.tablePath ? undefined : name;
  }

  /** Such a function may set a parameter on the caller's builder, which is then meant for this statement. */
  private readonly once: Once = (place, sql) => {
    const known = this.functions?.get(place);
    if (known?.sql === sql) return known.once;
    const call = (): unknown => {
      const map = this.callers.expressionMap;
      const { parameters } = map;
      map.parameters = this.builder.expressionMap.parameters;
      try {
        return sql();
      } finally {
        map.parameters = parameters;
      }
    };
    let result: { text: unknown } | undefined;
    const once = (): unknown => (result ??= { text: call() }).text;
    (this.functions ??= new Map()).set(place, { sql, once });
    return once;
  };

  /** One for each row of an insert. Any other statement has one for all the rows that it matches. */
  drafts(): Draft[] {
    const { metadata, kind, given } = this;
    const holding = new Holding(metadata, this.once);
    if (kind === 'insert') {
      const rows = (Array.isArray(given) ? given : isObject(given) ? [given] : []) as Fields[];
      const held = rows.map((row, index) => (isObject(row) ? holding.row(row, index) : row));
      this.held = held;
      return rows.map((row, index) => ({
        metadata: metadata.findInheritanceMetadata(row),
        operation: 'create',
        extent: 'row',
        values: readInsertValues(metadata, held[index], this.builder.expressionMap.insertColumns),
        given: row,
        origin: this.isList ? { root: row, index } : { root: row },
      }));
    }
    if (kind === 'update') {
      const patch = isObject(given) ? given : undefined;
      this.held = patch && holding.patch(patch);
      const values = readUpdateValues(metadata, this.held);
      // A row that becomes another child entity has met none of that one's rules yet.
      const extent = writtenKind({ metadata, values }) === undefined ? 'patch' : 'row';
      return [{ metadata, operation: 'update', extent, values, given: patch, origin: { root: patch } }];
    }
    const origin = { root: undefined };
    if (kind === 'restore') {
      return [{ metadata, operation: 'update', extent: 'keys', values: restoredValues(metadata), origin }];
    }
    return [
      { metadata, operation: 'remove', extent: 'stored', values: NO_VALUES, soft: kind === 'soft-delete', origin },
    ];
  }

  conflict(hasRules: boolean): Conflict | 'ignore' | undefined {
    const { onIgnore, onConflict, onUpdate } = this.builder.expressionMap;
    if (onIgnore || (onConflict && /\bDO\s+NOTHING\s*$/i.test(onConflict))) return 'ignore';
    if (onConflict || (onUpdate?.columns && !onUpdate.overwrite)) {
      if (!hasRules) return undefined;
      throw this.unsupported(
        'an ON CONFLICT clause in raw SQL, or with "columns"',
        'Use orUpdate(overwrite, conflictTarget)',
      );
    }
    return (
      onUpdate && {
        target: onUpdate.conflict ?? [],
        partial: Boolean(onUpdate.indexPredicate),
        overwrite: onUpdate.overwrite ?? [],
      }
    );
  }

  private unsupported(what: string, fix: string): ConstraintDefinitionError {
    const message = `${this.metadata.name}: its rules cannot be enforced on ${what}. ${fix}, or withValidation({ skip: true }).`;
    return new ConstraintDefinitionError('UNSUPPORTED_WRITE', message);
  }

  /** A query for the rows that the statement matches. */
  select(list: string): [string, unknown[]] {
    const builder = copyBuilder(this.builder);
    const common = builder.createCteExpression();
    if (/\(\s*(insert|update|delete)\s/i.test(common)) {
      throw this.unsupported('a statement with a writing CTE', 'Make two statements');
    }
    const sql = builder.replacePropertyNamesForTheWholeQuery(
      `${common}SELECT ${RETURNING} FROM ${builder.getTableName(this.metadata.tablePath)}${closeComment(builder.createWhereExpression())}`,
    );
    const driver = this.dataSource.driver as unknown as {
      escapeQueryWithParameters(...args: unknown[]): [string, unknown[]];
    };
    const [text, parameters] = driver.escapeQueryWithParameters(
      sql,
      builder.getParameters(),
      builder.expressionMap.nativeParameters ?? {},
    );
    return [text.replace(RETURNING, () => list), parameters];
  }

  /** Gives the result as TypeORM expects it, and apart from that the keys that were asked for. */
  async send(amendments: Amendments): Promise<{ result: QueryResult; ids: string[][] }> {
    if (amendments.dropped?.every(Boolean)) {
      return { result: Object.assign(new QueryResult(), { raw: [], affected: 0 }), ids: [] };
    }
    const { sql, parameters, returnsOwn } = amend(this.builder, this.held, amendments);
    redactRefusal(this.dataSource.logger, parameters);
    const result = await this.runner.query(this.frame(sql), parameters, true);
    const rows = result.records as Row[];
    const takeId = (row: Row): string[] =>
      (amendments.returnsKey ?? []).map((_, at) => {
        const text = row[`#key${at}`] as string;
        delete row[`#key${at}`];
        return text;
      });
    const ids = amendments.returnsKey ? rows.map(takeId) : [];
    if (!returnsOwn) rows.length = 0;
    return { result, ids };
  }
}
