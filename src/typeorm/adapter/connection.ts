import type { Client, ClientConfig } from 'pg';
import type { QueryRunner } from 'typeorm';
import type { DatabaseError } from '../../postgres/refusal';
import type { Query } from '../../postgres/sql';

/** What TypeORM's query runner and pg's client know, but do not publish. */

interface RunnerInternals {
  readonly transactionDepth: number;
  readonly databaseConnection?: { getTransactionStatus?(): string | null };
  readonly driver: { readonly master: { readonly Client: typeof Client; readonly options: ClientConfig } };
}

const internalsOf = (runner: QueryRunner): RunnerInternals => runner as unknown as RunnerInternals;

/** 1 in a transaction, and one more for each savepoint. */
export const depthOf = (runner: QueryRunner): number => internalsOf(runner).transactionDepth;

/** Also one that was begun with raw SQL, where pg is recent enough to tell. */
export function isInTransaction(runner: QueryRunner): boolean {
  const status = internalsOf(runner).databaseConnection?.getTransactionStatus?.();
  return runner.isTransactionActive || status === 'T' || status === 'E';
}

const queryOn =
  (client: Pick<Client, 'query'>): Query =>
  async (sql, parameters) =>
    (await client.query(sql, parameters)).rows;

/** On the runner's connection, past TypeORM's logger and subscribers: for the catalog, and for values that may be bad. */
export function silentQuery(runner: QueryRunner): Query {
  return async (sql, parameters) => queryOn((await runner.connect()) as Client)(sql, parameters);
}

const SPARE_TIMEOUT_MS = 3000;

/** After an error. An aborted transaction cannot ask anything, and the pool may have no other connection to give. */
export async function withSpareConnection<T>(runner: QueryRunner, work: (query: Query) => Promise<T>): Promise<T> {
  if (!isInTransaction(runner)) return work(silentQuery(runner));
  const { Client: PoolClient, options } = internalsOf(runner).driver.master;
  // The pool hides the password from a spread.
  const client = new PoolClient({
    ...options,
    password: options.password,
    connectionTimeoutMillis: SPARE_TIMEOUT_MS,
    query_timeout: SPARE_TIMEOUT_MS,
  });
  client.on('error', () => undefined);
  try {
    await client.connect();
    return await work(queryOn(client));
  } finally {
    await client.end().catch(() => undefined);
  }
}

/** pg's error, bare or inside TypeORM's `QueryFailedError`. */
export function databaseErrorOf(thrown: unknown): DatabaseError | undefined {
  const wrapper = thrown as { driverError?: unknown; severity?: unknown } | null | undefined;
  const error = (wrapper?.driverError ?? wrapper) as (DatabaseError & { severity?: unknown }) | undefined;
  return typeof error?.code === 'string' && error.severity !== undefined ? error : undefined;
}

/** The promises of the subscribers that hear the event which is being broadcast. */
export const broadcast: { promises: readonly Promise<unknown>[] | undefined } = { promises: undefined };

/**
 * Called while an event is heard. Its result, called once the broadcast is over, waits for the other subscribers and
 * tells whether they all succeeded. TypeORM adds the caller's own promise next, which is left out.
 */
export function otherListeners(): () => Promise<boolean> | undefined {
  const { promises = [] } = broadcast;
  const own = promises.length;
  return () => {
    const others = promises.filter((_, index) => index !== own);
    return others.length === 0
      ? undefined
      : Promise.allSettled(others).then((all) => all.every(({ status }) => status === 'fulfilled'));
  };
}
