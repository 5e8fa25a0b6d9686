import type { QueryRunner } from 'typeorm';
import type { Control } from '../../database/connection';
import { clientOf } from '../internals/runner';
import { mapError } from '../refusals/map-error';
import { redactRefusal } from '../refusals/redact-log';
import { asControl } from '../session/control-order';
import type { Installation } from '../session/installation';
import { Session } from '../session/session';
import { validateCommit } from './commit-rules';
import { followControl, loggedOn } from './transaction-log';

/**
 * Gives the violation that a refused commit stands for, or else the same error. The error is offered to the latest
 * statement of each kind on each table, until one of them accounts for it.
 */
async function mapDeferred(installation: Installation, runner: QueryRunner, thrown: unknown): Promise<unknown> {
  const { enforcement } = installation.dialect;
  const name = enforcement?.constraintNamedBy(thrown);
  if (name === undefined && !enforcement?.refusalOf(thrown)) return thrown;
  const entries = loggedOn(runner).toReversed();
  const owners = entries.filter(({ table }) => table.constraints.some((constraint) => constraint.name === name));
  const tried = new Set<string>();
  for (const { metadata, table, kind, changes, settings, moves } of [...owners, ...entries]) {
    const key = `${kind} ${table.id}`;
    if (moves || tried.has(key)) continue;
    tried.add(key);
    const session = new Session(installation, runner, settings);
    // The transaction is over, and with it any tenant that it had chosen.
    session.database.adopt(metadata.tablePath, table);
    const mapped = await mapError(session, thrown, { metadata, kind, changes, deferred: true });
    const isExplained = mapped !== thrown || !session.warnings.isEmpty;
    session.warnings.deliver();
    if (isExplained) return mapped;
  }
  return thrown;
}

/** This is the last moment before a commit: every subscriber has run, and every write has ended. */
async function commit<T>(installation: Installation, runner: QueryRunner, send: () => Promise<T>): Promise<T> {
  try {
    await validateCommit(installation, runner);
  } catch (error) {
    // As after a commit that the database refuses, the transaction is over, and the caller's rollback is harmless.
    await installation.dialect.enforcement?.abort((text) => runner.query(text)).catch(() => undefined);
    throw error;
  }
  const unmark = redactRefusal(installation, runner);
  try {
    return await send();
  } catch (error) {
    throw await mapDeferred(installation, runner, error);
  } finally {
    unmark();
  }
}

/** Sends the statement that begins or ends a transaction or a savepoint, whoever wrote it. */
export function sendControls<T>(
  installation: Installation,
  runner: QueryRunner,
  controls: readonly Control[],
  send: () => Promise<T>,
): Promise<T> {
  const { clients } = installation.dialect;
  const commits = controls.some(({ verb, savepoint }) => verb === 'commit' && !savepoint);
  // The database takes the commit of an aborted transaction for a rollback.
  const undoes = controls[0].verb === 'rollback' || (commits && clients.statusOf(clientOf(runner)) === 'aborted');
  return asControl(runner, undoes ? 'undo' : 'keep', async () => {
    const result = await (commits && loggedOn(runner).length > 0 ? commit(installation, runner, send) : send());
    for (const control of controls) {
      followControl(runner, control);
      if (!control.savepoint) clients.note(clientOf(runner), control.verb === 'begin');
      if (control.verb !== 'begin') installation.catalog.afterTransaction(runner, !control.savepoint);
    }
    return result;
  });
}
