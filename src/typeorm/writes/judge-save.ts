import { remember } from '../../model/remember';
import { isKeyColumn } from '../../postgres/table';
import { idKeyOf, readColumn } from '../entities/fields';
import { toParameter } from '../entities/persist';
import { Change } from '../rows/change';
import type { Draft } from '../rows/draft';
import { lockSql, readById, readPortably } from '../rows/read-stored';
import { needsStored } from '../rows/relevance';
import type { StoredRow } from '../rows/stored-row';
import { judge } from './judge';
import { noteOwners } from './send';
import type { Write } from './write';

async function readStored(write: Write, changes: readonly Change[]): Promise<(StoredRow | undefined)[]> {
  const [{ table, draft, driver }] = changes;
  const { metadata } = draft;
  if (table) {
    await write.openTransaction();
    const removes = changes.some((change) => change.draft.operation === 'remove' && !change.draft.soft);
    const setsKeys = changes.every(({ draft }) => [...draft.values.keys()].some((name) => isKeyColumn(table, name)));
    const ids = changes.map((change) => change.id ?? [undefined]);
    return readById(write, metadata, table, ids, lockSql(removes || setsKeys));
  }
  const rows = [];
  for (const change of changes) {
    const id = metadata.primaryColumns.map((column) =>
      toParameter(driver, column, readColumn(column, change.draft.identifier ?? {})),
    );
    rows.push(await readPortably(write, metadata, metadata.primaryColumns, id));
  }
  return rows;
}

/** Gives the stored row to each change whose rules need it. A row that is gone is not written, and so not judged. */
async function withStored(write: Write, changes: readonly Change[]): Promise<readonly Change[]> {
  const existing = changes.filter(({ draft }) => draft.operation !== 'create');
  const byTable = new Map<string, Change[]>();
  for (const change of existing) {
    if (needsStored(change, existing.length === 1)) {
      remember(byTable, change.draft.metadata.tablePath, () => []).push(change);
    }
  }
  if (byTable.size === 0) return changes;
  const read = new Map<Change, Change | undefined>();
  for (const name of [...byTable.keys()].sort()) {
    const group = byTable.get(name) as Change[];
    const rows = await readStored(write, group);
    group.forEach((change, index) => read.set(change, rows[index] && new Change(write, change.draft, rows[index])));
  }
  return changes.flatMap((change) => (read.has(change) ? (read.get(change) ?? []) : change));
}

/** A row that is saved twice in one call is judged, both times, as it will be after both. */
function mergeRepeated(drafts: readonly Draft[]): readonly Draft[] {
  const byRow = new Map<string, Draft[]>();
  for (const draft of drafts) {
    const { operation, metadata, identifier } = draft;
    if (operation === 'update' && identifier) {
      remember(byRow, metadata.tablePath + idKeyOf(metadata, identifier), () => []).push(draft);
    }
  }
  const merged = new Map<Draft, Draft>();
  for (const same of byRow.values()) {
    if (same.length === 1) continue;
    const values = new Map(same.flatMap((draft) => [...draft.values]));
    for (const draft of same) merged.set(draft, { ...draft, values });
  }
  return merged.size === 0 ? drafts : drafts.map((draft) => merged.get(draft) ?? draft);
}

/** Judges one chunk of a `save`, `remove`, `softRemove` or `recover`. The write must have read its tables. */
export async function judgeSave(write: Write, drafts: readonly Draft[]): Promise<void> {
  const onlyCreates = drafts.every(({ operation }) => operation === 'create');
  const changes = (onlyCreates ? drafts : mergeRepeated(drafts)).map((draft) => new Change(write, draft));
  write.changes = onlyCreates ? changes : await withStored(write, changes);
  await judge(write, write.changes);
  if (!onlyCreates) await noteOwners(write);
}
