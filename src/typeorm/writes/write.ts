import type { QueryRunner } from 'typeorm';
import type { Query, Row } from '../../postgres/sql';
import { isInTransaction, isShared, markTransaction } from '../adapter/connection';
import { sendOwn } from '../adapter/own-statements';
import { currentSettings } from '../ambient';
import type { Installation } from '../installation';
import type { Change } from '../rows/change';
import { Session } from '../session';
import { asWrite } from './order';
import { Turn } from './turns';

const SAVEPOINT = 'typeorm_constraints';

/** One call of `save`, `update` or the like, from its first query to its last. */
export class Write extends Session {
  /** How many of its before-events the subscriber heard. TypeORM fires none for a write that is exempt from listeners. */
  announcements = 0;
  /** The caller asked for no transaction. */
  refusesTransaction = false;
  /** No transaction was open when it began, so it is the only write of the one that it runs in. */
  standsAlone = false;
  /** It comes in several batches, and so cannot name all its values before it locks the first. */
  inBatches = false;
  /** A save that has been judged, and whose own builders are running. */
  isSending = false;
  /** What was judged last, to trace a database error to its row. */
  changes: readonly Change[] = [];
  private opened = false;

  override readonly query: Query = (sql, parameters) => sendOwn(this.runner, sql, parameters, false) as Promise<Row[]>;

  static on(runner: QueryRunner | undefined): Write | undefined {
    return (runner && Turn.find(runner)?.owner) as Write | undefined;
  }

  /**
   * Runs the work on the caller's connection, or on one of its own.
   *
   * @param transacts TypeORM begins a transaction for it if there is none
   */
  static async run<T>(
    installation: Installation,
    given: QueryRunner | undefined,
    transacts: boolean,
    work: (write: Write) => Promise<T>,
  ): Promise<T> {
    const write = new Write(installation, given ?? installation.dataSource.createQueryRunner(), currentSettings());
    try {
      const ownsRunner = !given && !isShared(write.runner);
      return await asWrite(write.runner, { owner: write, ownsRunner, transacts }, () => {
        write.standsAlone = !isInTransaction(write.runner);
        return work(write);
      });
    } finally {
      if (!given) await write.runner.release();
    }
  }

  /** Runs work that may call `openTransaction`, and ends the transaction if it did. */
  async transact<T>(work: () => Promise<T>): Promise<T> {
    if (isInTransaction(this.runner)) return work();
    this.standsAlone = true;
    try {
      const result = await work();
      if (this.opened) await this.commitIfOpened();
      return result;
    } catch (error) {
      // The first error says what went wrong. A failed rollback would only hide it.
      if (this.opened) await this.close('ROLLBACK').catch(() => undefined);
      throw error;
    }
  }

  /** Ends the transaction that `openTransaction` began, if it did. */
  commitIfOpened(): Promise<void> | undefined {
    return this.opened ? this.close('COMMIT') : undefined;
  }

  private control(sql: string): Promise<unknown> {
    return sendOwn(this.runner, sql, undefined, true);
  }

  private async close(sql: 'COMMIT' | 'ROLLBACK'): Promise<void> {
    const { runner } = this;
    if (!this.installation.isPostgres) {
      await (sql === 'COMMIT' ? runner.commitTransaction() : runner.rollbackTransaction());
    } else {
      await this.control(sql).finally(() => markTransaction(runner, false));
    }
    this.opened = false;
  }

  announce(): void {
    this.announcements++;
  }

  /**
   * Opens a transaction, if there is none. The bare write has none, so this one fires no events and ignores the data
   * source's `isolationLevel`.
   */
  openTransaction(): Promise<void> | undefined {
    if (isInTransaction(this.runner)) return undefined;
    this.opened = true;
    if (!this.installation.isPostgres) return this.runner.startTransaction();
    return this.control('START TRANSACTION').then(() => markTransaction(this.runner, true));
  }

  override prepareDatabase(): Promise<void> | undefined {
    return this.refusesTransaction ? undefined : this.openTransaction();
  }

  /** Undoes the work if it throws what `undoes` accepts. TypeORM's own savepoints would fire transaction events. */
  async withSavepoint<T>(work: () => Promise<T>, undoes: (error: unknown) => boolean): Promise<T> {
    await this.control(`SAVEPOINT ${SAVEPOINT}`);
    let result: T;
    try {
      result = await work();
    } catch (error) {
      if (undoes(error)) {
        await this.control(`ROLLBACK TO SAVEPOINT ${SAVEPOINT}; RELEASE SAVEPOINT ${SAVEPOINT}`).catch(() => undefined);
      }
      throw error;
    }
    await this.control(`RELEASE SAVEPOINT ${SAVEPOINT}`);
    return result;
  }
}
