import { TypeORMError } from 'typeorm';
import type { QueryRunner } from 'typeorm';
import { trafficOn } from './traffic';
import { Turn } from './turns';

/** Runs writes and statements in their turns on a connection. */

export const rolledBack = (): Error =>
  new TypeORMError('The write was stopped, because the transaction that it was called in has been rolled back.');

export async function enter(turn: Turn, wait: Promise<void> | undefined): Promise<void> {
  await wait;
  if (turn.isAbandoned) throw rolledBack();
}

interface TurnOptions {
  /** The runner was created for this write, and nobody else has it. */
  readonly ownsRunner?: boolean;
  /** It begins a transaction if it finds none, so it must not take another write's for the caller's. */
  readonly transacts: boolean;
  readonly inTransaction: boolean;
}

/** Runs one call of `save`, `update` or the like. Unless it has to wait, the work starts at once, as TypeORM's does. */
export async function asWrite<T>(runner: QueryRunner, options: TurnOptions, work: () => Promise<T>): Promise<T> {
  const scope = Turn.on(runner);
  if (scope.isAbandoned) throw rolledBack();
  if (scope.refusal) throw scope.refusal();
  const standsAlone = options.transacts && (!options.inTransaction || scope.blocker?.controls);
  const turn = scope.begin('write');
  if (options.ownsRunner) scope.sole = turn;
  try {
    const late = scope.writesWaitFor;
    const wait = late
      ? late.then(() => (options.transacts ? turn.hold() : undefined))
      : standsAlone
        ? turn.hold()
        : undefined;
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

/** Gives a way to begin a transaction for the running write without waiting: all that follows is sent after it. */
export function openerOn(runner: QueryRunner): (begin: () => Promise<void>) => Promise<void> {
  const scope = Turn.on(runner);
  return (begin) => {
    const section = scope.begin('section');
    // It counts as traffic, or a query could take the wait for a stall and go first.
    return dispatch(section, () => inSection(section, begin)).finally(() => section.end());
  };
}

function dispatch<T>(turn: Turn, send: () => Promise<T>): Promise<T> {
  if (turn.isAbandoned) return Promise.reject(rolledBack());
  const result = send();
  trafficOn(turn.runner).add(result);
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
  if (scope.isAbandoned || (scope.kind !== 'write' && scope.parent && !scope.blocker && !scope.statementsWaitFor))
    return dispatch(scope, send);
  const turn = scope.begin('statement');
  const go = (): Promise<T> => turn.run(() => dispatch(turn, send));
  const wait = scope.statementsWaitFor?.then(() => turn.hold()) ?? turn.hold();
  const result = wait ? (onlyReads() ? trafficOn(runner).untilStalled(wait) : wait).then(go) : go();
  return result.finally(() => turn.end());
}
