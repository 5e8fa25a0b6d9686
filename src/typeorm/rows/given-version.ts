import { types } from 'node:util';
import { sameText } from '../../database/table';
import { readField } from '../entities/fields';
import type { ColumnMetadata, Field } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import type { Change } from './change';

/** `NotStale` reads what the caller gave, which a `save` does not write where TypeORM has just read the same value. */

/** Gives `undefined` where the write says nothing about the version that it is based on. */
export function givenVersion(change: Change, field: Field): unknown {
  const { operation, extent, values, given, loaded } = change.draft;
  if (operation === 'create' || extent === 'keys' || change.recheck) return undefined;
  const [column] = field.columns;
  const written = loaded ? undefined : values.get(column.databaseName);
  const value = written === undefined || written instanceof SqlValue ? readField(given, field) : written;
  return typeof value === 'function' ? undefined : value;
}

/** The stored value is compared as a caller would have read it, since a Date drops the microseconds. */
export function isStoredVersion(change: Change, column: ColumnMetadata, value: unknown): boolean {
  const { codec, table } = change;
  const read = change.storedValue(column);
  // A time that has been through JSON comes back as text.
  if (types.isDate(read) && typeof value === 'string') return Date.parse(value) === read.getTime();
  const [given, stored] = [value, read].map((each) => codec.text(column, each));
  if (given === undefined || stored === undefined) return false;
  return sameText(table.columns.get(column.databaseName), given, stored);
}

export function isStale(change: Change, field: Field): boolean {
  const value = givenVersion(change, field);
  if (value === undefined) return false;
  return change.draft.followsCopy === true || !isStoredVersion(change, field.columns[0], value);
}
