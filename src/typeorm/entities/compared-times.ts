import { NoneOf } from '../../constraints/choice';
import { GreaterThanProperty, LessThanProperty } from '../../constraints/compare';
import { NotNull } from '../../constraints/presence';
import { Future, FutureOrPresent, Past, PastOrPresent } from '../../constraints/time';
import type { Rule } from '../../model/rule';
import { withParts } from '../../model/spec';
import type { ColumnMetadata, Field } from './fields';

/**
 * A column cuts a time to its day, or rounds its seconds. These built-in rules must hold for the result too. A rule of
 * the user's is left out, since it may not expect text where it was given a Date.
 */
const COLUMN_TYPES = new Map<object, RegExp>([
  [GreaterThanProperty, /^(date$|time)/],
  [LessThanProperty, /^(date$|time)/],
  // It takes no Date, which is what a timestamp is read back as.
  [NoneOf, /^(date|time|time without time zone)$/],
  // A column may round `new Date()` into the future, where it stays for less than a second.
  ...[Past, PastOrPresent, Future, FutureOrPresent].map((kind) => [kind, /^date$/] as const),
]);

/** Gives the columns of dates and times whose stored values the rule must pass. */
export function comparedTimesOf(rule: Rule, inputOf: (name: string) => Field): ColumnMetadata[] {
  const parts = withParts(rule.spec).filter(({ kind, judge }) => kind !== NotNull && !('parts' in judge));
  if (rule.property === undefined || parts.length === 0) return [];
  const isCompared = ({ type }: ColumnMetadata): boolean =>
    parts.every(({ kind }) => COLUMN_TYPES.get(kind)?.test(type === Date ? 'timestamp' : String(type)));
  return [rule.property, ...parts.flatMap(({ kind, reads = [] }) => (COLUMN_TYPES.has(kind) ? reads : []))]
    .map(inputOf)
    .flatMap(({ kind, columns }) => (kind === 'column' ? columns : []))
    .filter(isCompared);
}
