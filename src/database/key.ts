import { remember } from '../model/remember';
import type { Column, KeyPart, Predicate, Table } from './table';

/** What a column must hold. Only the database can tell whether a value meets one that has an `operator`. */
export interface Condition {
  readonly column: string;
  /**
   * Without one, the column has one of the values. With `not`, it has none of them. The others compare it with the only
   * value. As in SQL, a null meets no operator, and the values of one hold no null.
   */
  readonly operator?: 'not' | '<' | '<=' | '>' | '>=';
  readonly values: readonly (string | null)[];
}

/** Columns by which rows of a table are compared, among the rows that meet the conditions. */
export interface Key {
  readonly table: Table;
  readonly parts: readonly KeyPart[];
  readonly where: readonly Condition[];
  readonly predicate?: Predicate;
  /** Only stored rows must meet it, where the values of a candidate do not tell whether it would. */
  readonly storedPredicate?: Predicate;
  readonly nullsEqual: boolean;
  /** The columns whose values are sought as they are given. The others are cut and rounded as a write would. */
  readonly exact?: readonly string[];
}

export function keyOfColumns(table: Table, names: readonly string[], where: readonly Condition[] = []): Key {
  return { table, parts: names.map((column) => ({ column, lower: false })), where, nullsEqual: false, exact: names };
}

export function columnOf({ table }: Pick<Key, 'table'>, name: string): Column {
  return table.columns.get(name) as Column;
}

/** Gives the columns that decide whether a row takes part. */
export function filterColumnsOf({ where, predicate }: Key): string[] {
  return [...where.map(({ column }) => column), ...(predicate?.columns ?? [])];
}

/** Gives the columns in which a null does not keep a row from colliding with another. */
export function nullMatchesIn({ parts, where, nullsEqual }: Key): string[] {
  const conditions = where.filter(({ values }) => values.includes(null));
  return [...(nullsEqual ? parts : []), ...conditions].map(({ column }) => column);
}

const columnLists = new WeakMap<Key, string[]>();

export function columnsOf(key: Key): readonly string[] {
  return remember(columnLists, key, () => [
    ...new Set([...key.parts.map(({ column }) => column), ...filterColumnsOf(key)]),
  ]);
}

/** The key is over whole columns and all rows, as one that a foreign key refers to must be. */
export const isPlain = ({ parts, where }: Key): boolean => where.length === 0 && parts.every(({ lower }) => !lower);

/** Two columns that hold a range, which is compared within the key's scope. */
export interface Span {
  readonly key: Key;
  readonly from: string;
  readonly to: string;
  readonly inclusive: boolean;
}

/** Some rows of a table, by the texts of their primary key. */
export interface RowIds {
  readonly table: Table;
  readonly columns: readonly string[];
  readonly ids: readonly (readonly string[])[];
}

/** Gives one text for the values of a key, by which a Map can find its row. */
export const idKey = (id: readonly (string | null)[]): string => id.join('\0');
