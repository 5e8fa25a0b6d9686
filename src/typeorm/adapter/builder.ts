import type { EntityMetadata, QueryRunner } from 'typeorm';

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

/** A builder with the same state, whose methods can be replaced without touching the caller's. */
export const copyBuilder = (builder: Builder): Builder =>
  Object.assign(Object.create(Object.getPrototypeOf(builder) as object) as Builder, builder);
