import { groupCandidates } from '../../postgres/candidates';
import type { Candidate, CandidateSet, Cell } from '../../postgres/candidates';
import { fitOf } from '../../postgres/fit';
import { columnOf, columnsOf } from '../../postgres/key';
import type { Key } from '../../postgres/key';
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

/** Sorts into sets the items whose cells are all known, and fit for the key's columns. The others equal nothing. */
export async function fitSetsOf<T extends { readonly cells: readonly (Cell | undefined)[] }>(
  session: Session,
  key: Key,
  items: readonly T[],
): Promise<CandidateSet<T & Candidate>[]> {
  const known = items.filter((item): item is T & Candidate => !item.cells.includes(undefined));
  const unfit = new Set(await unfitAmong(session, key.table, columnsOf(key), known, ({ cells }: Candidate) => cells));
  const fit = known.filter((item) => !unfit.has(item));
  return groupCandidates(key, fit);
}
