import { QueryRunnerAlreadyReleasedError, TypeORMError } from 'typeorm';
import type { QueryRunner } from 'typeorm';
import { Turn } from './turns';

/**
 * Keeps each write in the transaction and the savepoint that were open when it was called. Whatever begins or keeps
 * one waits for the unfinished writes, and a rollback cuts them off.
 */

const rolledBack = (): Error =>
  new TypeORMError('The write was stopped, because the transaction that it was called in has been rolled back.');
const released = (): Error => new QueryRunnerAlreadyReleasedError();

const isWork = ({ kind }: Turn): boolean => kind !== 'control';
const ignore = (): void => undefined;

/** The latest statement that went out while writes were unfinished. */
const latest = new WeakMap<QueryRunner, Promise<unknown>>();

async function enter(turn: Turn, wait: Promise<void> | undefined): Promise<void> {
  await wait;
  if (turn.isAbandoned) throw rolledBack();
}

interface WriteOptions {
  /** The runner was created for this write, and nobody else has it. */
  readonly ownsRunner?: boolean;
  /** It begins a transaction if it finds none, so it must not take another write's for the caller's. */
  readonly transacts: boolean;
  readonly inTransaction: boolean;
}

/** Runs one call of `save`, `update` or the like. Unless it has to wait, the work starts at once, as TypeORM's does. */
export async function asWrite<T>(runner: QueryRunner, options: WriteOptions, work: () => Promise<T>): Promise<T> {
  const scope = Turn.on(runner);
  if (scope.isAbandoned) throw rolledBack();
  if (scope.refusal) throw scope.refusal();
  const standsAlone = options.transacts && (!options.inTransaction || scope.blocker?.controls);
  const turn = scope.begin('write');
  if (options.ownsRunner) scope.sole = turn;
  try {
    const wait = standsAlone ? turn.hold() : undefined;
    if (wait) await enter(turn, wait);
    return await turn.run(work);
  } finally {
    turn.end();
  }
}

/** Begins the part of the running write from its first read to its last statement. The caller must end it. */
export const beginSection = (runner: QueryRunner, owner?: object): Turn => Turn.on(runner).begin('section', owner);

/** Runs work in a section, which has the connection to itself. */
export function inSection<T>(section: Turn, work: () => Promise<T>): Promise<T> {
  const wait = section.hold();
  return wait || section.isAbandoned ? enter(section, wait).then(() => section.run(work)) : section.run(work);
}

export function asSection<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  const section = beginSection(runner);
  return inSection(section, work).finally(() => section.end());
}

const STALL_MS = 50;

/** Resolves once the connection has been idle for a while, or once `wait` does. */
function untilStalled(runner: QueryRunner, wait: Promise<void>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  let isOver = false;
  return new Promise<void>((resolve) => {
    const watch = (): void => {
      const seen = latest.get(runner);
      const check = (): void => (latest.get(runner) === seen ? resolve() : watch());
      void Promise.allSettled([seen]).then(() => (timer = isOver ? undefined : setTimeout(check, STALL_MS)));
    };
    watch();
    void wait.then(resolve);
  }).finally(() => {
    isOver = true;
    clearTimeout(timer);
  });
}

function dispatch<T>(turn: Turn, send: () => Promise<T>): Promise<T> {
  if (turn.isAbandoned) return Promise.reject(rolledBack());
  const result = send();
  latest.set(turn.runner, result);
  return result;
}

/**
 * Sends a statement after the writes that came before it, and outside their savepoints.
 *
 * @param onlyReads it may pass a write that is idle, since a rule of that write may be waiting for it through a queue
 */
export function asStatement<T>(runner: QueryRunner, onlyReads: () => boolean, send: () => Promise<T>): Promise<T> {
  const scope = Turn.find(runner);
  if (!scope || scope.isIdle) return send();
  if (scope.isAbandoned || (scope.kind !== 'write' && scope.parent && !scope.blocker)) return dispatch(scope, send);
  const turn = scope.begin('statement');
  const go = (): Promise<T> => turn.run(() => dispatch(turn, send));
  const wait = turn.hold();
  const result = wait ? (onlyReads() ? untilStalled(runner, wait) : wait).then(go) : go();
  return result.finally(() => turn.end());
}

function markControls(turn: Turn | undefined): void {
  for (let at = turn; at?.parent; at = at.parent) at.controls = true;
}

/** A write that begins a transaction or a savepoint keeps the connection, so that no other write lands in it. */
function beforeKeeping(scope: Turn): Promise<void> | undefined {
  const proceed = (): Promise<void> | undefined => {
    markControls(scope);
    return scope.settle(isWork);
  };
  const wait = scope.hold();
  return wait || scope.isAbandoned ? enter(scope, wait).then(proceed) : proceed();
}

/** A rollback by a listener whose write has begun nothing ends the transaction around that write. */
const levelOf = (scope: Turn): Turn => (scope.parent && !scope.controls ? levelOf(scope.parent) : scope);

function beforeUndoing(caller: Turn): Promise<void> | undefined {
  if (caller.isAbandoned) return Promise.reject(rolledBack());
  const scope = levelOf(caller);
  // A statement that is on its way must arrive before the rollback, unless its own listener is the caller.
  const sent = scope.abandonWrites() && scope === caller ? latest.get(scope.runner)?.then(ignore, ignore) : undefined;
  if (!sent && !scope.settle(isWork)) return undefined;
  return refusing(scope, rolledBack, async () => {
    await sent;
    await scope.settle(isWork);
  });
}

async function refusing<T>(scope: Turn, refusal: () => Error, work: () => Promise<T>): Promise<T> {
  scope.refusal ??= refusal;
  try {
    return await work();
  } finally {
    if (scope.refusal === refusal) scope.refusal = undefined;
  }
}

/** Whether a transaction or a savepoint is begun or kept, or else rolled back. */
export type Intent = 'keep' | 'undo';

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
    if (wait) await wait;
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
    if (turn.isAwaited) setImmediate(() => turn.end());
    else turn.end();
  }
}

/** Gives the connection back to the pool once nothing is left that would use it. */
export function releaseAfterWrites(runner: QueryRunner, release: () => Promise<void>): Promise<void> {
  const scope = Turn.find(runner);
  const wait = scope?.settle(() => true);
  return scope && wait ? refusing(scope, released, () => wait.then(release)) : release();
}
