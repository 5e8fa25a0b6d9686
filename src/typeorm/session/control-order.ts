import { QueryRunnerAlreadyReleasedError } from 'typeorm';
import type { QueryRunner } from 'typeorm';
import { dataSourceOf } from '../internals/runner';
import { Installation } from './installation';
import { enter, rolledBack } from './order';
import { isAnsweringQuery } from './own-statements';
import { afterPendingPromises, trafficOn } from './traffic';
import { Turn } from './turns';

/**
 * Keeps each write in the transaction and the savepoint that were open when it was called. Whatever begins or keeps
 * one waits for the unfinished writes, and a rollback cuts them off.
 */

/** Whether a transaction or a savepoint is begun or kept, or else rolled back. */
export type Intent = 'keep' | 'undo';

const released = (): Error => new QueryRunnerAlreadyReleasedError();
const isWork = ({ kind }: Turn): boolean => kind !== 'control';
const isWrite = ({ kind }: Turn): boolean => kind === 'write';

/** Makes later work of one kind wait until `wait` is over, and then a moment for the control to take its turn. */
function holdBack(scope: Turn, key: 'writesWaitFor' | 'statementsWaitFor', wait: Promise<void>): void {
  const clear = (): void => void (scope[key] === gate && (scope[key] = undefined));
  const gate = new Promise<void>(
    (open) => void wait.finally(() => afterPendingPromises(open)).catch(() => undefined),
  ).then(clear);
  scope[key] = gate;
}

/**
 * A write that is called meanwhile still belongs to what is open, and so goes first. Only one more round of them does,
 * or a busy connection would never get to the control.
 */
function settleWrites(scope: Turn): Promise<void> | undefined {
  return scope.settle(isWork)?.then(() => {
    const later = scope.settle(isWrite);
    if (later) holdBack(scope, 'writesWaitFor', later);
    return later;
  });
}

/** A write that begins a transaction or a savepoint keeps the connection, so that no other write lands in it. */
function beforeKeeping(scope: Turn): Promise<void> | undefined {
  const proceed = (): Promise<void> | undefined => {
    for (let at = scope; at.parent; at = at.parent) at.controls = true;
    return settleWrites(scope);
  };
  const wait = scope.hold();
  return wait || scope.isAbandoned ? enter(scope, wait).then(proceed) : proceed();
}

/** A rollback by a listener whose write has begun nothing ends the transaction around that write. */
const levelOf = (scope: Turn): Turn => (scope.parent && !scope.controls ? levelOf(scope.parent) : scope);

async function refusing<T>(scope: Turn, refusal: () => Error, work: () => Promise<T>): Promise<T> {
  const sets = !scope.refusal;
  if (sets) scope.refusal = refusal;
  try {
    return await work();
  } finally {
    if (sets) scope.refusal = undefined;
  }
}

function beforeUndoing(caller: Turn): Promise<void> | undefined {
  if (caller.isAbandoned) return Promise.reject(rolledBack());
  const scope = levelOf(caller);
  // What is on its way must arrive before the rollback, unless one of its own listeners is the caller.
  const sent = scope.abandonWrites() && !isAnsweringQuery() ? trafficOn(scope.runner).arrival() : undefined;
  const left = scope.settle(isWork);
  if (!sent && !left) return undefined;
  return refusing(scope, rolledBack, async () => void (await Promise.all([sent, left])));
}

/** For TypeORM's own methods, which must wait before they look at the depth of the transaction and tell subscribers. */
export function afterWrites<T>(runner: QueryRunner, intent: Intent, work: () => Promise<T>): Promise<T> {
  const caller = Turn.find(runner);
  if (!caller) return work();
  const scope = intent === 'undo' ? levelOf(caller) : caller;
  const proceed = scope === caller ? work : () => scope.run(work);
  const wait = intent === 'undo' ? beforeUndoing(caller) : beforeKeeping(caller);
  if (!wait) return proceed();
  // A later `release` must wait for it.
  const turn = scope.begin('control');
  return wait.then(proceed).finally(() => turn.end());
}

/** Sends a statement that begins or ends a transaction or a savepoint. */
export async function asControl<T>(runner: QueryRunner, intent: Intent, send: () => Promise<T>): Promise<T> {
  const caller = Turn.on(runner);
  const scope = intent === 'undo' ? levelOf(caller) : caller;
  const turn = scope.begin('control');
  const perform = async (): Promise<T> => {
    const wait = intent === 'undo' ? beforeUndoing(caller) : beforeKeeping(caller);
    if (wait) {
      holdBack(scope, 'statementsWaitFor', wait);
      await wait;
    }
    const arrival = turn.hold();
    if (arrival) await arrival;
    return turn.run(send);
  };
  try {
    return await (intent === 'undo' ? refusing(scope, rolledBack, perform) : perform());
  } catch (error) {
    // The writes that were called while a commit was on its way go with the transaction.
    if (intent === 'keep') scope.abandonWrites();
    throw error;
  } finally {
    // TypeORM has yet to note the new state of the transaction, which those who wait will ask for.
    if (turn.isAwaited) afterPendingPromises(() => turn.end());
    else turn.end();
  }
}

/** TypeORM says that a transaction is active before it has begun it, so the caller's later writes wait until it has. */
export function asStart<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  const scope = Turn.find(runner);
  const isOutermost = !scope?.parent && !runner.isTransactionActive && Installation.of(dataSourceOf(runner));
  return (isOutermost ? asControl : afterWrites)(runner, 'keep', work);
}

/** Gives the connection back to the pool once nothing is left that would use it. */
export function releaseAfterWrites(runner: QueryRunner, release: () => Promise<void>): Promise<void> {
  const scope = Turn.find(runner);
  const settle = (): Promise<void> | undefined => scope?.settle(() => true)?.then(settle);
  const wait = settle();
  return scope && wait ? refusing(scope, released, () => wait.then(release)) : release();
}
