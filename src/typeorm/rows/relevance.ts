import { questionOf } from '../../constraints/database';
import type { Rule } from '../../model/rule';
import { isCascade, namedInputs, readsColumns } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { fieldsOf, readField } from '../entities/fields';
import type { ColumnMetadata, Field } from '../entities/fields';
import { literalDefaultOf } from '../entities/persist';
import { uniqueRuleOf } from '../lookups/unique-rule';
import type { Change } from './change';
import { SqlValue } from './draft';

/** Which rules a change concerns, and what must be read before they can run. */

/** Such a rule leaves alone a value that the write does not change. */
export const judgesOnlyNewValues = (rule: Rule): boolean => rule.database || Boolean(rule.spec.options.beforeListeners);

function inputsOf({ rules }: Change, { inputs }: PlacedRule): readonly Field[] {
  return inputs === 'all' ? [...fieldsOf(rules.metadata).values(), ...rules.transients] : inputs;
}

function isTouched(change: Change, placed: PlacedRule): boolean {
  return inputsOf(change, placed).some((field) => change.touches(field));
}

function isChanged(change: Change, placed: PlacedRule): boolean {
  return inputsOf(change, placed).some((field) => change.changes(field) || change.draft.relations?.has(field.path));
}

/** It is not in the row, and the caller did not give it. */
function isAbsent(change: Change, field: Field): boolean {
  if (field.kind !== 'transient' && field.kind !== 'collection') return false;
  return !change.collections?.has(field.path) && readField(change.draft.given, field) === undefined;
}

/** An omitted column whose value nothing here can tell. A generated key is left out: its absence says that a row is new. */
function isLeftToDatabase(change: Change, { kind, columns: [column] }: Field): boolean {
  if (kind !== 'column' || column.isGenerated || change.writes(column)) return false;
  return change.isFilledLater(column) && literalDefaultOf(change.driver, column) === undefined;
}

function concernsNewRow(change: Change, placed: PlacedRule): boolean {
  const { rule, field, uniques } = placed;
  if (uniques.length > 0) return true;
  if (field?.kind === 'column' && change.isFilledLater(field.columns[0])) return false;
  const takesDefault = (column: ColumnMetadata): boolean => !change.writes(column) && change.isFilledLater(column);
  if (field?.kind === 'relation' && field.columns.every(takesDefault)) return false;
  return rule.database || !namedInputs(placed).some((input) => isLeftToDatabase(change, input));
}

function concernsStoredRow(change: Change, placed: PlacedRule): boolean {
  const { extent } = change.draft;
  const { rule, field, uniques } = placed;
  const early = rule.spec.options.beforeListeners === true;
  if (field?.kind === 'column' && uniques.length === 0 && change.isFilledLater(field.columns[0])) return false;
  if (field && isAbsent(change, field)) return false;
  const absent = namedInputs(placed).filter((input) => isAbsent(change, input));
  if (absent.some((input) => input.kind === 'collection')) return false;
  if (extent === 'stored') return !early && absent.length === 0;
  if (extent === 'keys' && uniques.length === 0) return false;
  if (judgesOnlyNewValues(rule)) return isChanged(change, placed);
  return (extent === 'row' && absent.length === 0) || isTouched(change, placed);
}

export function concerns(change: Change, placed: PlacedRule): boolean {
  const { operation, extent } = change.draft;
  const isNew = operation === 'create' && extent !== 'stored';
  return isNew ? concernsNewRow(change, placed) : concernsStoredRow(change, placed);
}

/** An index alone judges the rule on this write, so there is nothing to run before the statement. */
export function isLeftToIndex({ session, table, draft }: Change, placed: PlacedRule): boolean {
  const { spec } = placed.rule;
  if (placed.uniques[0] !== spec || spec.reads === 'all' || !table || draft.extent === 'stored') return false;
  return !uniqueRuleOf(session, placed, spec).queries;
}

/** The collections that rules name as inputs, and that the write does not bring. A lazy one is never loaded. */
export function missingCollections(change: Change): Field[] {
  const { operation, extent } = change.draft;
  const wanted = change.reach.rules.flatMap((placed) => {
    if (isCascade(placed)) return [];
    if (extent === 'stored') return namedInputs(placed);
    if (operation !== 'update' || extent === 'keys' || !isTouched(change, placed)) return [];
    return namedInputs(placed).filter((input) => input !== placed.field && isAbsent(change, input));
  });
  return [...new Set(wanted)].filter((field) => field.kind === 'collection' && !field.relation?.isLazy);
}

