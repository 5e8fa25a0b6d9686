import type { Rule } from '../../model/rule';
import { withParts } from '../../model/spec';
import { isCascade, namedInputs } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { fieldsOf, readField } from '../entities/fields';
import type { ColumnMetadata, Field } from '../entities/fields';
import { UNKNOWN } from '../entities/sql-value';
import type { Change } from './change';
import { givenVersion } from './given-version';
import { canValidate } from './needed-columns';

/** Decides which rules a change concerns. */

/** Such a rule leaves alone a value that the write does not change. */
export const validatesOnlyNewValues = (rule: Rule): boolean =>
  rule.database || Boolean(rule.spec.options.beforeListeners);

export function inputsOf({ rules }: Change, { inputs }: PlacedRule): readonly Field[] {
  return inputs === 'all' ? [...fieldsOf(rules.metadata).values(), ...rules.transients] : inputs;
}

const givesVersion = (change: Change, { version }: PlacedRule): boolean =>
  version !== undefined && givenVersion(change, version) !== undefined;

export function isTouched(change: Change, placed: PlacedRule): boolean {
  return givesVersion(change, placed) || inputsOf(change, placed).some((field) => change.touches(field));
}

function isChanged(change: Change, placed: PlacedRule): boolean {
  return inputsOf(change, placed).some((field) => change.changes(field) || change.draft.relations?.has(field.path));
}

/** It is not in the row, and the caller did not give it. */
export function isAbsent(change: Change, field: Field): boolean {
  if (field.kind !== 'transient' && field.kind !== 'collection') return false;
  return !change.collections?.has(field.path) && readField(change.draft.given, field) === undefined;
}

/** An omitted column whose value nothing here can tell. A generated key is left out: its absence says that a row is new. */
function isLeftToDatabase(change: Change, { kind, columns: [column] }: Field): boolean {
  if (kind !== 'column' || column.isGenerated || change.writes(column)) return false;
  return change.isFilledLater(column) && change.codec.literalDefault(column) === undefined;
}

function concernsNewRow(change: Change, placed: PlacedRule): boolean {
  const { rule, field, ownKeys } = placed;
  if (ownKeys.length > 0) return true;
  if (field?.kind === 'column' && change.isFilledLater(field.columns[0])) return false;
  const takesDefault = (column: ColumnMetadata): boolean => !change.writes(column) && change.isFilledLater(column);
  if (field?.kind === 'relation' && field.columns.every(takesDefault)) return false;
  return rule.database || !namedInputs(placed).some((input) => isLeftToDatabase(change, input));
}

function concernsStoredRow(change: Change, placed: PlacedRule): boolean {
  const { extent } = change.draft;
  const { rule, field, ownKeys } = placed;
  const early = rule.spec.options.beforeListeners === true;
  if (givesVersion(change, placed)) return true;
  if (rule.spec.judge.type === 'current') return false;
  if (field?.kind === 'column' && ownKeys.length === 0 && change.isFilledLater(field.columns[0])) return false;
  if (field && isAbsent(change, field)) return false;
  const absent = namedInputs(placed).filter((input) => isAbsent(change, input));
  if (absent.some((input) => input.kind === 'collection')) return false;
  if (extent === 'stored') return !early && absent.length === 0;
  if (extent === 'keys' && ownKeys.length === 0) return false;
  if (validatesOnlyNewValues(rule) || change.isOnlyChanged) return isChanged(change, placed);
  return (extent === 'row' && absent.length === 0) || isTouched(change, placed);
}

/** Other rules trust a column's default, but the state in which a row starts is the very thing that this one is about. */
function mayStartWrongly(change: Change, { rule, field }: PlacedRule): boolean {
  const column = rule.seesStored && field?.kind === 'column' ? field.columns[0] : undefined;
  if (!column || change.writes(column) || !change.isFilledLater(column)) return false;
  const start = change.codec.literalDefault(column) ?? UNKNOWN;
  return withParts(rule.spec).some(({ judge }) => judge.type === 'transition' && judge.refuseStep(undefined, start));
}

/** The rule names a value that this write leaves to the database: a computed column, or a default in SQL. */
export function awaitsDatabase(change: Change, placed: PlacedRule): boolean {
  const { operation, extent } = change.draft;
  // Only an index can enforce a key that holds such a value.
  if (extent === 'stored' || extent === 'keys' || placed.ownKeys.length > 0) return false;
  const isNew = operation === 'create' && !placed.rule.database;
  if (operation === 'create' && mayStartWrongly(change, placed)) return true;
  if (placed.rule.spec.judge.type === 'current') return false;
  return namedInputs(placed).some(
    (input) =>
      input.kind === 'column' &&
      (change.recomputes(input.columns[0]) || (isNew && input !== placed.field && isLeftToDatabase(change, input))),
  );
}

export function concerns(change: Change, placed: PlacedRule): boolean {
  const { operation, extent } = change.draft;
  const isNew = operation === 'create' && extent !== 'stored';
  if (isNew) return concernsNewRow(change, placed);
  return concernsStoredRow(change, placed) && canValidate(change, placed, () => isTouched(change, placed));
}

/** The collections that rules name as inputs, and that the write does not bring. A lazy one is never loaded. */
export function missingCollections(change: Change): Field[] {
  const { operation, extent } = change.draft;
  const wanted = change.reachable.rules.flatMap((placed) => {
    if (isCascade(placed)) return [];
    if (extent === 'stored') return namedInputs(placed);
    if (operation !== 'update' || extent === 'keys' || !isTouched(change, placed)) return [];
    return namedInputs(placed).filter((input) => input !== placed.field && isAbsent(change, input));
  });
  return [...new Set(wanted)].filter((field) => field.kind === 'collection' && !field.relation?.isLazy);
}
