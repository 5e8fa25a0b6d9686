import type { QueryResult } from 'typeorm';
import type { Key } from '../../database/key';
import type { MatchedRows } from '../../database/rows';
import { remember } from '../../model/remember';
import type { Draft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import type { LaterCheck } from '../lookups/kind';
import { protectKeys } from '../lookups/protect-keys';
import { schemaFinding } from '../refusals/schema-findings';
import { Change } from '../rows/change';
import { selectionOf } from '../rows/read-stored';
import { StoredRow } from '../rows/stored-row';
import { batchOf, planWrite } from './plan';
import type { Planned } from './plan';
import { send } from './send';
import { RowValidation, validateRows } from './validate-rows';
import type { Write } from './write';

/** No page knows the keys of the others. So an index enforces them, or else one query does after the statement. */
async function sendAndCompareKeys(
  planned: Planned,
  statement: Statement,
  rows: MatchedRows,
  checks: readonly LaterCheck[],
): Promise<QueryResult> {
  const {
    write,
    plan,
    changes: [patch],
  } = planned;
  const locks = write.database.enforcement.keyLocks();
  for (const { key } of checks) locks.protectAll(key.table);
  await protectKeys(write, plan.locks, locks, checks[0].refuse);
  const validation = new RowValidation(write);
  return write.withSavepoint(async () => {
    const result = await send(planned, statement, { restriction: rows.restriction });
    for (const { key, spec, rules, field } of checks) {
      if (await rows.hasDuplicates(key)) validation.add([schemaFinding(spec, rules, field, patch)]);
    }
    await validation.conclude();
    return result;
  });
}

async function validateMatched(planned: Planned, statement: Statement, rows: MatchedRows): Promise<QueryResult> {
  const {
    write,
    changes: [patch],
  } = planned;
  const { draft } = patch;
  const later = new Map<Key, LaterCheck>();
  const postpone = rows.isPaged ? (check: LaterCheck): void => void remember(later, check.key, () => check) : undefined;
  const validation = new RowValidation(write, { patch });
  const deleted = draft.soft ? draft.metadata.deleteDateColumn?.databaseName : undefined;

  for await (const page of rows.pages()) {
    const changes = page
      .filter((row) => deleted === undefined || row.text(deleted) === null)
      .map((row) => new Change(write, draft, new StoredRow(patch.codec, draft.metadata, row)));
    await validation.validate({ ...batchOf(planned), changes, postpone });
    if (validation.isFull) break;
  }
  await validation.conclude();
  return later.size > 0
    ? sendAndCompareKeys(planned, statement, rows, [...later.values()])
    : send(planned, statement, { restriction: rows.restriction });
}

/** Validates and sends an update, a delete, a soft delete or a restore. One draft stands for all the rows that it matches. */
export async function runUpdate(write: Write, statement: Statement, draft: Draft): Promise<QueryResult> {
  const { kind, metadata } = statement;
  const changes = [new Change(write, draft)];
  const plan = planWrite(write, { kind, entities: [metadata] }, changes);
  const planned = { write, plan, changes };
  if (plan.reads.length === 0) {
    await validateRows(planned);
    return send(planned, statement);
  }
  const [{ dialect, connection }, source] = [write.database, statement.readableSource()];
  const selection = selectionOf(write, metadata, draft.values);
  await write.beginIf(plan.transaction.reads);
  const rows = await dialect.matchRows(
    connection.query,
    selection,
    source,
    plan.reads[0].lock,
    write.circumstances.standsAlone,
  );
  try {
    return await validateMatched(planned, statement, rows);
  } finally {
    await rows.release();
  }
}
