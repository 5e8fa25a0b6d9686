import { extend } from '../../model/objects';
import { remember } from '../../model/remember';
import type { Draft } from '../drafts/draft';
import { idKeyOf, readColumn } from '../entities/fields';
import { Change } from '../rows/change';
import { readById } from '../rows/read-stored';
import type { Sought } from '../rows/read-stored';
import { lockOrdered, planWrite } from './plan';
import type { Planned, Shape, WritePlan } from './plan';
import { noteOwners } from './send';
import { validateFirst } from './send-first';
import type { Held } from './send-first';
import type { Write } from './write';

function soughtFor(change: Change): Sought {
  const { metadata, identifier = {} } = change.draft;
  return {
    cells: change.id ?? [undefined],
    parameters: () =>
      metadata.primaryColumns.map((column) => change.codec.parameter(column, readColumn(column, identifier))),
  };
}

/** Gives the stored row to each change whose rules need it. A row that is gone is not written, and so not validated. */
async function withStored(write: Write, plan: WritePlan, all: readonly Change[]): Promise<readonly Change[]> {
  await write.beginIf(plan.transaction.reads);
  const read = new Map<Change, Change | undefined>();
  for (const { changes, lock } of plan.reads) {
    const rows = await readById(write, changes[0].draft.metadata, changes.map(soughtFor), lock);
    changes.forEach((change, index) => read.set(change, rows[index] && new Change(write, change.draft, rows[index])));
  }
  return all.flatMap((change) => (read.has(change) ? (read.get(change) ?? []) : change));
}

/** A row that is saved twice in one call is validated, both times, as it will be after both. */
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
    const first = same.findIndex((draft) => draft.values.size > 0);
    same.forEach((draft, at) => {
      const followsCopy = at > first && draft.values.size > 0 && draft.given !== same[first].given;
      merged.set(draft, { ...draft, values, followsCopy, early: draft.early && { ...draft.early, followsCopy } });
    });
  }
  return merged.size === 0 ? drafts : drafts.map((draft) => merged.get(draft) ?? draft);
}

/** Validates one chunk of a `save`, `remove`, `softRemove` or `recover`. The write must have read the entities' tables. */
export async function validateChunk(
  write: Write,
  shape: Shape,
  drafts: readonly Draft[],
): Promise<[Planned, Held | undefined]> {
  const onlyCreates = drafts.every(({ operation }) => operation === 'create');
  const changes = (onlyCreates ? drafts : mergeRepeated(drafts)).map((draft) => new Change(write, draft));
  const plan = planWrite(write, shape, changes);
  const planned = { write, plan, changes: plan.reads.length > 0 ? await withStored(write, plan, changes) : changes };
  const held = await validateFirst(planned, () => !write.hasOwnTransaction);
  if (!onlyCreates) await noteOwners(planned);
  if (!held) return [planned, undefined];
  if (held.locks) {
    const { enforcement, connection } = write.database;
    const questions = enforcement.questions();
    lockOrdered(plan, questions);
    if (!held.locks.isEmpty) questions.alsoTake(held.locks);
    await questions.run(connection.query);
  }
  return [extend(planned, { isTentative: true }), held];
}
