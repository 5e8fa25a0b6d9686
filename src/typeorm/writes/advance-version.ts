import type { Subject as SavedRow } from 'typeorm/persistence/Subject';
import type { Statement } from '../drafts/statement';
import type { ColumnMetadata } from '../entities/fields';
import type { Change } from '../rows/change';
import { isStoredVersion } from '../rows/given-version';

/**
 * TypeORM moves a version on only if the write does not set it. Under `NotStale` a caller gives it to say what it has
 * read, and writing it back would let the next stale write pass. So such a write gets the next version all the same.
 */

function restatedBy(change: Change): ColumnMetadata[] {
  if (!change.rules.hasVersionRules || change.draft.operation !== 'update' || !change.stored) return [];
  if (change.session.installation.reportOnly) return [];
  return change.reachable.rules.flatMap(({ version }) => {
    const column = version?.columns[0];
    const isAutomatic = column && (column.isVersion || column.isUpdateDate);
    return isAutomatic && change.writes(column) && isStoredVersion(change, column, change.value(column)) ? column : [];
  });
}

export function advanceSaved(changes: readonly Change[], savedRows: readonly SavedRow[]): void {
  let byId: Map<unknown, SavedRow> | undefined;
  for (const change of changes) {
    const columns = restatedBy(change);
    if (columns.length === 0) continue;
    byId ??= new Map(savedRows.map((saved) => [saved.identifier, saved]));
    const saved = byId.get(change.draft.identifier) as SavedRow;
    saved.changeMaps = saved.changeMaps.filter(({ column }) => !column || !columns.includes(column));
  }
}

/** @param matched some of the rows that the update matches */
export function advanceUpdated(statement: Statement, matched: readonly Change[]): void {
  for (const column of new Set(matched.flatMap(restatedBy))) statement.replace(column, undefined);
}

/** A column that a proposed row leaves out is overwritten with its default, which for a version is 1. */
export function advanceUpserted(statement: Statement, changes: readonly Change[]): void {
  changes.forEach((change, row) => {
    const columns = restatedBy(change);
    const isOther = (column: ColumnMetadata): boolean => !columns.includes(column) && change.changesColumn(column);
    // The statement's own condition may be there to skip a row that does not change.
    if (columns.length === 0 || (statement.isConditional && !change.rules.metadata.columns.some(isOther))) return;
    for (const column of columns) {
      const stored = change.stored?.text(column.databaseName) ?? 0;
      statement.replace(column, column.isVersion ? String(BigInt(stored) + 1n) : undefined, row);
    }
  });
}
