import { ConstraintViolationError } from '../../engine/errors';
import { databaseErrorOf } from '../adapter/connection';
import type { Write } from './write';

/** Savepoints are spelt differently on each driver, so TypeORM makes them. */
async function inNestedTransaction({ runner, installation }: Write, work: () => Promise<void>): Promise<void> {
  if (installation.dataSource.driver.transactionSupport !== 'nested' || !runner.isTransactionActive) return work();
  await runner.startTransaction();
  try {
    await work();
  } catch (error) {
    await runner.rollbackTransaction().catch(() => undefined);
    throw error;
  }
  await runner.commitTransaction();
}

/** In the caller's transaction, a refused chunk must take the earlier ones with it. */
export async function allOrNothing(write: Write, work: () => Promise<void>): Promise<void> {
  if (write.installation.dataSource.driver.transactionSupport === 'none') return work();
  if (write.standsAlone) {
    if (write.refusesTransaction) await write.openTransaction();
    return work();
  }
  if (!write.installation.isPostgres) return inNestedTransaction(write, work);
  return write.withSavepoint(work, (error) =>
    error instanceof ConstraintViolationError ? !error.transactionAborted : !databaseErrorOf(error),
  );
}
