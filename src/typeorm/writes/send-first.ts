import type { QueryResult } from 'typeorm';
import type { KeyLocks } from '../../database/questions';
import type { RowLocks } from '../../database/rows';
import type { Amendments } from '../../database/statement';
import { ConstraintViolationError } from '../../engine/errors';
import { extend } from '../../model/objects';
import type { Statement } from '../drafts/statement';
import type { Batch } from '../lookups/kind';
import { validateColumns } from '../refusals/column-rules';
import { mapError } from '../refusals/map-error';
import type { Change } from '../rows/change';
import { batchOf } from './plan';
import type { Planned } from './plan';
import { Refused, Unsent, send } from './send';
import type { Sent } from './send';
import { RowValidation, validateRows } from './validate-rows';
import type { Write } from './write';

/**
 * Holds a validation at its lookups, where the database enforces all of them. If the write then goes through, they are
 * never sent. If it is refused, the validation goes on from there, and so ends just as if it had looked first.
 */

export interface Held {
  /** A batch takes these before its first row. */
  readonly locks: KeyLocks | undefined;
  /** Sends the lookups after all, and throws the violations, if there are any. */
  resume(): Promise<void>;
}

const isViolation = (error: unknown): boolean => error instanceof ConstraintViolationError;

/**
 * Validates the rows, and gives what is held back, if anything.
 *
 * @param mayHold is asked at the lookups, with whether the database enforces them
 */
export function validateOrHold(
  planned: Planned,
  mayHold: (isEnforced: boolean) => boolean,
  more?: Partial<Batch>,
): Promise<Held | undefined> {
  const { write, plan, changes } = planned;
  const validation = new RowValidation(write);
  const isReady = (isEnforced: boolean): boolean =>
    mayHold(isEnforced) && validation.awaitsOnlyLookups && !changes.some(({ postponed }) => postponed);
  return new Promise((resolve, reject) => {
    const hold = async (order: (locks: KeyLocks) => void): Promise<void> => {
      if ((await validateColumns(write, changes, () => true)).length > 0) return;
      const warning = validation.warn(batch);
      // A rule that only warns may begin a transaction, or have to wait for the written row.
      if (warning && !(await warning.then(() => isReady(true)))) return;
      const locks =
        plan.locks.ordersKeys && changes.length > 1 && !write.installation.reportOnly
          ? write.database.enforcement.keyLocks(false)
          : undefined;
      if (locks) order(locks);
      await new Promise<void>((proceed) => resolve({ locks, resume: () => (proceed(), ended) }));
    };
    const beforeLookups: Batch['beforeLookups'] = (isEnforced, order) =>
      isReady(isEnforced) ? hold(order) : undefined;
    const batch = Object.assign(batchOf(planned), more, { beforeLookups });
    const ended = validation.validate(batch).then(() => validation.conclude());
    ended.then(() => resolve(undefined), reject);
  });
}

/** Validates the rows in the way that the plan names. */
export async function validateFirst(planned: Planned, mayHold: () => boolean): Promise<Held | undefined> {
  if (planned.plan.way === 'send first') return validateOrHold(planned, (isEnforced) => isEnforced && mayHold());
  await validateRows(planned);
  return undefined;
}

/**
 * Gives the error for a write that was sent first and has failed: all its violations, or else what the database said.
 *
 * @param findViolations throws them
 */
export async function explainFailure(
  write: Write,
  error: unknown,
  findViolations: () => Promise<unknown>,
): Promise<unknown> {
  // It says nothing of the data, and a second wait would double the caller's timeout.
  if (error instanceof Refused && write.database.enforcement.isTransient(error.cause)) return error.cause;
  let changes: readonly Change[] | undefined;
  try {
    await write.transact(findViolations);
  } catch (found) {
    if (isViolation(found)) return found;
    if (found instanceof Unsent) changes = found.changes;
  }
  if (!(error instanceof Refused)) return error;
  return mapError(write, error.cause, { ...error.statement, changes: changes ?? error.statement.changes });
}

/** Validates and sends a builder's statement. */
export async function validateAndSend(
  planned: Planned,
  statement: Statement,
  sendValidated: () => Promise<Sent>,
): Promise<QueryResult> {
  const { write } = planned;
  const held = await validateFirst(planned, () => !write.database.connection.inTransaction);
  if (!held) return (await sendValidated()).result;
  let result: QueryResult;
  try {
    ({ result } = await send(extend(planned, { isTentative: true }), statement, locksOf(write, statement, held.locks)));
  } catch (error) {
    throw await explainFailure(write, error, held.resume);
  }
  // No foreign key has seen the values of an update that matched nothing.
  if (statement.kind === 'update' && result.affected === 0) await held.resume();
  return result;
}

export const locksOf = (
  write: Write,
  { metadata }: Statement,
  keys: KeyLocks | undefined,
  rows?: RowLocks,
): Amendments => (keys && (rows || !keys.isEmpty) ? { locks: { table: write.tableOf(metadata), keys, rows } } : {});
