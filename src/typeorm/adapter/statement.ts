import { QueryResult } from 'typeorm';
import type { DataSource, EntityMetadata, QueryRunner } from 'typeorm';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { isObject } from '../../model/objects';
import type { Row } from '../../postgres/sql';
import { NO_VALUES, restoredValues, writtenKind } from '../rows/draft';
import type { Draft } from '../rows/draft';
import { redactRefusal } from '../schema/redact-log';
import { RETURNING, amend, closeComment } from './amendments';
import type { Amendments } from './amendments';
import { copyBuilder } from './builder';
import type { Builder, StatementKind } from './builder';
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

/** The statement of one builder, between its before-events and the moment that it is sent. */
export class Statement {
  readonly metadata: EntityMetadata;
  readonly kind: StatementKind;
  /** Adds what TypeORM sends around the statement on some drivers. */
  frame = (sql: string): string => sql;
  private readonly dataSource: DataSource;
  private readonly builder: Builder;
  private readonly runner: QueryRunner;

  constructor(dataSource: DataSource, builder: Builder, metadata: EntityMetadata, runner: QueryRunner) {
    this.dataSource = dataSource;
    this.builder = builder;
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

  /** One for each row of an insert. Any other statement has one for all the rows that it matches. */
  drafts(): Draft[] {
    const { metadata, kind, builder } = this;
    const { valuesSet, insertColumns } = builder.expressionMap;
    if (kind === 'insert') {
      const isList = Array.isArray(valuesSet) && !listsOfOne.has(valuesSet);
      return builder.getValueSets().map((given, index) => ({
        metadata: metadata.findInheritanceMetadata(given),
        operation: 'create',
        extent: 'row',
        values: readInsertValues(metadata, given, insertColumns),
        given,
        origin: isList ? { root: given, index } : { root: given },
      }));
    }
    if (kind === 'update') {
      const given = isObject(valuesSet) ? valuesSet : undefined;
      const values = readUpdateValues(metadata, given);
      // A row that becomes another child entity has met none of that one's rules yet.
      const extent = writtenKind({ metadata, values }) === undefined ? 'patch' : 'row';
      return [{ metadata, operation: 'update', extent, values, given, origin: { root: given } }];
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
    const { sql, parameters, returnsOwn } = amend(this.builder, amendments);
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
