import type { CandidateSet } from '../database/candidates';
import type { Query } from '../database/connection';
import type { Dialect } from '../database/dialect';
import type { Conflict, RawRow, RowLock, RowLocks, Selection, Wanted } from '../database/rows';
import type { CallerStatement } from '../database/statement';
import { sameColumns } from '../database/table';
import type { Table } from '../database/table';
import { ConstraintDefinitionError } from '../model/definition-error';
import { CandidateSql, idsSql } from './candidates';
import { SelectList } from './select-list';
import { Parameters, quote, whereSql } from './sql';

export const LOCK_SQL: Readonly<Record<RowLock, string>> = { strong: 'FOR UPDATE', weak: 'FOR NO KEY UPDATE' };

/**
 * Gives the locking clause for the rows that an update or a delete matches. A lock applies the policies for updates, so
 * it is left out where those would hide a row from a delete.
 */
export function matchLockSql({ table }: Selection, statement: CallerStatement, lock: RowLock): string {
  const { canLock, locksAllDeletable, seesAllWritable } = table.access;
  const kind = lock === 'strong' ? 'delete' : 'update';
  // Only a write with a condition is itself held to the rows that the role may select.
  if (!seesAllWritable[kind] && statement.recompose(({ where }) => where)[0].trim() === '') {
    throw new ConstraintDefinitionError(
      'ROW_NOT_VISIBLE',
      `An unconditional ${kind} of "${table.path}" can reach rows that a policy hides, so their rules cannot be ` +
        'validated. Give it a condition on a column.',
    );
  }
  return (kind === 'delete' ? locksAllDeletable : canLock) ? LOCK_SQL[lock] : '';
}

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

/** Gives `undefined` where the role cannot lock the rows. */
export function lockRowsSql({ rows, primaryKey, lock }: RowLocks, parameters: Parameters): string | undefined {
  const { quoted, access } = rows.table;
  if (!access.canLock || primaryKey.some((name) => access.unreadable.has(name))) return undefined;
  return `SELECT FROM ${quoted} WHERE ${idsSql(rows, parameters)} ORDER BY ${primaryKey.map(quote).join(', ')} ${LOCK_SQL[lock]}`;
}
