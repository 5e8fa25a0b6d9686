import type { PlacedRule } from '../entities/entity-rules';
import type { Change } from '../rows/change';
import { checkHolding } from '../schema/held';

/**
 * Tells whether a check refuses every row that the rule would, so that the written row need not be read back for it.
 * In a transaction it still is, since the savepoint for that is what keeps the transaction usable after a refusal.
 */
export function isLeftToCheck({ session, table }: Change, placed: PlacedRule): boolean {
  const { installation, database } = session;
  if (installation.precheck === true || installation.reportOnly || database.connection.inTransaction) return false;
  return checkHolding(installation, table, placed)?.isExact ?? false;
}
