import type { Cell } from '../../postgres/candidates';
import { fitOf } from '../../postgres/fit';
import { columnOf } from '../../postgres/key';
import type { Sample } from '../../postgres/probe';
import type { Table } from '../../postgres/table';
import type { Session } from '../session';

type CellsOf<T> = (item: T) => readonly Cell[];

/** The cells that are not plainly fit for their columns. */
function doubtfulAmong<T>(
  table: Table,
  names: readonly string[],
  items: readonly T[],
  cellsOf: CellsOf<T>,
): (Sample & { item: T })[] {
  const doubtful: (Sample & { item: T })[] = [];
  names.forEach((name, at) => {
    const column = columnOf({ table }, name);
    for (const item of items) {
      const text = cellsOf(item)[at];
      if (typeof text === 'string' && fitOf(column, text) !== 'fits') doubtful.push({ item, column, text });
    }
  });
  return doubtful;
}

/** The items with a cell that its column cannot hold. In a query, such a cell would abort the transaction. */
export async function unfitAmong<T>(
  session: Session,
  table: Table,
  names: readonly string[],
  items: readonly T[],
  cellsOf: CellsOf<T>,
): Promise<T[]> {
  const doubtful = doubtfulAmong(table, names, items, cellsOf);
  if (doubtful.length === 0 || !(await session.faultsOf(table, doubtful)).some(Boolean)) return [];
  // Another process may have widened the column, and then the value must be looked up after all.
  await session.refreshColumns(table);
  const remaining = doubtfulAmong(table, names, items, cellsOf);
  const faults = await session.faultsOf(table, remaining);
  return remaining.filter((_, index) => faults[index]).map(({ item }) => item);
}
