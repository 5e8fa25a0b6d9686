import type { EntityMetadata } from 'typeorm';
import type { Cell } from '../../database/candidates';
import { keyOfColumns } from '../../database/key';
import type { Key } from '../../database/key';
import type { RowLock, SelectedColumn, Selection, Wanted } from '../../database/rows';
import { fitSetsOf } from '../../database/unfit';
import type { Draft } from '../drafts/draft';
import { familyOf, primaryKeyOf, rootOf, storedColumnsOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import type { Session } from '../session/session';
import { demandReadable, neededColumns } from './needed-columns';
import { StoredRow } from './stored-row';

/** Gives the virtual columns that a rule may read. */
function virtualInputsOf({ installation }: Session, metadata: EntityMetadata): SelectedColumn[] {
  const virtual = familyOf(metadata).flatMap(({ columns }) => columns.filter((column) => column.isVirtualProperty));
  if (virtual.length === 0) return [];
  const rules = installation.familyRulesOf(metadata).flatMap(({ all }) => all);
  const isRead = (column: ColumnMetadata): boolean =>
    rules.some(({ inputs }) => inputs === 'all' || inputs.some(({ columns }) => columns.includes(column)));
  return virtual.filter(isRead).map(({ databaseName: name, query }) => ({ name, isSpatial: false, compute: query }));
}

/**
 * Gives the columns that rules can read, as far as the role may. `canValidate` refuses a rule that misses one.
 *
 * @param patch a column that it increments is also read as it will be
 * @param also names columns to read beside those
 */
export function selectionOf(
  session: Session,
  metadata: EntityMetadata,
  patch?: Draft['values'],
  also?: readonly string[],
): Selection {
  const table = session.tableOf(metadata);
  const needed = neededColumns(session, metadata);
  const columns = new Map<string, SelectedColumn>();
  for (const column of familyOf(rootOf(metadata)).flatMap(storedColumnsOf)) {
    const [name, value] = [column.databaseName, patch?.get(column.databaseName)];
    const increment = value instanceof SqlValue ? value.increment : undefined;
    const isWanted = !needed || needed.has(name) || also?.includes(name) || value instanceof SqlValue;
    if (isWanted && !columns.has(name) && !table.access.unreadable.has(name))
      columns.set(name, { name, increment, isSpatial: session.installation.codec.isSpatial(column) });
  }
  if (!patch?.size) for (const column of virtualInputsOf(session, metadata)) columns.set(column.name, column);
  const { primaryColumns, discriminatorColumn } = rootOf(metadata);
  for (const column of discriminatorColumn ? [...primaryColumns, discriminatorColumn] : primaryColumns) {
    demandReadable(table, column.databaseName, `${metadata.name} has rules on its stored rows, and so`);
  }
  return { table, columns: [...columns.values()], primaryKey: () => primaryKeyOf(metadata) };
}

/** What a stored row is looked for by. It has one cell for each of `columnsOf(key)`. */
export type Sought = Omit<Wanted, 'cells'> & { readonly cells: readonly (Cell | undefined)[] };

/** Gives the stored row for each that has one. The rows are locked in the order of the primary key. */
export async function readByKey(
  session: Session,
  metadata: EntityMetadata,
  key: Key,
  sought: readonly Sought[],
  lock: RowLock,
  also?: readonly string[],
): Promise<(StoredRow | undefined)[]> {
  const { database, installation } = session;
  const selection = selectionOf(session, metadata, undefined, also);
  const found = new Map<Sought, StoredRow>();
  for (const set of await fitSetsOf(database, key, sought)) {
    if (set.isPending) continue;
    for (const [wanted, raw] of await database.dialect.readRows(database.connection.query, selection, set, lock)) {
      found.set(wanted, new StoredRow(installation.codec, metadata, raw));
    }
  }
  return sought.map((each) => found.get(each));
}

export function readById(
  session: Session,
  metadata: EntityMetadata,
  sought: readonly Sought[],
  lock: RowLock,
): Promise<(StoredRow | undefined)[]> {
  return readByKey(session, metadata, keyOfColumns(session.tableOf(metadata), primaryKeyOf(metadata)), sought, lock);
}

/** For an id that the database has given. */
export const byTexts = (id: readonly string[] | undefined): Sought => ({
  cells: id ?? [undefined],
  parameters: () => [...(id ?? [])],
});
