import type { QueryResult } from 'typeorm';
import type { Amendments } from '../../database/statement';
import { storedDraft } from '../drafts/draft';
import type { Draft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import { Change } from '../rows/change';
import { planWrite, runsOnEachRow, treatsUpdatesAsCreates } from './plan';
import { sendAndRecheck } from './recheck';
import { runUpsert } from './run-upsert';
import { send } from './send';
import type { Sent } from './send';
import { validateAndSend } from './send-first';
import { sendInserted } from './send-inserted';
import type { Write } from './write';

/** Only the database knows its rows, so all rules run once they are written. */
async function runInsertFromSelect(write: Write, statement: Statement, mayUpdate: boolean): Promise<QueryResult> {
  const { metadata } = statement;
  const planned = { write, changes: [], plan: planWrite(write, { kind: 'insert', entities: [metadata] }, []) };
  const hasRules = write.installation
    .familyRulesOf(metadata)
    .some((rules) => write.rulesFor(rules, 'create').some(runsOnEachRow));
  if (mayUpdate && write.moves)
    throw statement.unsupported(
      'an upsert from a select, whose rows are not known before',
      'Make it an update and an insert',
    );
  if (mayUpdate && !treatsUpdatesAsCreates(write, metadata)) {
    throw statement.unsupported(
      'an upsert from a select, since they differ for a stored row',
      'Make it an update and an insert',
    );
  }
  if (!hasRules) return (await send(planned, statement)).result;
  const awaiting = { draft: storedDraft(metadata, 'create') };
  const sender = (amendments: Amendments): Promise<Sent> =>
    send(planned, statement, { ...amendments, unbounded: write.tableOf(metadata) });
  return (await sendAndRecheck(planned, statement, sender, (written) => [written, () => awaiting])).result;
}

/** Validates and sends an insert or an upsert. */
export async function runInsert(write: Write, statement: Statement, drafts: readonly Draft[]): Promise<QueryResult> {
  const conflict = statement.conflict(write.installation.declaresRules(statement.metadata));
  if (statement.isFromSelect)
    return runInsertFromSelect(write, statement, typeof conflict === 'object' && conflict.overwrite.length > 0);
  if (typeof conflict === 'object') return runUpsert(write, statement, conflict, drafts);
  const changes = drafts.map((draft) => new Change(write, draft));
  for (const change of changes) change.ignoresDuplicates = conflict === 'ignore';
  const planned = {
    write,
    changes,
    plan: planWrite(write, { kind: 'insert', entities: [statement.metadata] }, changes),
  };
  return validateAndSend(planned, statement, () => sendInserted(planned, statement));
}
