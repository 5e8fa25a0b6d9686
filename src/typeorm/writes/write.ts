import type { Level } from '../../database/connection';
import { ConstraintViolationError } from '../../engine/errors';
import { Session } from '../session/session';
import type { Call } from '../session/session';
import type { MoveLog } from './moves/move-log';

/** What is known of a call before its first row is. */
export interface Circumstances {
  /** The caller has no transaction open, so the write is the only one of the transaction that it runs in. */
  readonly standsAlone: boolean;
  /** The caller asked for no transaction. */
  readonly refusesTransaction: boolean;
  /** It is a `save` that comes in several batches. */
  readonly inChunks: boolean;
}

/** One call of `save`, `update` or the like, from its first query to its last. */
export class Write extends Session {
  readonly circumstances: Circumstances;
  /** It is set while the write could break a rule across rows. */
  moves: MoveLog | undefined;
  private transaction: Level | undefined;

  constructor({ installation, runner, settings, warnings }: Call, circumstances: Circumstances) {
    super(installation, runner, settings, true, warnings);
    this.circumstances = circumstances;
  }

  get hasOwnTransaction(): boolean {
    return this.transaction !== undefined;
  }

  /** Opens a transaction if the plan wants one here and there is none. No other code opens one for a write. */
  beginIf(isPlanned: boolean): Promise<void> | undefined {
    const { dialect, connection } = this.database;
    if (!isPlanned || connection.inTransaction) return undefined;
    return dialect.begin(connection).then((level) => void (this.transaction = level));
  }

  /** Ends the transaction that `beginIf` opened, if it did. */
  async commit(): Promise<void> {
    await this.transaction?.commit();
    this.transaction = undefined;
  }

  /** Runs work that may call `beginIf`, and ends that transaction. */
  async transact<T>(work: () => Promise<T>): Promise<T> {
    try {
      const result = await work();
      if (this.transaction) await this.commit();
      return result;
    } catch (error) {
      // The first error says what went wrong. A failed rollback would only hide it.
      await this.transaction?.rollback().catch(() => undefined);
      this.transaction = undefined;
      throw error;
    }
  }

  /** Makes sure that what is sent next can be taken back. A write that stands alone goes with its transaction. */
  async beginUndoable(): Promise<Level | undefined> {
    await this.beginIf(true);
    return this.circumstances.standsAlone ? undefined : this.database.dialect.savepoint(this.database.connection);
  }

  /** Takes back what was sent since `beginUndoable`, and gives the error to throw. After a violation the transaction is usable. */
  async undo(savepoint: Level | undefined, error: unknown): Promise<unknown> {
    const isViolation = error instanceof ConstraintViolationError;
    // Any other error of the database aborts the transaction, as it does without validation.
    if (!savepoint || (!isViolation && this.database.dialect.enforcement?.isDatabaseError(error))) return error;
    const isUndone = await savepoint.rollback().then(
      () => true,
      () => false,
    );
    if (!isUndone || !isViolation || !error.transactionAborted) return error;
    return new ConstraintViolationError(error.violations, {
      truncated: error.truncated,
      driverError: error.driverError,
    });
  }

  async undoably<T>(work: () => Promise<T>): Promise<T> {
    const savepoint = await this.beginUndoable();
    let result: T;
    try {
      result = await work();
    } catch (error) {
      throw await this.undo(savepoint, error);
    }
    await savepoint?.commit();
    return result;
  }

  /** Undoes the work if it throws, unless the database has aborted the whole transaction. */
  async withSavepoint<T>(work: () => Promise<T>): Promise<T> {
    const { dialect, connection } = this.database;
    const savepoint = await dialect.savepoint(connection);
    let result: T;
    try {
      result = await work();
    } catch (error) {
      const isAborted =
        error instanceof ConstraintViolationError
          ? error.transactionAborted
          : dialect.enforcement?.isDatabaseError(error);
      if (!isAborted) await savepoint?.rollback().catch(() => undefined);
      throw error;
    }
    await savepoint?.commit();
    return result;
  }
}
