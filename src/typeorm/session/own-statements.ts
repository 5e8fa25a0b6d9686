import { AsyncLocalStorage } from 'node:async_hooks';
import type { EntitySubscriberInterface, QueryRunner } from 'typeorm';
import { dataSourceOf } from '../internals/runner';

/**
 * The statements that validation adds to a write. TypeORM logs them, but subscribers hear only those that begin or end
 * a transaction or a savepoint: a subscriber that prepares a connection, as for a tenant, then does so before our reads.
 */

/** By the array of parameters, which TypeORM hands on as it is. */
const unheard = new WeakSet<object>();
const answering = new AsyncLocalStorage<true>();

/** Marks the subscriber that this package adds. */
export const OWN_SUBSCRIBER = Symbol('typeorm-constraints');

const hearsQueries = (subscriber: EntitySubscriberInterface): boolean =>
  Boolean(subscriber.beforeQuery ?? subscriber.afterQuery) && !(OWN_SUBSCRIBER in subscriber);

const DEAF = new Proxy({}, { get: () => () => undefined });

/** The runner on which TypeORM is to run a statement: itself, or a view of it that tells no subscriber. */
export function audienceOf(runner: QueryRunner, parameters: unknown): QueryRunner {
  if (!unheard.has(parameters as object)) return runner;
  return new Proxy(runner, {
    get(target, key) {
      const value: unknown = key === 'broadcaster' ? DEAF : Reflect.get(target, key);
      return key === 'connect' ? () => target.connect() : value;
    },
  });
}

export function sendOwn(
  runner: QueryRunner,
  sql: string,
  parameters: unknown[] | undefined,
  isHeard: boolean,
): Promise<unknown> {
  if (!dataSourceOf(runner).subscribers.some(hearsQueries)) return runner.query(sql, parameters);
  // A subscriber that answers such a statement with a write would otherwise be told of that write's, for ever.
  if (isHeard && !answering.getStore()) return answering.run(true, () => runner.query(sql, parameters));
  const marked = parameters ?? [];
  unheard.add(marked);
  return runner.query(sql, marked);
}
