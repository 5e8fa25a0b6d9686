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
  async function find(): Promise<T[]> {
    const columns = names.map((name) => columnOf({ table }, name));
    const doubtful: (Sample & { item: T })[] = [];
    for (const item of items) {
      cellsOf(item).forEach((text, at) => {
        const column = columns[at];
        if (typeof text === 'string' && fitOf(column, text) !== 'fits') doubtful.push({ item, column, text });
      });
    }
    const faults = doubtful.length === 0 ? [] : await session.faultsOf(table, doubtful);
    return doubtful.filter((_, index) => faults[index]).map(({ item }) => item);
  }

  if ((await find()).length === 0) return [];
  // Another process may have widened the column, and then the value must be looked up after all.
  await session.refreshColumns(table);
  return find();
}
