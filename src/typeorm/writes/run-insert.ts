import type { QueryResult } from 'typeorm';
import type { Draft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import { Change } from '../rows/change';
import { planWrite } from './plan';
import { runUpsert } from './run-upsert';
import { send } from './send';
import { validateRows } from './validate-rows';
import type { Write } from './write';

/** Validates and sends an insert or an upsert. */
export async function runInsert(write: Write, statement: Statement, drafts: readonly Draft[]): Promise<QueryResult> {
  const conflict = statement.conflict(write.installation.declaresRules(statement.metadata));
  if (typeof conflict === 'object') return runUpsert(write, statement, conflict, drafts);
  const changes = drafts.map((draft) => new Change(write, draft));
  for (const change of changes) change.ignoresDuplicates = conflict === 'ignore';
  const planned = {
    write,
    changes,
    plan: planWrite(write, { kind: 'insert', entities: [statement.metadata] }, changes),
  };
  await validateRows(planned);
  return send(planned, statement);
}
