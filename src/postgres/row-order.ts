import type { RowIds } from '../database/key';
import { pgColumn } from './column';
import { quote } from './sql';

/**
 * A unique index checks each row as it is written, so `position = position - 1` works in one order of the rows and not in
 * another. A list of keys would give them the order of a hash table, so here it must not drive the plan.
 */

const QUOTED = /"(?:[^"]|"")*"|'(?:[^']|'')*'/g;
const SUBQUERY_OR_CALL = /\b(?:SELECT|TABLE)\b|\b(?!(?:WHERE|AND|OR|NOT|IN|ANY|ALL|BETWEEN)\b)\w+\s*\(/i;
/** These can hold a quote that opens nothing. */
const UNREADABLE = /--|\/\*|\\|\$\w*\$/;

/** It only compares columns with values, so nobody can tell that it runs again on rows that are locked. */
export const isRepeatable = (where: string): boolean =>
  !UNREADABLE.test(where) && !SUBQUERY_OR_CALL.test(where.replace(QUOTED, '_'));

/** The restriction only filters what the caller's own condition finds, by the plan that it would have alone. */
export const asFilter = (own: string, restriction: string): string =>
  ` WHERE ${own && `(${own.replace(/^ WHERE /, '')}) AND `}(${restriction}) IS TRUE`;

/** For a condition that must not run again. The rows then come in the order of the table or of its primary key. */
export function inStoredOrder(restriction: string, { table, columns }: Omit<RowIds, 'ids'>): string {
  const { array, equals } = pgColumn({ table }, columns[0]);
  if (columns.length > 1 || array) return restriction;
  const key = quote(columns[0]);
  return `${key} ${equals} ANY(ARRAY(SELECT ${key} FROM ${table.quoted} WHERE ${restriction}))`;
}
