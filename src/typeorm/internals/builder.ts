import type { EntityMetadata, QueryRunner } from 'typeorm';
import type { CallerStatement, Compiled } from '../../database/statement';
import { dataSourceOf } from './runner';

export type StatementKind = 'insert' | 'update' | 'delete' | 'soft-delete' | 'restore';

interface Clause {
  readonly type: 'simple' | 'and' | 'or';
  readonly condition:
    | string
    | readonly Clause[]
    | { readonly operator: string; readonly parameters?: readonly string[]; readonly condition?: Clause['condition'] };
}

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
    wheres: Clause[];
    callListeners: boolean;
    useTransaction: boolean;
    parameters: Record<string, unknown>;
    nativeParameters?: object;
    onIgnore?: boolean;
    onConflict?: string;
    onUpdate?: {
      overwrite?: string[];
      overwriteCondition?: unknown[];
      skipUpdateIfNoValuesChanged?: boolean;
      conflict?: string | string[];
      columns?: string[];
      indexPredicate?: string;
    };
  };
  execute(): Promise<unknown>;
  getQueryAndParameters(): [string, unknown[]];
  getParameters(): object;
  getValueSets(): object[];
  getValueSet(): object;
  getTableName(path: string): string;
  createCteExpression(): string;
  createUpdateExpression(): string;
  createWhereExpression(): string;
  createReturningExpression(kind: string): string;
  replacePropertyNamesForTheWholeQuery(sql: string): string;
}

/** A builder with the same state, whose methods can be replaced without touching the caller's. */
export const copyBuilder = (builder: Builder): Builder =>
  Object.assign(Object.create(Object.getPrototypeOf(builder) as object) as Builder, builder);

/** `Object.assign` would turn the copy of so large an object into a hash table, which is slow to make and to read. */
const copyLarge = <T extends object>(source: T): T =>
  Object.setPrototypeOf({ ...source }, Object.getPrototypeOf(source) as object) as T;

const copyList = (value: unknown): unknown => (Array.isArray(value) ? value.slice() : value);

function copyShallow(source: object): Record<string, unknown> {
  const copy = Object.assign({}, source) as Record<string, unknown>;
  for (const key of Object.keys(copy)) copy[key] = copyList(copy[key]);
  return copy;
}

/** A builder with the state that this one has now, which the caller may go on to change and to execute again. */
export function snapshotBuilder(builder: Builder): Builder {
  const map = builder.expressionMap as Builder['expressionMap'] & Record<string, unknown>;
  const copy = copyLarge(map);
  for (const key of ['wheres', 'commonTableExpressions', 'valuesSet']) copy[key] = copyList(map[key]);
  for (const key of ['parameters', 'orderBys', 'onUpdate', 'locallyGenerated']) {
    if (map[key]) copy[key] = copyShallow(map[key]);
  }
  return Object.assign(copyBuilder(builder), { expressionMap: copy });
}

/** Gives the properties that a condition sets to one value each, with the names of those parameters, as far as TypeORM built it from objects. */
function fixedBy(condition: Clause['condition']): [path: string, parameter: string][] {
  if (typeof condition === 'string') return [];
  if ('operator' in condition) {
    const { operator, parameters = [], condition: inner } = condition;
    if (operator === 'brackets' && inner) return fixedBy(inner);
    const isOne =
      (operator === 'equal' || operator === 'in') && parameters.length === 2 && /^:orm_param_\d+$/.test(parameters[1]);
    return isOne ? [[parameters[0], parameters[1].slice(1)]] : [];
  }
  // Text may hold an OR, which TypeORM does not put in brackets.
  const mayWiden = ({ type, condition: inner }: Clause, at: number): boolean =>
    (type === 'or' && at > 0) || typeof inner === 'string';
  return condition.some(mayWiden) ? [] : condition.flatMap((clause) => fixedBy(clause.condition));
}

/** Gives the value that the builder's condition demands of each column, by its name in the database. */
export function criteriaOf({ expressionMap: { mainAlias, wheres, parameters } }: Builder): Map<string, unknown> {
  const criteria = new Map<string, unknown>();
  for (const [path, parameter] of fixedBy(wheres)) {
    const column = mainAlias?.metadata.findColumnWithPropertyPathStrict(path);
    if (column) criteria.set(column.databaseName, parameters[parameter]);
  }
  return criteria;
}

function isSingle(builder: Builder): boolean {
  const [criteria, columns = []] = [criteriaOf(builder), builder.expressionMap.mainAlias?.metadata.primaryColumns];
  return columns.length > 0 && columns.every(({ databaseName }) => criteria.has(databaseName));
}

/** @param values the rows or the patch to write in place of the builder's own */
export function statementOf(original: Builder, values: () => object | undefined): CallerStatement {
  return {
    isSingle: () => isSingle(original),
    compile({ common, where, returning } = {}) {
      const builder = copyBuilder(original);
      const given = values();
      if (Array.isArray(given)) builder.getValueSets = () => given as object[];
      else if (given) builder.getValueSet = () => given;
      if (common) builder.createCteExpression = () => common(original.createCteExpression.call(builder));
      if (where) builder.createWhereExpression = () => where(original.createWhereExpression.call(builder));
      if (returning)
        builder.createReturningExpression = (kind) => returning(original.createReturningExpression.call(builder, kind));
      return builder.getQueryAndParameters();
    },
    recompose(write) {
      const builder = snapshotBuilder(original);
      const { mainAlias, queryType, nativeParameters = {} } = builder.expressionMap;
      // TypeORM 1 narrows the condition of these only as it builds them.
      if (queryType === 'soft-delete' || queryType === 'restore') builder.createUpdateExpression();
      const common = builder.createCteExpression();
      const table = builder.getTableName(mainAlias?.metadata.tablePath as string);
      const text = builder.replacePropertyNamesForTheWholeQuery(
        write({ common, table, where: builder.createWhereExpression() }),
      );
      const driver = dataSourceOf(builder).driver as unknown as {
        escapeQueryWithParameters(...args: unknown[]): Compiled;
      };
      return driver.escapeQueryWithParameters(text, builder.getParameters(), nativeParameters);
    },
  };
}
