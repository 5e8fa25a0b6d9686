import type { EntityMetadata, QueryRunner } from 'typeorm';
import type { CallerStatement, Compiled } from '../../database/statement';
import { dataSourceOf } from './runner';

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
    parameters: Record<string, unknown>;
    nativeParameters?: object;
    onIgnore?: boolean;
    onConflict?: string;
    onUpdate?: { overwrite?: string[]; conflict?: string | string[]; columns?: string[]; indexPredicate?: string };
  };
  execute(): Promise<unknown>;
  getQueryAndParameters(): [string, unknown[]];
  getParameters(): object;
  getValueSets(): object[];
  getValueSet(): object;
  getTableName(path: string): string;
  createCteExpression(): string;
  createWhereExpression(): string;
  createReturningExpression(kind: string): string;
  replacePropertyNamesForTheWholeQuery(sql: string): string;
}

/** A builder with the same state, whose methods can be replaced without touching the caller's. */
export const copyBuilder = (builder: Builder): Builder =>
  Object.assign(Object.create(Object.getPrototypeOf(builder) as object) as Builder, builder);

const copyList = (value: unknown): unknown => (Array.isArray(value) ? value.slice() : value);

function copyShallow(source: object): Record<string, unknown> {
  const copy: Record<string, unknown> = { ...source };
  for (const key of Object.keys(copy)) copy[key] = copyList(copy[key]);
  return copy;
}

/** A builder with the state that this one has now, which the caller may go on to change and to execute again. */
export function snapshotBuilder(builder: Builder): Builder {
  const map = builder.expressionMap as Builder['expressionMap'] & Record<string, unknown>;
  const copy = Object.assign(Object.create(Object.getPrototypeOf(map) as object) as typeof map, map);
  for (const key of ['wheres', 'commonTableExpressions', 'valuesSet']) copy[key] = copyList(map[key]);
  for (const key of ['parameters', 'orderBys', 'onUpdate', 'locallyGenerated']) {
    if (map[key]) copy[key] = copyShallow(map[key]);
  }
  return Object.assign(copyBuilder(builder), { expressionMap: copy });
}

/** @param values the rows or the patch to write in place of the builder's own */
export function statementOf(original: Builder, values: () => object | undefined): CallerStatement {
  return {
    compile({ where, returning } = {}) {
      const builder = copyBuilder(original);
      const given = values();
      if (Array.isArray(given)) builder.getValueSets = () => given as object[];
      else if (given) builder.getValueSet = () => given;
      if (where) builder.createWhereExpression = () => where(original.createWhereExpression.call(builder));
      if (returning)
        builder.createReturningExpression = (kind) => returning(original.createReturningExpression.call(builder, kind));
      return builder.getQueryAndParameters();
    },
    recompose(write) {
      const builder = copyBuilder(original);
      const { mainAlias, nativeParameters = {} } = builder.expressionMap;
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
