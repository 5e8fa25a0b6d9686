import { QueryRunnerAlreadyReleasedError } from 'typeorm';
import type { QueryRunner } from 'typeorm';
import type { Connection, Level, Query, ResultRow } from '../../database/connection';
import type { Dialect } from '../../database/dialect';
import { clientOf, dataSourceOf, markTransaction, poolOf } from '../internals/runner';
import { asStatement } from './order';
import { preparesQueries, sendOwn } from './own-statements';

export const isInTransaction = ({ clients }: Dialect, runner: QueryRunner): boolean =>
  runner.isTransactionActive || clients.statusOf(clientOf(runner)) !== 'idle';

/** A query runner, as a dialect uses it. */
export class RunnerConnection implements Connection {
  readonly query: Query;
  private readonly dialect: Dialect;
  private readonly runner: QueryRunner;

  /** @param isWrite its queries are additions to a write */
  constructor(dialect: Dialect, runner: QueryRunner, isWrite: boolean) {
    this.dialect = dialect;
    this.runner = runner;
    this.query = (text, parameters) =>
      (isWrite ? sendOwn(runner, text, parameters) : runner.query(text, parameters)) as Promise<ResultRow[]>;
  }

  get silentQuery(): Query {
    const { dialect, runner } = this;
    const send: Query = async (text, parameters) => {
      if (runner.isReleased) throw new QueryRunnerAlreadyReleasedError();
      return dialect.clients.queryOn(await runner.connect())(text, parameters);
    };
    return (text, parameters) =>
      asStatement(
        runner,
        () => false,
        () => send(text, parameters),
      );
  }

  get catalogQuery(): Query {
    return preparesQueries(this.runner) ? this.query : this.silentQuery;
  }

  get inTransaction(): boolean {
    return isInTransaction(this.dialect, this.runner);
  }

  get pool(): unknown {
    return poolOf(this.runner);
  }

  control(text: string): Promise<unknown> {
    return sendOwn(this.runner, text);
  }

  markTransaction(isActive: boolean): void {
    markTransaction(this.runner, isActive);
  }

  async beginNatively(): Promise<Level | undefined> {
    const { runner } = this;
    const support = dataSourceOf(runner).driver.transactionSupport;
    if (support === 'none' || (runner.isTransactionActive && support !== 'nested')) return undefined;
    await runner.startTransaction();
    return { commit: () => runner.commitTransaction(), rollback: () => runner.rollbackTransaction() };
  }
}
