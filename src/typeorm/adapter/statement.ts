import { QueryResult } from 'typeorm';
import type { DataSource, EntityMetadata, QueryRunner } from 'typeorm';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { isObject } from '../../model/target';
import { Parameters, quote } from '../../postgres/sql';
import type { Row } from '../../postgres/sql';
import { NO_VALUES, restoredValues, writtenKind } from '../rows/draft';
import type { Draft } from '../rows/draft';
import { redactRefusal } from '../schema/redact-log';
import { readInsertValues, readUpdateValues } from './value-sets';

export type StatementKind = 'insert' | 'update' | 'delete' | 'soft-delete' | 'restore';

/** The parts of TypeORM's four writing builders that are used here. */
export interface Builder {
  queryRunner?: QueryRunner;
  expressionMap: {
    queryType: StatementKind;
    mainAlias?: { name: string; hasMetadata: boolean; metadata: EntityMetadata };
    valuesSet?: unknown;
    insertColumns: string[];
    insertFromSelect?: unknown;
    whereEntities: object[];
    callListeners: boolean;
    useTransaction: boolean;
    nativeParameters?: object;
    onIgnore?: boolean;
    onConflict?: string;
    onUpdate?: { overwrite?: string[]; conflict?: string | string[]; columns?: string[]; indexPredicate?: string };
  };
  execute(): Promise<unknown>;
  getQueryAndParameters(): [string, unknown[]];
  getParameters(): object;
  getValueSets(): object[];
  getTableName(path: string): string;
  createCteExpression(): string;
  createWhereExpression(): string;
  createReturningExpression(kind: string): string;
  replacePropertyNamesForTheWholeQuery(sql: string): string;
}

export interface Conflict {
  /** Column names, or the name of a constraint. */
  readonly target: string | readonly string[];
  readonly partial: boolean;
  readonly overwrite: readonly string[];
}

/** What validation adds to the statement that TypeORM would send. */
export interface Amendments {
  /** A further condition on the rows of an update or a delete. */
  readonly restriction?: (parameters: Parameters) => string;
  /** Wraps the condition under which an upsert updates a row. */
  readonly guard?: (parameters: Parameters, condition: string) => string;
  /** The rows of an insert that are to be left out. */
  readonly dropped?: readonly boolean[];
  /** The columns whose texts are wanted for each written row. */
  readonly returnsKey?: readonly string[];
}

// They pass through TypeORM's replacement of property names and parameters, which our own SQL must not.
const RESTRICTION = '/*typeorm-constraints-restriction*/';
const RETURNING = '/*typeorm-constraints-returning*/';

/** A builder with the same state, whose methods can be replaced without touching the caller's. */
export const copyOf = (builder: Builder): Builder =>
  Object.assign(Object.create(Object.getPrototypeOf(builder) as object) as Builder, builder);

const listsOfOne = new WeakSet<unknown[]>();

/** A list that stands for a row which the caller gave alone. */
export function listOfOne(row: unknown): unknown[] {
  const list = [row];
  listsOfOne.add(list);
  return list;
}

/** A comment at the end of the caller's condition must not swallow what is added after it. */
const closeComment = (sql: string): string => (sql.includes('--') ? `${sql}\n` : sql);

function withGuard(sql: string, guard: (condition: string) => string): string {
  const start = sql.lastIndexOf(' DO UPDATE SET ');
  const end = sql.lastIndexOf(' RETURNING ', sql.lastIndexOf(RETURNING));
  const where = sql.indexOf(' WHERE ', start);
  const hasCondition = where >= 0 && where < end;
  const condition = hasCondition ? `(${sql.slice(where + ' WHERE '.length, end)})` : 'true';
  return `${sql.slice(0, hasCondition ? where : end)} WHERE ${guard(condition)}${sql.slice(end)}`;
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
    if (kind === 'restore')
      return [{ metadata, operation: 'update', extent: 'keys', values: restoredValues(metadata), origin }];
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
    const builder = copyOf(this.builder);
    const common = builder.createCteExpression();
    if (/\(\s*(insert|update|delete)\s/i.test(common))
      throw this.unsupported('a statement with a writing CTE', 'Make two statements');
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

  private amend({ restriction, guard, dropped, returnsKey }: Amendments): {
    sql: string;
    parameters: unknown[];
    returnsOwn: boolean;
  } {
    const original = this.builder;
    const builder = copyOf(original);
    let returnsOwn = true;
    if (dropped) builder.getValueSets = () => original.getValueSets().filter((_, index) => !dropped[index]);
    builder.createWhereExpression = () => {
      const where = closeComment(original.createWhereExpression.call(builder));
      if (!restriction) return where;
      return where ? ` WHERE (${where.replace(/^ WHERE /, '')}) AND ${RESTRICTION}` : ` WHERE ${RESTRICTION}`;
    };
    if (returnsKey ?? guard) {
      builder.createReturningExpression = (kind) => {
        const own = original.createReturningExpression.call(builder, kind);
        returnsOwn = own !== '';
        return `${own} ${RETURNING}`;
      };
    }
    const [text, values] = builder.getQueryAndParameters();
    if (!(restriction ?? returnsKey ?? guard)) return { sql: text, parameters: values, returnsOwn };

    const parameters = new Parameters(values);
    const keys = (returnsKey ?? []).map((name, at) => `CAST(${quote(name)} AS text) AS "#key${at}"`);
    const returning = returnsOwn ? keys.map((key) => `, ${key}`).join('') : keys.join(', ') || 'true';
    const guarded = guard ? withGuard(text, (condition) => guard(parameters, condition)) : text;
    const restricted = restriction ? guarded.replace(RESTRICTION, () => restriction(parameters)) : guarded;
    return { sql: restricted.replace(RETURNING, () => returning), parameters: parameters.values, returnsOwn };
  }

  /** Gives the result as TypeORM expects it, and apart from that the keys that were asked for. */
  async send(amendments: Amendments): Promise<{ result: QueryResult; ids: string[][] }> {
    if (amendments.dropped?.every(Boolean))
      return { result: Object.assign(new QueryResult(), { raw: [], affected: 0 }), ids: [] };
    const { sql, parameters, returnsOwn } = this.amend(amendments);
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
