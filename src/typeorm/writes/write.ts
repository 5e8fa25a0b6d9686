import type { QueryRunner } from 'typeorm';
import { isInTransaction } from '../adapter/connection';
import { currentSettings } from '../ambient';
import type { Installation } from '../installation';
import type { Change } from '../rows/change';
import { Session } from '../session';
import { holderOfTurn, inTurn } from './turns';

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

  static on(runner: QueryRunner | undefined): Write | undefined {
    const holder = runner && holderOfTurn(runner);
    return holder instanceof Write ? holder : undefined;
  }

  /** Runs the work in its turn on the caller's connection, or on one of its own. */
  static async run<T>(
    installation: Installation,
    given: QueryRunner | undefined,
    work: (write: Write) => Promise<T>,
  ): Promise<T> {
    const write = new Write(installation, given ?? installation.dataSource.createQueryRunner(), currentSettings());
    // Some drivers, SQLite's among them, give everyone the same runner.
    const shared = given !== undefined || !installation.isPostgres;
    try {
      return await inTurn(write, shared, () => write.perform(work));
    } finally {
      if (!given) await write.runner.release();
    }
  }

  private async perform<T>(work: (write: Write) => Promise<T>): Promise<T> {
    this.standsAlone = !isInTransaction(this.runner);
    try {
      const result = await work(this);
      if (this.opened) await this.commitIfOpened();
      return result;
    } catch (error) {
      // The first error says what went wrong. A failed rollback would only hide it.
      if (this.opened) await this.runner.rollbackTransaction().catch(() => undefined);
      throw error;
    }
  }

  /** Ends the transaction that `openTransaction` began, if it did. */
  async commitIfOpened(): Promise<void> {
    if (this.opened) await this.runner.commitTransaction();
    this.opened = false;
  }

  announce(): void {
    this.announcements++;
  }

  /** Opens a transaction for the rest of the write, if there is none. */
  openTransaction(): Promise<void> | undefined {
    if (isInTransaction(this.runner)) return undefined;
    this.opened = true;
    return this.runner.startTransaction();
  }

  override prepareDatabase(): Promise<void> | undefined {
    return this.refusesTransaction ? undefined : this.openTransaction();
  }

  /** Undoes the work if it throws what `undoes` accepts. TypeORM's own savepoints would fire transaction events. */
  async withSavepoint<T>(work: () => Promise<T>, undoes: (error: unknown) => boolean): Promise<T> {
    await this.query(`SAVEPOINT ${SAVEPOINT}`);
    let result: T;
    try {
      result = await work();
    } catch (error) {
      if (undoes(error)) {
        await this.query(`ROLLBACK TO SAVEPOINT ${SAVEPOINT}; RELEASE SAVEPOINT ${SAVEPOINT}`).catch(() => undefined);
      }
      throw error;
    }
    await this.query(`RELEASE SAVEPOINT ${SAVEPOINT}`);
    return result;
  }
}
