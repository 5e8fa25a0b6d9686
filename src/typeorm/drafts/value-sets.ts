import { UpdateQueryBuilder } from 'typeorm';
import type { EntityMetadata } from 'typeorm';
import { isObject } from '../../model/objects';
import type { Codec } from '../entities/codec';
import { readColumn, referenceOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';

/** What TypeORM's builders write for the objects that they are given. */

/** `increment` and `decrement` reach the builder as SQL that adds a number to the column itself. */
function sqlValueOf({ dialect }: Codec, column: ColumnMetadata, sql: () => unknown): SqlValue {
  return new SqlValue(() => {
    const text = sql();
    const found = typeof text === 'string' ? dialect.callerSql.incrementIn(text) : undefined;
    const isOwn = found?.name === column.databaseName || (found?.name === column.propertyName && !found.isQuoted);
    return isOwn ? found?.amount : undefined;
  });
}

/** @param only the property paths that `into` lists */
export function readInsertValues(
  codec: Codec,
  metadata: EntityMetadata,
  row: object,
  only: readonly string[] = [],
): Map<string, unknown> {
  const values = new Map<string, unknown>();
  for (const column of metadata.columns) {
    if (column.isDiscriminator) continue;
    const isWritten = only.length > 0 ? only.includes(column.propertyPath) : codec.isInserted(column);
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
export function readUpdateValues(codec: Codec, metadata: EntityMetadata, patch: unknown): Map<string, unknown> {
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
        typeof value === 'function' ? sqlValueOf(codec, column, value as () => unknown) : value,
      );
    }
  }
  return values;
}
