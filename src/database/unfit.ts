import { groupCandidates } from './candidates';
import type { Candidate, CandidateSet, Cell } from './candidates';
import type { Database } from './database';
import { columnOf, columnsOf } from './key';
import type { Key } from './key';
import type { Sample } from './refusal';
import type { Fault, Table } from './table';

type CellsOf<T> = (item: T) => readonly Cell[];

/** A value that only breaks a constraint of its type can still be sought, and an old row may have it. */
const isUnfit = (fault: Fault | undefined): boolean => fault !== undefined && fault !== 'Check';

/** Gives the cells that are not plainly fit for their columns. */
function suspectsAmong<T>(
  table: Table,
  names: readonly string[],
  items: readonly T[],
  cellsOf: CellsOf<T>,
): (Sample & { item: T })[] {
  const suspects: (Sample & { item: T })[] = [];
  names.forEach((name, at) => {
    const column = columnOf({ table }, name);
    for (const item of items) {
      const text = cellsOf(item)[at];
      if (typeof text === 'string' && column.fit(text) !== 'fits') suspects.push({ item, column, text });
    }
  });
  return suspects;
}

/** Gives the items with a cell that its column cannot hold. In a query, such a cell would abort the transaction. */
export async function unfitAmong<T>(
  database: Database,
  table: Table,
  names: readonly string[],
  items: readonly T[],
  cellsOf: CellsOf<T>,
): Promise<T[]> {
  const suspects = suspectsAmong(table, names, items, cellsOf);
  if (suspects.length === 0 || !(await database.faultsOf(table, suspects)).some(isUnfit)) return [];
  // Another process may have widened the column, and then the value must be looked up after all.
  await database.refreshColumns(table);
  const remaining = suspectsAmong(table, names, items, cellsOf);
  const faults = await database.faultsOf(table, remaining);
  return remaining.filter((_, index) => isUnfit(faults[index])).map(({ item }) => item);
}

/** Sorts into sets the items whose cells are all known, and fit for the key's columns. The others equal nothing. */
export async function fitSetsOf<T extends { readonly cells: readonly (Cell | undefined)[] }>(
  database: Database,
  key: Key,
  items: readonly T[],
): Promise<CandidateSet<T & Candidate>[]> {
  const known = items.filter((item): item is T & Candidate => !item.cells.includes(undefined));
  const unfit = new Set(await unfitAmong(database, key.table, columnsOf(key), known, ({ cells }: Candidate) => cells));
  const fit = known.filter((item) => !unfit.has(item));
  return groupCandidates(key, fit);
}
