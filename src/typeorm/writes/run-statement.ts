import type { QueryResult } from 'typeorm';
import { ConstraintDefinitionError } from '../../model/definition-error';
import type { Draft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import { isInTransaction } from '../session/connection';
import { asSection } from '../session/order';
import type { Call } from '../session/session';
import { settleMoves } from './moves/validate-moves';
import { watchDrafts, watchInsert } from './moves/watch';
import { runInsert } from './run-insert';
import { runUpdate } from './run-update';
import { Write } from './write';

/** Sends a statement on which the rules cannot be enforced, but never a second time. */
function sendAnyway(write: Write, statement: Statement, error: unknown): Promise<QueryResult> {
  if (statement.wasSent || !(error instanceof ConstraintDefinitionError)) throw error;
  write.tolerate(error, statement.metadata);
  const [text, parameters] = statement.source().compile();
  return write.runner.query(statement.frame(text), parameters, true);
}

const run = (write: Write, statement: Statement, drafts: readonly Draft[]): Promise<QueryResult> =>
  statement.kind === 'insert' ? runInsert(write, statement, drafts) : runUpdate(write, statement, drafts[0]);

/** Takes the statement back if it has broken a rule across rows. */
async function runWatched(write: Write, statement: Statement, drafts: readonly Draft[]): Promise<QueryResult> {
  const { kind, metadata } = statement;
  if (kind === 'insert') watchInsert(write, metadata, typeof statement.conflict(false) === 'object');
  else await watchDrafts(write, drafts);
  if (!write.moves) return run(write, statement, drafts);
  return write.undoably(async () => {
    const result = await run(write, statement, drafts);
    await write.unlessReported(metadata, settleMoves(write));
    return result;
  });
}

/**
 * Validates and sends the statement of a builder, once its listeners are done.
 *
 * @param beganTransaction the builder has begun a transaction of its own
 */
export function runStatement(
  call: Call,
  statement: Statement,
  drafts: readonly Draft[],
  beganTransaction: boolean,
): Promise<QueryResult> {
  const { installation, runner } = call;
  return asSection(runner, () => {
    const standsAlone = beganTransaction || !isInTransaction(installation.dialect, runner);
    const write = new Write(call, {
      standsAlone,
      refusesTransaction: false,
      inChunks: false,
    });
    const running = write.transact(async () => {
      const reading = write.readTables([statement.metadata]);
      if (reading) await reading;
      return installation.hasRulesAcrossRows ? runWatched(write, statement, drafts) : run(write, statement, drafts);
    });
    return installation.reportOnly ? running.catch((error: unknown) => sendAnyway(write, statement, error)) : running;
  });
}
