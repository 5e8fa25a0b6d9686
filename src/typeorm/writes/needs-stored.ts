import { isComparison } from '../../model/spec';
import { alwaysReadsRow, isSameDeclaration, namedInputs, readsColumns } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { fieldsOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import { kindOf } from '../lookups/kinds';
import type { Change } from '../rows/change';
import { inputsOf, isAbsent, isTouched } from '../rows/relevance';

/** Decides what must be read before the rules can run. */

export function isKnown(change: Change, column: ColumnMetadata): boolean {
  return change.writes(column) || change.storedValue(column) !== undefined;
}

export const isIncrement = (value: unknown): boolean => value instanceof SqlValue && value.increment !== undefined;

/** Whether a rule's result on the write can depend on the row that it meets. */
export function dependsOnStored(change: Change, placed: PlacedRule, alone = false): boolean {
  const { rule, ownKeys } = placed;
  if (alwaysReadsRow(placed)) return true;
  if (ownKeys.length > 0)
    return rule.spec.judge.type !== 'lookup' || kindOf(rule.spec).readsStored?.(change, placed, alone) !== false;
  const isReplaced = (column: ColumnMetadata): boolean =>
    change.writes(column) && !isIncrement(change.draft.values.get(column.databaseName));
  // Such a rule validates only a new value, and TypeORM has not read the old one of a patch or of a hidden column.
  const mayBeOld = (column: ColumnMetadata): boolean =>
    rule.spec.options.beforeListeners === true && (!change.draft.loaded || change.storedValue(column) === undefined);
  return namedInputs(placed).some((field) =>
    field.kind === 'collection'
      ? field !== placed.field && isAbsent(change, field)
      : field.columns.some((column) => !isReplaced(column) || mayBeOld(column)),
  );
}

/** An untouched rule of a save is validated on what TypeORM read, if that has all that the rule can see. */
function lacksInputs(change: Change, placed: PlacedRule): boolean {
  if (placed.rule.database || !readsColumns(placed) || isComparison(placed.rule.spec)) return false;
  const visible = placed.seesStored ? [...fieldsOf(change.rules.metadata).values()] : inputsOf(change, placed);
  return visible.some((field) => field.columns.some((column) => !isKnown(change, column)));
}

function ruleNeedsStored(change: Change, placed: PlacedRule, alone: boolean): boolean {
  const { extent } = change.draft;
  if (placed.acrossRows.length > 0) return false;
  if (extent === 'stored') return readsColumns(placed);
  if (extent === 'keys' && placed.ownKeys.length === 0) return false;
  if (isTouched(change, placed) || (placed.rule.spec.options.beforeListeners && isTouched(change.early, placed))) {
    return change.reachable.dynamic || dependsOnStored(change, placed, alone);
  }
  return extent === 'row' && !change.isOnlyChanged && lacksInputs(change, placed);
}

/** Whether the write would be validated otherwise if the row turned out to be this child entity. */
function differsAs(change: Change, child: Change): boolean {
  const inherited = change.reachable.rules;
  if (child.request !== change.request) return child.reachable.rules.length + inherited.length > 0;
  return child.reachable.rules.some(
    (placed) =>
      (change.draft.extent === 'stored' || isTouched(child, placed)) &&
      !inherited.some((other) => isSameDeclaration(placed, other)),
  );
}

/**
 * Whether the stored row must be read, under a lock, before an update or a remove is validated.
 *
 * @param alone no other row is updated in the same batch
 * @param isExempt tells the rules that can do without it this time
 */
export function needsStored(change: Change, alone = false, isExempt?: (placed: PlacedRule) => boolean): boolean {
  const { rules, dynamic } = change.reachable;
  if (rules.some((placed) => ruleNeedsStored(change, placed, alone) && (dynamic || !isExempt?.(placed)))) return true;
  if (change.mayWarn && needsStored(change.forWarnings(), alone)) return true;
  const { loaded, metadata } = change.draft;
  return !loaded && metadata.childEntityMetadatas.some((child) => differsAs(change, change.as(child)));
}
