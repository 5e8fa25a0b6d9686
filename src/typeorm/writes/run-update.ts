import type { QueryResult } from 'typeorm';
import { ConstraintViolationError } from '../../engine/errors';
import type { Finding } from '../../engine/finding';
import type { Lookup } from '../../engine/host';
import { filterSql, partSql, presentSql } from '../../postgres/key';
import { Locks } from '../../postgres/locks';
import { Parameters, whereSql } from '../../postgres/sql';
import type { Statement } from '../adapter/statement';
import type { UniqueDelegate } from '../lookups/database-host';
import { takeGuardLocks } from '../lookups/unique-locks';
import type { UniqueRule } from '../lookups/unique-rule';
import { Change } from '../rows/change';
import type { Draft } from '../rows/draft';
import { MatchedRows } from '../rows/matched-rows';
import { needsStored } from '../rows/relevance';
import { schemaFinding } from '../schema/schema-findings';
import { Judgement, judge } from './judge';
import { send } from './send';
import type { Write } from './write';

/** Whether any matched row now shares its key with another row. */
async function hasDuplicates(write: Write, { key }: UniqueRule, rows: MatchedRows): Promise<boolean> {
  const parameters = new Parameters();
  const conditions = [...filterSql(key, parameters), ...presentSql(key)];
  const parts = key.parts.map(partSql).join(', ');
  const from = (more: string[]): string => `FROM ${key.table.sql}${whereSql([...conditions, ...more])}`;
  const sql = `SELECT ${parts} ${from([])} GROUP BY ${parts} HAVING count(*) > 1 INTERSECT SELECT ${parts} ${from([rows.inStore()])}`;
  return (await write.query(`SELECT FROM (${sql}) shared LIMIT 1`, parameters.values)).length > 0;
}

/** No page knows the keys of the others. So an index judges them, or else one query does after the statement. */
async function sendAndCheckKeys(
  write: Write,
  statement: Statement,
  rows: MatchedRows,
  keys: Map<UniqueRule, Finding>,
): Promise<QueryResult> {
  const locks = new Locks();
  for (const { key } of keys.keys()) locks.guardAll(key.table);
  await takeGuardLocks(write, locks, [...keys.keys()][0]);
  const judgement = new Judgement(write);
  return write.withSavepoint(
    async () => {
      const result = await send(write, statement, { restriction: rows.restriction });
      for (const [unique, finding] of keys) if (await hasDuplicates(write, unique, rows)) judgement.add([finding]);
      await judgement.conclude();
      return result;
    },
    (error) => error instanceof ConstraintViolationError && !error.transactionAborted,
  );
}

async function judgeMatched(
  write: Write,
  statement: Statement,
  patch: Change,
  rows: MatchedRows,
): Promise<QueryResult> {
  const { draft } = patch;
  const unindexed = new Map<UniqueRule, Finding>();
  const postpone: UniqueDelegate = ({ unique, change }, { spec }: Lookup) => {
    if (change && !unique.index && !unindexed.has(unique)) {
      unindexed.set(unique, schemaFinding(spec, change.rules, unique.field, patch));
    }
    return change && true;
  };
  const judgement = new Judgement(write, { patch, delegate: rows.isPaged ? postpone : undefined });
  const deleted = draft.soft ? draft.metadata.deleteDateColumn?.databaseName : undefined;

  for await (const page of rows.pages()) {
    const live = page.filter((row) => deleted === undefined || row.text(deleted) === null);
    await judgement.judge(live.map((row) => new Change(write, draft, row)));
    if (judgement.isFull) break;
  }
  await judgement.conclude();
  return unindexed.size > 0
    ? sendAndCheckKeys(write, statement, rows, unindexed)
    : send(write, statement, { restriction: rows.restriction });
}

/** Judges and sends an update, a delete, a soft delete or a restore: one draft for all the rows that it matches. */
export async function runUpdate(write: Write, statement: Statement, draft: Draft): Promise<QueryResult> {
  const patch = new Change(write, draft);
  write.changes = [patch];
  if (!needsStored(patch)) {
    await judge(write, write.changes);
    return send(write, statement);
  }
  const rows = new MatchedRows(write, statement, draft.values);
  try {
    await rows.lock();
    return await judgeMatched(write, statement, patch, rows);
  } finally {
    await rows.release();
  }
}