function isKnown(change: Change, column: ColumnMetadata): boolean {
  return change.writes(column) || change.storedValue(column) !== undefined;
}

function uniqueNeedsStored(change: Change, placed: PlacedRule, alone: boolean): boolean {
  return placed.uniques.some((spec) => {
    const question = questionOf(spec);
    if (!change.table || (question?.type === 'unique' && typeof question.scope === 'function')) return true;
    const unique = uniqueRuleOf(change.session, placed, spec);
    if (!unique.queries) return false;
    // The row is then locked before its value is, as every other writer does it, and rows are locked in one order.
    return (
      !alone ||
      !unique.index ||
      !change.draft.loaded ||
      !unique.columns.every((column) => column.isDiscriminator || change.writes(column))
    );
  });
}

const isStep = (value: unknown): boolean => value instanceof SqlValue && value.step !== undefined;

/** Whether a rule's verdict on the write can depend on the row that it meets. */
export function dependsOnStored(change: Change, placed: PlacedRule, alone = false): boolean {
  const { rule, inputs, uniques, seesStored } = placed;
  if (seesStored || inputs === 'all') return true;
  if (uniques.length > 0) return rule.spec.judge.type !== 'lookup' || uniqueNeedsStored(change, placed, alone);
  const isReplaced = (column: ColumnMetadata): boolean =>
    change.writes(column) && !isStep(change.draft.values.get(column.databaseName));
  // Such a rule judges only a new value, and TypeORM has not read the old one of a patch or of a hidden column.
  const mayBeOld = (column: ColumnMetadata): boolean =>
    rule.spec.options.beforeListeners === true && (!change.draft.loaded || change.storedValue(column) === undefined);
  return inputs.some((field) =>
    field.kind === 'collection'
      ? field !== placed.field && isAbsent(change, field)
      : field.columns.some((column) => !isReplaced(column) || mayBeOld(column)),
  );
}

/** An untouched rule of a save is judged on what TypeORM read, if that has all that the rule can see. */
function lacksInputs(change: Change, placed: PlacedRule): boolean {
  if (placed.rule.database || !readsColumns(placed) || placed.rule.spec.judge.type === 'unchanged') return false;
  const visible = placed.seesStored ? [...fieldsOf(change.rules.metadata).values()] : inputsOf(change, placed);
  return visible.some((field) => field.columns.some((column) => !isKnown(change, column)));
}

function ruleNeedsStored(change: Change, placed: PlacedRule, alone: boolean): boolean {
  const { extent } = change.draft;
  if (extent === 'stored') return readsColumns(placed);
  if (extent === 'keys' && placed.uniques.length === 0) return false;
  if (isTouched(change, placed) || (placed.rule.spec.options.beforeListeners && isTouched(change.early, placed))) {
    return change.reach.dynamic || dependsOnStored(change, placed, alone);
  }
  return extent === 'row' && lacksInputs(change, placed);
}

function isSameDeclaration({ rule, holder }: PlacedRule, other: PlacedRule): boolean {
  const isSamePlace =
    rule.owner === other.rule.owner && rule.property === other.rule.property && holder.prefix === other.holder.prefix;
  return isSamePlace && rule.spec.judge === other.rule.spec.judge && rule.spec.params === other.rule.spec.params;
}

/** Whether the write would be judged otherwise if the row turned out to be this child entity. */
function differsAs(change: Change, child: Change): boolean {
  const inherited = change.reach.rules;
  if (child.request !== change.request) return child.reach.rules.length + inherited.length > 0;
  return child.reach.rules.some(
    (placed) =>
      (change.draft.extent === 'stored' || isTouched(child, placed)) &&
      !inherited.some((other) => isSameDeclaration(placed, other)),
  );
}

/**
 * Whether the stored row must be read, under a lock, before an update or a remove is judged.
 *
 * @param alone no other row is updated in the same batch
 */
export function needsStored(change: Change, alone = false): boolean {
  if (change.reach.rules.some((placed) => ruleNeedsStored(change, placed, alone))) return true;
  const { loaded, metadata } = change.draft;
  return !loaded && metadata.childEntityMetadatas.some((child) => differsAs(change, change.as(child)));
}
