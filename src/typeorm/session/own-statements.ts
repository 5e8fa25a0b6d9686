import { AsyncLocalStorage } from 'node:async_hooks';
import type { EntitySubscriberInterface, QueryRunner } from 'typeorm';
import { dataSourceOf } from '../internals/runner';

/**
 * Subscribers hear the statements that validation adds to a write, since one may prepare the connection for each, as
 * for a tenant. But if a subscriber answers a query with a write, it does not hear the additions to that write, or it
 * could answer those for ever.
 */

/** Marks the subscriber that this package adds. */
export const OWN_SUBSCRIBER = Symbol('typeorm-constraints');

/** They are known by their array of parameters, which TypeORM hands on as it is. */
const unheard = new WeakSet<object>();
const answering = new AsyncLocalStorage<true>();

const hearsQueries = (subscriber: EntitySubscriberInterface): boolean =>
  Boolean(subscriber.beforeQuery ?? subscriber.afterQuery) && !(OWN_SUBSCRIBER in subscriber);

/** A subscriber may choose a tenant or a role before each statement. */
export const preparesQueries = (runner: QueryRunner): boolean =>
  dataSourceOf(runner).subscribers.some(({ beforeQuery }) => beforeQuery !== undefined);

const DEAF = new Proxy({}, { get: () => () => undefined });

function withoutSubscribers(runner: QueryRunner): QueryRunner {
  return new Proxy(runner, {
    get(target, key) {
      const value: unknown = key === 'broadcaster' ? DEAF : Reflect.get(target, key);
      return key === 'connect' ? () => target.connect() : value;
    },
  });
}

/** The running code was called by a subscriber's `beforeQuery` or `afterQuery`. */
export const isAnsweringQuery = (): boolean => answering.getStore() === true;

/** Has TypeORM run any statement, on the runner or on a view of it that tells no subscriber. */
export function broadcastQuery<T>(runner: QueryRunner, parameters: unknown, query: (runner: QueryRunner) => T): T {
  if (!dataSourceOf(runner).subscribers.some(hearsQueries)) return query(runner);
  return unheard.has(parameters as object) ? query(withoutSubscribers(runner)) : answering.run(true, query, runner);
}

export function sendOwn(runner: QueryRunner, text: string, parameters?: unknown[]): Promise<unknown> {
  if (!isAnsweringQuery()) return runner.query(text, parameters);
  const marked = parameters ?? [];
  unheard.add(marked);
  return runner.query(text, marked);
}
