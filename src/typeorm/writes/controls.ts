import type { QueryRunner } from 'typeorm';
import type { Control } from '../../postgres/control';
import { noteStatus, statusOf } from '../../postgres/transaction-status';
import { clientOf } from '../adapter/connection';
import type { Installation } from '../installation';
import { mapDeferred } from '../schema/map-deferred';
import { judgeCommit } from './judge-commit';
import { asControl } from './order';
import { followControl, loggedOn } from './transaction-log';

/** The last moment before a commit: every subscriber has run, and every write has ended. */
async function commit<T>(installation: Installation, runner: QueryRunner, send: () => Promise<T>): Promise<T> {
  try {
    await judgeCommit(installation, runner);
  } catch (error) {
    // As after a COMMIT that PostgreSQL refuses: the transaction is over, and the caller's rollback is harmless.
    await runner.query('ROLLBACK').catch(() => undefined);
    throw error;
  }
  try {
    return await send();
  } catch (error) {
    throw await mapDeferred(installation, runner, error);
  }
}

/** Sends the statement that begins or ends a transaction or a savepoint, whoever wrote it. */
export function sendControls<T>(
  installation: Installation,
  runner: QueryRunner,
  controls: readonly Control[],
  send: () => Promise<T>,
): Promise<T> {
  const commits = controls.some(({ verb, savepoint }) => verb === 'commit' && !savepoint);
  // PostgreSQL takes the COMMIT of an aborted transaction for a ROLLBACK.
  const undoes = controls[0].verb === 'rollback' || (commits && statusOf(clientOf(runner)) === 'aborted');
  return asControl(runner, undoes ? 'undo' : 'keep', async () => {
    const result = await (commits && loggedOn(runner).length > 0 ? commit(installation, runner, send) : send());
    for (const control of controls) {
      followControl(runner, control);
      if (!control.savepoint) noteStatus(clientOf(runner), control.verb === 'begin');
      if (control.verb !== 'begin') installation.afterTransaction(runner, !control.savepoint);
    }
    return result;
  });
}
