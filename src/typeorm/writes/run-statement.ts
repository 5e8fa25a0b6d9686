import type { QueryResult } from 'typeorm';
import type { Draft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import { isInTransaction } from '../session/connection';
import { asSection } from '../session/order';
import type { Call } from '../session/session';
import { runInsert } from './run-insert';
import { runUpdate } from './run-update';
import { Write } from './write';

/**
 * Validates and sends the statement of a builder, once its listeners are done.
 *
 * @param beganTransaction the builder has begun a transaction of its own
 */
export function runStatement(
  { installation, runner, settings }: Call,
  statement: Statement,
  drafts: readonly Draft[],
  beganTransaction: boolean,
): Promise<QueryResult> {
  return asSection(runner, () => {
    const standsAlone = beganTransaction || !isInTransaction(installation.dialect, runner);
    const write = new Write(installation, runner, settings, {
      standsAlone,
      refusesTransaction: false,
      inChunks: false,
    });
    return write.transact(async () => {
      const reading = write.readTables([statement.metadata]);
      if (reading) await reading;
      return statement.kind === 'insert' ? runInsert(write, statement, drafts) : runUpdate(write, statement, drafts[0]);
    });
  });
}
