import type { Client, ClientConfig } from 'pg';
import { QueryRunnerAlreadyReleasedError } from 'typeorm';
import type { QueryRunner } from 'typeorm';
import type { DatabaseError } from '../../postgres/refusal';
import type { Query } from '../../postgres/sql';
import { statusOf } from '../../postgres/transaction-status';
import type { StatusSource } from '../../postgres/transaction-status';

import { asStatement } from '../writes/order';

/** What TypeORM's query runner and pg's client know, but do not publish. */

interface RunnerInternals {
  isTransactionActive: boolean;
  transactionDepth: number;
  readonly databaseConnection?: StatusSource;
  readonly driver: {
    readonly queryRunner?: unknown;
    readonly master: { readonly Client: typeof Client; readonly options: ClientConfig };
  };
}

const internalsOf = (runner: QueryRunner): RunnerInternals => runner as unknown as RunnerInternals;

/** SQLite's drivers give everyone the same runner, whose `release` does nothing. */
export const isShared = (runner: QueryRunner): boolean => internalsOf(runner).driver.queryRunner === runner;

export const clientOf = (runner: QueryRunner): StatusSource | undefined => internalsOf(runner).databaseConnection;

/** Also one that was begun with raw SQL. */
export function isInTransaction(runner: QueryRunner): boolean {
  return runner.isTransactionActive || statusOf(clientOf(runner)) !== 'idle';
}

/** Tells TypeORM of a transaction that it did not begin, so that a rule's own writes join it. */
export function markTransaction(runner: QueryRunner, isActive: boolean): void {
  Object.assign(internalsOf(runner), { isTransactionActive: isActive, transactionDepth: Number(isActive) });
}

const queryOn =
  (client: Pick<Client, 'query'>): Query =>
  async (sql, parameters) =>
    (await client.query(sql, parameters)).rows;

/** On the runner's connection, past TypeORM's logger and subscribers: for the catalog, and for values that may be bad. */
export function silentQuery(runner: QueryRunner): Query {
  const send: Query = async (sql, parameters) => {
    if (runner.isReleased) throw new QueryRunnerAlreadyReleasedError();
    return queryOn((await runner.connect()) as Client)(sql, parameters);
  };
  return (sql, parameters) =>
    asStatement(
      runner,
      () => false,
      () => send(sql, parameters),
    );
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
