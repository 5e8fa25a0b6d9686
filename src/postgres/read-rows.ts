import type { CandidateSet } from '../database/candidates';
import type { Query } from '../database/connection';
import type { Dialect } from '../database/dialect';
import type { Conflict, RawRow, RowLock, Selection, Wanted } from '../database/rows';
import { sameColumns } from '../database/table';
import type { Table } from '../database/table';
import { CandidateSql } from './candidates';
import { SelectList } from './select-list';
import { Parameters, quote, whereSql } from './sql';

export const LOCK_SQL: Readonly<Record<RowLock, string>> = { strong: 'FOR UPDATE', weak: 'FOR NO KEY UPDATE' };

export function orderSql(selection: Selection): string {
  const names = selection.primaryKey().map((name) => `${selection.table.quoted}.${quote(name)}`);
  return `ORDER BY ${names.join(', ')}`;
}

export async function readRows(
  query: Query,
  selection: Selection,
  set: CandidateSet<Wanted>,
  lock: RowLock,
): Promise<Map<Wanted, RawRow>> {
  const { table } = selection;
  // PostgreSQL says that the table is missing, as it would to the write itself.
  if (!table.isLive) await query(`SELECT FROM ${table.quoted} LIMIT 0`);
  const [list, candidates, parameters] = [new SelectList(selection), new CandidateSql(set), new Parameters()];
  const [place, source] = candidates.isInline ? ['1 AS "#n"', ''] : ['"#n"', `, ${candidates.source(parameters)} "#c"`];
  const from = `${table.quoted}${source}${whereSql(candidates.matches(parameters))}`;
  const found = new Map<Wanted, RawRow>();
  const read = async (ending: string): Promise<void> => {
    for (const row of await query(
      `SELECT ${place}, ${list.sql} FROM ${from} ${orderSql(selection)}${ending}`,
      parameters.values,
    ))
      found.set(set.candidates[Number(row['#n']) - 1], list.read(row));
  };
  if (table.access.canLock) await read(` ${LOCK_SQL[lock]} OF ${quote(table.name)}`);
  // A row that the role may not update cannot be locked, but must be validated all the same.
  if (!table.access.locksAllVisible && found.size < set.candidates.length) await read('');
  return found;
}

/** Finds the index that PostgreSQL will infer, unless that would take comparing predicates. */
export function conflictKeyOf(table: Table, { target, partial }: Conflict): ReturnType<Dialect['conflictKeyOf']> {
  const indexes = table.uniqueIndexes.filter(
    ({ name, parts, columns, valid }) =>
      valid &&
      (typeof target === 'string'
        ? name === target
        : parts?.every((part) => !part.lower) && sameColumns(columns, target)),
  );
  const index =
    indexes.find(({ predicate }) => !predicate) ?? (partial && indexes.length === 1 ? indexes[0] : undefined);
  if (!index?.parts) return undefined;
  const { parts, predicate, nullsEqual } = index;
  return { key: { table, parts, where: [], predicate, nullsEqual }, index };
}
