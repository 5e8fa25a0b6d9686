import type { AcrossRows } from '../../database/across-rows';
import { idsSql } from '../candidates';
import { addIndex } from '../ddl';
import { holdsRowsOf } from '../key';
import { LOCK_SQL, orderSql } from '../read-rows';
import { SelectList } from '../select-list';
import { Parameters, quote } from '../sql';
import { clashes } from './clashes';
import { cycles } from './cycles';
import { addExclusion, canSpan, excludes, exclusionFor, exclusionOf, withDeferral } from './exclusion';
import { tally } from './tally';

const read: AcrossRows['read'] = async (query, selection, rows, lock) => {
  if (rows.ids.length === 0) return [];
  const [{ table }, list, parameters] = [selection, new SelectList(selection), new Parameters()];
  const ending = lock && table.access.locksAllVisible ? ` ${orderSql(selection)} ${LOCK_SQL[lock]}` : '';
  const sql = `SELECT ${list.sql} FROM ${table.quoted} WHERE ${idsSql(rows, parameters)}${ending}`;
  return (await query(sql, parameters.values)).map((row) => list.read(row));
};

export const acrossRows: AcrossRows = {
  read,
  tally,
  clashes,
  cycles,
  canSpan,
  exclusionOf,
  withDeferral,
  excludes,
  exclusionFor,
  orderOf: ({ from, to }) => `${quote(from)} <= ${quote(to)}`,
  isIndexed: (key, columns) =>
    key.table.indexes.some(({ first, predicate }) => columns.includes(first) && holdsRowsOf(predicate, key)),
  addExclusion,
  addIndex: ({ table }, columns, name) =>
    addIndex(table, name, `CREATE INDEX ${quote(name)} ON ${table.quoted} (${columns.map(quote).join(', ')})`),
};
