import { idKey } from '../../database/key';
import type { WrittenRows } from '../../database/rows';
import type { Amendments } from '../../database/statement';
import { storedDraft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import type { Change } from '../rows/change';
import type { Planned } from './plan';
import { awaitingOf, knownIdOf, sendAndRecheck, writtenOf } from './recheck';
import type { Awaiting } from './recheck';
import { send } from './send';
import type { Sent } from './send';

/** Pairs the rows that an insert or an upsert returned with those that it was given. */
function pairInserted(
  changes: readonly Change[],
  returned: WrittenRows | undefined,
): [WrittenRows | undefined, (id: string) => Awaiting | undefined] {
  const waiting = changes.filter(({ postponed }) => postponed);
  if (returned && returned.count < changes.length) {
    // Some were ignored, so a row whose key was not known has no place in the caller's list.
    const known = new Map(changes.map((change) => [idKey(knownIdOf(change) ?? []), change]));
    const draft = storedDraft(changes[0].draft.metadata, 'create');
    const rules = [...new Set(waiting.flatMap(({ postponed = [] }) => [...postponed]))];
    return [returned, (id) => (known.has(id) ? awaitingOf(known.get(id) as Change) : { draft, rules })];
  }
  const ids = changes.flatMap((change, at) => (change.postponed ? [returned?.ids[at] ?? knownIdOf(change)] : []));
  const byId = new Map(ids.map((id, at) => [idKey(id ?? []), waiting[at]]));
  return [writtenOf(ids), (id) => awaitingOf(byId.get(id) ?? waiting[0])];
}

/** Sends the validated rows of an insert or an upsert, and then runs the rules that had to wait. */
export function sendInserted(
  planned: Planned,
  statement: Statement,
  sender = (amendments?: Amendments): Promise<Sent> => send(planned, statement, amendments),
): Promise<Sent> {
  if (!planned.changes.some(({ postponed }) => postponed)) return sender();
  const changes = planned.changes.filter(({ dropped }) => !dropped);
  return sendAndRecheck(planned, statement, sender, (returned) => pairInserted(changes, returned));
}
