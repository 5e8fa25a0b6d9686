import { UpdateQueryBuilder } from 'typeorm';
import type { EntityMetadata } from 'typeorm';
import { isObject } from '../../model/objects';
import { readColumn, referenceOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { SqlValue } from '../rows/draft';

/** What TypeORM's builders write for the objects that they are given. */

const NAME = /"((?:[^"]|"")+)"|`([^`]+)`|(\w+)/;
/** TypeORM pastes in whatever `Number` can read, so each such spelling must be known here. */
const AMOUNT = /[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|0[xob][\da-f]+)|null/;
const STEP = new RegExp(`^\\s*(?:${NAME.source})\\s*(\\+|-(?!-))\\s*(${AMOUNT.source})\\s*$`, 'i');

/** `increment` and `decrement` reach the builder as SQL of this form. */
function sqlValueOf(column: ColumnMetadata, sql: unknown): SqlValue {
  const match = typeof sql === 'string' ? STEP.exec(sql) : null;
  if (!match) return new SqlValue();
  const [, quoted, backticked, bare, sign, amount] = match as (string | undefined)[];
  const isOwn =
    bare === undefined
      ? (quoted?.replaceAll('""', '"') ?? backticked) === column.databaseName
      : bare === column.databaseName || bare === column.propertyName;
  return new SqlValue(isOwn ? `${sign} ${amount}` : undefined);
}

/** PostgreSQL numbers such a column itself, whatever the caller gave. */
export function isInserted(column: ColumnMetadata): boolean {
  const { entityMetadata } = column;
  // TypeORM 0.3 has only the older name.
  const { options } = entityMetadata.dataSource ?? entityMetadata.connection;
  return (
    column.isInsert && !(column.isGenerated && column.generationStrategy === 'increment' && options.type === 'postgres')
  );
}

/** @param only the property paths that `into` lists */
export function readInsertValues(
  metadata: EntityMetadata,
  row: object,
  only: readonly string[] = [],
): Map<string, unknown> {
  const values = new Map<string, unknown>();
  for (const column of metadata.columns) {
    if (column.isDiscriminator) continue;
    const isWritten = only.length > 0 ? only.includes(column.propertyPath) : isInserted(column);
    if (!isWritten) continue;
    const value = readColumn(column, row);
    if (value !== undefined) values.set(column.databaseName, typeof value === 'function' ? new SqlValue() : value);
  }
  return values;
}

interface PathFinder {
  createPropertyPath(metadata: EntityMetadata, patch: object): string[];
}

/** A column that the patch names, but has no value for, is set to null. */
export function readUpdateValues(metadata: EntityMetadata, patch: unknown): Map<string, unknown> {
  const values = new Map<string, unknown>();
  if (!isObject(patch)) return values;
  const defined: Record<string, unknown> = {};
  // As in TypeORM, inherited properties count.
  for (const key in patch) if (patch[key] !== undefined) defined[key] = patch[key];
  for (const path of (UpdateQueryBuilder.prototype as unknown as PathFinder).createPropertyPath(metadata, defined)) {
    for (const column of metadata.findColumnsWithPropertyPath(path).filter(({ isUpdate }) => isUpdate)) {
      const value = referenceOf(column, readColumn(column, defined)) ?? null;
      values.set(
        column.databaseName,
        typeof value === 'function' ? sqlValueOf(column, (value as () => unknown)()) : value,
      );
    }
  }
  return values;
}
