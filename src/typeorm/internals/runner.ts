import type { DataSource, QueryRunner } from 'typeorm';

/** What TypeORM's query runners and drivers know, but do not publish. */

interface RunnerInternals {
  isTransactionActive: boolean;
  transactionDepth: number;
  readonly databaseConnection?: unknown;
  readonly driver: DriverInternals;
}

interface DriverInternals {
  readonly queryRunner?: unknown;
  readonly master: unknown;
  readonly connectedQueryRunners?: readonly QueryRunner[];
}

const internalsOf = (runner: QueryRunner): RunnerInternals => runner as unknown as RunnerInternals;

/** TypeORM 0.3 calls it `connection`. */
export function dataSourceOf(holder: object): DataSource {
  const { dataSource } = holder as { dataSource?: DataSource };
  return dataSource ?? (holder as { connection: DataSource }).connection;
}

/** SQLite's drivers give everyone the same runner, whose `release` does nothing. */
export const isShared = (runner: QueryRunner): boolean => internalsOf(runner).driver.queryRunner === runner;

/** Gives the driver's own connection object, once the runner has one. */
export const clientOf = (runner: QueryRunner): unknown => internalsOf(runner).databaseConnection;

export const poolOf = (runner: QueryRunner): unknown => internalsOf(runner).driver.master;

export const connectedRunnersOf = ({ driver }: DataSource): readonly QueryRunner[] =>
  (driver as unknown as DriverInternals).connectedQueryRunners ?? [];

export function markTransaction(runner: QueryRunner, isActive: boolean): void {
  Object.assign(internalsOf(runner), { isTransactionActive: isActive, transactionDepth: Number(isActive) });
}
