import type { Cell } from '../../postgres/candidates';
import { fitOf } from '../../postgres/fit';
import { columnOf } from '../../postgres/key';
import type { Sample } from '../../postgres/probe';
import type { Table } from '../../postgres/table';
import type { Session } from '../session';

/** The items with a cell that its column cannot hold. In a query, such a cell would abort the transaction. */
export async function unfitAmong<T>(
  session: Session,
  table: Table,
  names: readonly string[],
  items: readonly T[],
  cellsOf: (item: T) => readonly Cell[],
): Promise<T[]> {
  const columns = names.map((name) => columnOf({ table }, name));
  const doubtful: (Sample & { item: T })[] = [];
  for (const item of items) {
    cellsOf(item).forEach((text, at) => {
      if (typeof text === 'string' && fitOf(columns[at], text) !== 'fits')
        doubtful.push({ item, column: columns[at], text });
    });
  }
  if (doubtful.length === 0) return [];
  const faults = await session.faultsOf(table, doubtful);
  return doubtful.filter((_, index) => faults[index]).map(({ item }) => item);
}
