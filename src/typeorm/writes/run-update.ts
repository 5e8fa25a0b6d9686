import type { QueryResult } from 'typeorm';
import { idKey } from '../../database/key';
import type { Key } from '../../database/key';
import type { MatchedRows, Restriction } from '../../database/rows';
import { extend } from '../../model/objects';
import { remember } from '../../model/remember';
import type { Draft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import { primaryKeyOf } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import { checkWhere } from '../lookups/check-where';
import type { LaterCheck } from '../lookups/kind';
import { protectKeys } from '../lookups/protect-keys';
import { schemaFinding } from '../refusals/schema-findings';
import { Change } from '../rows/change';
import { selectionOf } from '../rows/read-stored';
import { StoredRow } from '../rows/stored-row';
import { advanceUpdated } from './advance-version';
import { isLeftToCheck } from './left-to-checks';
import { batchOf, planWrite } from './plan';
import type { Planned, Way } from './plan';
import { knownIdOf, sendAndRecheck, writtenOf } from './recheck';
import type { Awaiting } from './recheck';
import { send } from './send';
import type { Sender, Sent } from './send';
import { validateAndSend } from './send-first';
import { tryUnread, unreadUpdate } from './unread';
import { RowValidation } from './validate-rows';
import type { Write } from './write';

/** No page knows the keys of the others. So an index enforces them, or else one query does after the statement. */
async function sendAndCompareKeys(
  planned: Planned,
  rows: MatchedRows,
  checks: readonly LaterCheck[],
  sender: Sender,
): Promise<Sent> {
  const {
    write,
    plan,
    changes: [patch],
  } = planned;
  const locks = write.database.enforcement.keyLocks();
  for (const { key, filter } of checks) {
    await checkWhere(write, filter);
    locks.protectAll(key.table);
  }
  await protectKeys(write, plan.locks, locks, checks[0].refuse);
  const validation = new RowValidation(write);
  return write.withSavepoint(async () => {
    const sent = await sender();
    for (const { key, spec, rules, field } of checks) {
      if (await rows.hasDuplicates(key)) validation.add([schemaFinding(spec, rules, field, patch)]);
    }
    await validation.conclude();
    return sent;
  });
}

/** One row may take the value that another gives up, and an index allows that only if the other comes first. */
const shiftsKey = ({ table, draft }: Change): boolean =>
  table.uniqueIndexes.some(({ columns }) => columns.some((name) => draft.values.get(name) instanceof SqlValue));

/**
 * Sends the statement, and then runs the rules that had to wait.
 *
 * @param matched the rows that were read, by their id, unless there were none or too many
 */
function sendPatch(
  planned: Planned,
  statement: Statement,
  restriction?: Restriction,
  matched?: ReadonlyMap<string, Change>,
): Promise<Sent> {
  const {
    write,
    changes: [patch],
  } = planned;
  const ordered =
    restriction && shiftsKey(patch) && !statement.source().isSingle()
      ? { table: patch.table, columns: primaryKeyOf(statement.metadata) }
      : undefined;
  if (!patch.postponed || [...patch.postponed].every((placed) => isLeftToCheck(patch, placed)))
    return send(planned, statement, { restriction, ordered });
  const isBounded = matched !== undefined || statement.soleRowIn(patch.table) !== undefined;
  const selection = selectionOf(write, statement.metadata);
  // A virtual column may count other rows, whose change the statement itself cannot see.
  const returns = isBounded && !selection.columns.some(({ compute }) => compute) ? selection : undefined;
  const unbounded = isBounded ? undefined : patch.table;
  const rules = [...patch.postponed];
  const awaitingAt = (id: string): Awaiting => {
    const before = matched?.get(id);
    return { draft: patch.draft, rules, before: before ?? (restriction ? undefined : patch), written: before ?? patch };
  };
  return sendAndRecheck(
    planned,
    statement,
    (amendments) => send(planned, statement, { ...amendments, restriction, ordered, unbounded, returns }),
    (written) => [written ?? (matched && writtenOf([...matched.values()].map(knownIdOf))), awaitingAt],
  );
}

async function validateMatched(planned: Planned, statement: Statement, rows: MatchedRows): Promise<Sent> {
  const {
    write,
    changes: [patch],
  } = planned;
  const { draft } = patch;
  const later = new Map<Key, LaterCheck>();
  const postpone = rows.isPaged ? (check: LaterCheck): void => void remember(later, check.key, () => check) : undefined;
  const validation = new RowValidation(write, { patch });
  const deleted = draft.soft ? draft.metadata.deleteDateColumn?.databaseName : undefined;
  let changes: Change[] = [];

  for await (const page of rows.pages()) {
    changes = page
      .filter((row) => deleted === undefined || row.text(deleted) === null)
      .map((row) => new Change(write, draft, new StoredRow(patch.codec, draft.metadata, row)));
    await validation.validate(extend(batchOf(planned), { changes, postpone }));
    for (const { postponed = [] } of changes) for (const placed of postponed) patch.postpone(placed);
    write.moves?.note(changes);
    advanceUpdated(statement, changes);
    if (validation.isFull) break;
  }
  await validation.conclude();
  const matched =
    patch.postponed && !rows.isPaged ? new Map(changes.map((change) => [idKey(change.id ?? []), change])) : undefined;
  const sender = (): Promise<Sent> => sendPatch(planned, statement, rows.restriction, matched);
  return later.size > 0 ? sendAndCompareKeys(planned, rows, [...later.values()], sender) : sender();
}

async function readAndUpdate(planned: Planned, statement: Statement): Promise<QueryResult> {
  const {
    write,
    plan,
    changes: [{ draft }],
  } = planned;
  const { metadata } = statement;
  const [{ dialect, connection }, source] = [write.database, statement.readableSource()];
  const selection = selectionOf(write, metadata, draft.values);
  await write.beginIf(plan.transaction.reads);
  const keepsAll = write.moves?.concerns(planned.changes[0]) ?? false;
  const rows = await dialect.matchRows(connection.query, selection, source, plan.reads[0].lock, keepsAll);
  try {
    return (await validateMatched(planned, statement, rows)).result;
  } finally {
    await rows.release();
  }
}

/** Validates and sends an update, a delete, a soft delete or a restore. One draft stands for all the rows that it matches. */
export function runUpdate(write: Write, statement: Statement, draft: Draft): Promise<QueryResult> {
  const { kind, metadata } = statement;
  const changes = [new Change(write, draft)];
  const plan = planWrite(write, { kind, entities: [metadata] }, changes);
  const planned = { write, plan, changes };
  if (plan.reads.length === 0) return validateAndSend(planned, statement, () => sendPatch(planned, statement));
  const readFirst = (way: Way): Promise<QueryResult> =>
    readAndUpdate({ ...planned, plan: { ...plan, way } }, statement);
  const attempt = !write.moves && unreadUpdate(planned, statement);
  return attempt
    ? tryUnread(attempt, statement, (unread) => sendPatch(unread, statement), readFirst)
    : readFirst('look first');
}
