import { readDate, readTimeOfDay } from '../../constraints/calendar';
import type { Rounding, Table } from '../../database/table';
import { isObject } from '../../model/objects';
import { remember } from '../../model/remember';
import type { PlacedRule } from '../entities/entity-rules';
import type { ColumnMetadata } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import type { Change } from './change';
import { inputsOf } from './relevance';
import { round } from './round';
import { roundTime } from './round-time';

/** A column can give back another value than it was given: it rounds a number or a time, or splits a list at its commas. */

/** These values stand for the written ones in a view of the row. */
export type Replacements = ReadonlyMap<ColumnMetadata, unknown>;

const alteringColumns = new WeakMap<Table, WeakMap<object, readonly ColumnMetadata[]>>();

function alteringColumnsOf({ table, rules: { metadata } }: Change): readonly ColumnMetadata[] {
  const byEntity = remember(alteringColumns, table, () => new WeakMap());
  return remember(byEntity, metadata, () =>
    metadata.columns.filter(
      ({ type, databaseName }) => type === 'simple-array' || table.columns.get(databaseName)?.rounding,
    ),
  );
}

/** A number keeps its JavaScript type, unless a transformer is to read it. Gives the same value if nothing is rounded. */
function rounded(value: unknown, rounding: Rounding, asText: boolean): unknown {
  if (Array.isArray(value)) {
    const items = value.map((item) => rounded(item, rounding, asText));
    return items.some((item, index) => !Object.is(item, value[index])) ? items : value;
  }
  const text = value == null || isObject(value) ? undefined : round(String(value), rounding);
  if (text === undefined) return value;
  return typeof value === 'number' && !asText ? Number(text) : text;
}

function resplit(change: Change, column: ColumnMetadata, parameter: unknown): unknown {
  const [given, back] = [change.value(column), change.codec.hydrate(column, parameter)];
  return Array.isArray(given) && Array.isArray(back) && back.length !== given.length ? back : undefined;
}

/** Gives `undefined` where the column keeps the value as it is. */
function alteredValue(change: Change, column: ColumnMetadata): unknown {
  const parameter = change.preview(column);
  if (parameter == null || parameter instanceof SqlValue) return undefined;
  const live = change.table.columns.get(column.databaseName);
  if (!live?.rounding) return resplit(change, column, parameter);
  const stored = rounded(parameter, live.rounding, Boolean(column.transformer) && live.family === 'numeric');
  if (Object.is(stored, parameter)) return undefined;
  return column.transformer ? change.codec.hydrate(column, stored) : stored;
}

/** Gives the written values that their columns will alter, as they will be read back. */
export function alteredValues(change: Change): Replacements | undefined {
  let altered: Map<ColumnMetadata, unknown> | undefined;
  for (const column of alteringColumnsOf(change)) {
    const value = change.writes(column) ? alteredValue(change, column) : undefined;
    if (value !== undefined) (altered ??= new Map()).set(column, value);
  }
  return altered;
}

/** Gives `undefined` where the column keeps the value as it is, or no rule could read the result. */
function alteredTime(change: Change, column: ColumnMetadata): unknown {
  const parameter = change.preview(column);
  const live = change.table.columns.get(column.databaseName);
  if (parameter == null || parameter instanceof SqlValue || !(live ?? column.type === 'date')) return undefined;
  const stored = live ? roundTime(parameter, live) : parameter;
  if (stored === change.value(column)) return undefined;
  if (Array.isArray(stored)) return column.transformer ? undefined : stored;
  if (!(readDate(stored) ?? readTimeOfDay(stored))) return undefined;
  return column.transformer ? change.codec.hydrate(column, stored) : stored;
}

/** Gives the written dates and times that the rule compares, where their columns will cut or round them. */
export function alteredTimes(change: Change, { comparedTimes }: PlacedRule): Replacements | undefined {
  let altered: Map<ColumnMetadata, unknown> | undefined;
  for (const column of comparedTimes) {
    const value = change.writes(column) ? alteredTime(change, column) : undefined;
    if (value !== undefined) (altered ??= new Map()).set(column, value);
  }
  return altered;
}

const comparedDates = new WeakMap<PlacedRule, readonly ColumnMetadata[]>();
const NONE: readonly ColumnMetadata[] = [];

/** Gives the columns of dates and times that a rule with several inputs reads. */
export function comparedDatesOf(change: Change, placed: PlacedRule): readonly ColumnMetadata[] {
  if (placed.rule.quickTest || placed.ownKeys.length > 0) return NONE;
  return remember(comparedDates, placed, () =>
    [...new Set(inputsOf(change, placed).flatMap(({ kind, columns }) => (kind === 'relation' ? [] : columns)))].filter(
      (column) => change.codec.timeKindOf(column),
    ),
  );
}

function loadedDate(change: Change, column: ColumnMetadata): unknown {
  const parameter = change.preview(column);
  if (parameter instanceof SqlValue) return undefined;
  // TypeORM 0.3 sends the text of a `timestamptz` as it is.
  if (typeof parameter !== 'string' || change.codec.timeKindOf(column) !== 'instant') return parameter;
  return Number.isNaN(Date.parse(parameter)) ? undefined : new Date(parameter);
}

/**
 * A date may be written as a Date or as text, but is always read back in one form. Where the columns that a rule
 * compares would show both, this gives the written ones in that form.
 */
export function datesInOneForm(change: Change, columns: readonly ColumnMetadata[]): Replacements | undefined {
  let converted: Map<ColumnMetadata, unknown> | undefined;
  for (const column of columns) {
    const value = change.value(column);
    if (value == null || value instanceof SqlValue || !change.writes(column)) continue;
    const differs = (other: ColumnMetadata): boolean => {
      const theirs = change.value(other);
      if (theirs == null || theirs instanceof SqlValue) return false;
      return change.codec.timeKindOf(other) === change.codec.timeKindOf(column) && typeof theirs !== typeof value;
    };
    const back = columns.some(differs) ? loadedDate(change, column) : undefined;
    if (back != null && typeof back !== typeof value) (converted ??= new Map()).set(column, back);
  }
  return converted;
}
