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

function meets(change: Change, { column: name, values }: Condition): boolean {
  const column = change.rules.metadata.findColumnWithDatabaseName(name);
  const cell = column ? change.cell(column) : null;
  return (
    cell === undefined ||
    (!(cell instanceof PendingKey) && values.some((value) => sameText(change.table.columns.get(name), cell, value)))
  );
}

/** The result for a row that the batch writes, or else the conditions that its stored state must still meet. */
export function openAfter(
  target: Change,
  conditions: readonly Condition[],
  { question }: ExistsDefinition,
  lock: ShareLock | undefined,
): boolean | readonly Condition[] {
  const { operation, soft, values } = target.draft;
  if (operation === 'remove') return soft && question.withDeleted ? conditions : false;
  // A row that may be ignored counts only where a foreign key would notice.
  if (operation === 'create') {
    return target.ignoresDuplicates && lock ? conditions : conditions.every((condition) => meets(target, condition));
  }
  const written = conditions.filter(({ column }) => values.has(column));
  return (
    written.every((condition) => meets(target, condition)) &&
    conditions.filter((condition) => !written.includes(condition))
  );
}
