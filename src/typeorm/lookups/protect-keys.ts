import type { KeyLocks } from '../../database/questions';
import type { Session } from '../session/session';
import type { LaterCheck, LockPlan } from './kind';

/**
 * Takes the locks that protect keys with no index, or says why they would not.
 *
 * @param trustsSerializable no index could do better than the database's own check of such transactions
 */
export async function protectKeys(
  { database }: Session,
  plan: LockPlan,
  locks: KeyLocks,
  refuse: LaterCheck['refuse'],
  trustsSerializable = false,
): Promise<void> {
  const { connection } = database;
  const isolation = connection.inTransaction && plan.canProtect ? await locks.take(connection) : null;
  if (isolation === undefined || (trustsSerializable && isolation === 'SERIALIZABLE')) return;
  database.distrustSchema();
  throw refuse(isolation === null ? 'outside a transaction' : `under ${isolation}`);
}

/** Says why a lock on a scope or a name is no help at this isolation level, and which level to use. */
export function whyUnsafe(isolation: string): string {
  if (isolation.startsWith('READ '))
    return `under ${isolation}, because SERIALIZABLE is the default_transaction_isolation, and a transaction at that level does not see what this one commits. Use SERIALIZABLE for this transaction too`;
  return `under ${isolation}, where a transaction does not see what others commit. Use READ COMMITTED for this transaction, or SERIALIZABLE as the default_transaction_isolation of the database`;
}
