import { PendingKey } from '../../../database/candidates';
import type { Cell } from '../../../database/candidates';
import type { Condition } from '../../../database/key';
import type { ShareLock } from '../../../database/questions';
import { sameText } from '../../../database/table';
import type { Table } from '../../../database/table';
import { isBareReference } from '../../drafts/draft';
import type { Change } from '../../rows/change';
import type { ExistsDefinition } from './rule';

/** The rows that a batch itself writes. `Exists` checks a reference to one by what that row will be. */

export function writtenAmong(changes: readonly Change[]): Change[] {
  return changes.filter(({ draft }) => {
    const isDangling = draft.operation === 'create' && isBareReference(draft);
    return !isDangling && (draft.extent !== 'stored' || draft.operation === 'remove');
  });
}

/** One text for all spellings of a key. It is `undefined` where a part of it is not known. */
export function keyTextOf(
  { columns }: ExistsDefinition,
  table: Table,
  cells: readonly (Cell | undefined)[],
): string | undefined {
  if (!cells.every((cell) => typeof cell === 'string')) return undefined;
  return JSON.stringify(cells.map((text, at) => table.columns.get(columns[at].databaseName)?.canonical(text) ?? text));
}

/** Those of one table, by the caller's object and by `keyTextOf`. */
export function indexWritten(
  written: readonly Change[],
  definition: ExistsDefinition,
  table: Table,
): Map<unknown, Change> {
  const index = new Map<unknown, Change>();
  for (const change of written.filter((each) => each.table === table)) {
    const cells = definition.columns.map((column) => change.cell(column));
    const key = keyTextOf(definition, table, cells);
    if (change.draft.given) index.set(change.draft.given, change);
    if (key !== undefined) index.set(key, change);
  }
  return index;
}

/** Gives the text that the row will hold, or `undefined` where only the database will know. */
export function cellIn(change: Change, name: string): Cell | undefined {
  const column = change.rules.metadata.findColumnWithDatabaseName(name);
  return column ? change.cell(column) : null;
}

/** Tells whether the row will meet a condition that has no operator. */
export function meets(change: Change, { column: name, values }: Condition): boolean {
  const cell = cellIn(change, name);
  return (
    cell === undefined ||
    (!(cell instanceof PendingKey) && values.some((value) => sameText(change.table.columns.get(name), cell, value)))
  );
}

/** Sorts the conditions on a row that the batch writes. It gives `undefined` for a row that will be gone. */
export function splitConditions(
  target: Change,
  conditions: readonly Condition[],
  { question }: ExistsDefinition,
  lock: ShareLock | undefined,
): { onWritten: readonly Condition[]; onStored?: readonly Condition[] } | undefined {
  const { operation, soft, values } = target.draft;
  const asStored = { onWritten: [], onStored: conditions };
  if (operation === 'remove') return soft && question.withDeleted ? asStored : undefined;
  // A row that may be ignored counts only where a foreign key would notice.
  if (operation === 'create') return target.ignoresDuplicates && lock ? asStored : { onWritten: conditions };
  return {
    onWritten: conditions.filter(({ column }) => values.has(column)),
    onStored: conditions.filter(({ column }) => !values.has(column)),
  };
}
