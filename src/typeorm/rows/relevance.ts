import { questionOf } from '../../constraints/database';
import type { Change } from './change';
import { SqlValue } from './draft';
import { isCascade } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { familyOf, fieldsOf, readField } from '../entities/fields';
import type { ColumnMetadata, Field } from '../entities/fields';
import { uniqueRuleOf } from '../lookups/unique-rule';

/** Which rules a change concerns, and what must be read before they can run. */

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

const namedInputs = ({ inputs, field }: PlacedRule): readonly Field[] =>
  inputs === 'all' ? (field ? [field] : []) : inputs;

export function concerns(change: Change, placed: PlacedRule): boolean {
  const { operation, extent } = change.draft;
  const { rule, field } = placed;
  const early = rule.spec.options.beforeListeners === true;
  if (field?.kind === 'column' && placed.uniques.length === 0 && change.isFilledLater(field.columns[0])) return false;
  if (operation === 'create' && extent !== 'stored') {
    return (
      field?.kind !== 'relation' ||
      placed.uniques.length > 0 ||
      field.columns.some((column) => change.writes(column) || !change.isFilledLater(column))
    );
  }
  if (field && isAbsent(change, field)) return false;
  const absent = namedInputs(placed).filter((input) => isAbsent(change, input));
  if (absent.some((input) => input.kind === 'collection')) return false;
  if (extent === 'stored') return !early && absent.length === 0;
  if (extent === 'keys' && placed.uniques.length === 0) return false;
  if (early || rule.database) return isChanged(change, placed);
  return (extent === 'row' && absent.length === 0) || isTouched(change, placed);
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

/** Whether a rule's verdict on the write can depend on the row that it meets. */
export function dependsOnStored(change: Change, placed: PlacedRule, alone = false): boolean {
  if (
    placed.rule.spec.judge.type === 'lookup' &&
    placed.uniques.length > 0 &&
    !placed.seesStored &&
    placed.inputs !== 'all'
  ) {
    return uniqueNeedsStored(change, placed, alone);
  }
  if (placed.seesStored || placed.inputs === 'all' || placed.uniques.length > 0) return true;
  if (placed.rule.spec.options.beforeListeners && !change.draft.loaded) return true;
  return placed.inputs.some((field) =>
    field.kind === 'collection'
      ? field !== placed.field && isAbsent(change, field)
      : field.columns.some((column) => !change.writes(column) || isStep(change.draft.values.get(column.databaseName))),
  );
}

const isStep = (value: unknown): boolean => value instanceof SqlValue && value.step !== undefined;

function ruleNeedsStored(change: Change, placed: PlacedRule, alone: boolean): boolean {
  const { extent } = change.draft;
  if (extent === 'stored') return !isCascade(placed) || placed.field?.kind === 'column';
  if (extent === 'keys' && placed.uniques.length === 0) return false;
  if (isTouched(change, placed) || (placed.rule.spec.options.beforeListeners && isTouched(change.early, placed))) {
    return change.reach.dynamic || dependsOnStored(change, placed, alone);
  }
  // An untouched rule of a save is judged on what TypeORM read, if that has its inputs.
  if (extent !== 'row' || placed.rule.database || (isCascade(placed) && placed.field?.kind !== 'column')) return false;
  return !inputsOf(change, placed).every((field) => field.columns.every((column) => isKnown(change, column)));
}

/**
 * Whether the stored row must be read, under a lock, before an update or a remove is judged.
 *
 * @param alone no other row is updated in the same batch
 */
export function needsStored(change: Change, alone = false): boolean {
  if (change.reach.rules.some((placed) => ruleNeedsStored(change, placed, alone))) return true;
  if (change.draft.loaded) return false;
  // The row may turn out to be a child entity, with more rules than its parent has.
  const own = new Set(change.reach.rules.map(({ rule }) => rule.spec.judge));
  return familyOf(change.draft.metadata)
    .slice(1)
    .some((metadata) => {
      const child = change.as(metadata);
      if (child.request !== change.request) return child.reach.rules.length + own.size > 0;
      return child.reach.rules.some(
        (placed) => !own.has(placed.rule.spec.judge) && (change.draft.extent === 'stored' || isTouched(child, placed)),
      );
    });
}
