import type { Constraint, CrossFieldConstraint, NameIn } from '../model/constraint';
import type { Fields } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { readNamed } from '../model/objects';
import type { BuiltInReport, ConstraintOptions, Judge, Validate } from '../model/spec';
import { builtIn } from './built-in';
import { compareMoments, readDate, readTimeOfDay, whyNoDate, zoneOf } from './calendar';
import type { Zone } from './calendar';
import { compareDecimals, toDecimal, whyNoNumber } from './decimal';
import type { Numeric } from './decimal';
import { isName } from './values';

interface ComparisonOptions<O = Fields> extends ConstraintOptions<O> {
  /** This says whether equal values pass. The default is `false`. */
  readonly inclusive?: boolean;
  /** This is an IANA name, for a string with no offset that meets a Date or a string with one. The default is `'UTC'`. */
  readonly timeZone?: string;
}

/** PostgreSQL gives `infinity` for an open end, of numbers and dates alike. Any other value gives 0. */
function endOf(value: unknown): number {
  const text = typeof value === 'string' || typeof value === 'number' ? String(value) : '';
  return /^[+-]?infinity$/i.test(text) ? (text.startsWith('-') ? -1 : 1) : 0;
}

/** The result is negative, zero or positive, as `a` is below, at or above `b`. It is NaN if they are not of one kind. */
function compare(a: unknown, b: unknown, zone: Zone): number {
  if (typeof a === 'number' && typeof b === 'number') return a === b ? 0 : a - b;
  const [first, second] = [toDecimal(a), toDecimal(b)];
  if (first && second) return compareDecimals(first, second);
  for (const read of [readDate, readTimeOfDay]) {
    const [one, other] = [read(a), read(b)];
    if (one && other) return compareMoments(one, other, zone);
  }
  const isOnScale = (value: unknown): boolean => Boolean(endOf(value) || toDecimal(value) || readDate(value));
  return (endOf(a) || endOf(b)) && isOnScale(a) && isOnScale(b) ? endOf(a) - endOf(b) : NaN;
}

/** The other value shows which form is expected. */
function whyNotComparable(value: unknown, other: unknown): string {
  if (toDecimal(other)) return whyNoNumber(value) as string;
  if (readDate(other)) return whyNoDate(value) as string;
  return readTimeOfDay(other) ? 'Unreadable.time' : 'Unreadable.comparison';
}

/** `side` is 1 where the value must be the greater one, and -1 where it must be the lesser. */
function compared(
  kind: object,
  code: string,
  side: 1 | -1,
  property: string,
  options: object,
): Constraint<Numeric | Date> {
  const { inclusive = false, timeZone }: ComparisonOptions = { ...options };
  const zone = zoneOf(timeZone ?? 'UTC');
  demand(code, isName(property), `it needs the name of the other property: ${code}('start').`);
  demand(code, typeof inclusive === 'boolean', '"inclusive" must be true or false.');
  demand(code, zone, `"timeZone" must be an IANA name, such as 'Europe/Berlin'.`);

  const validate: Validate = (value, ctx) => {
    const other = readNamed(ctx.object, property);
    if (other == null) return true;
    const distance = side * compare(value, other, zone);
    if (Number.isNaN(distance)) ctx.report({ unreadable: whyNotComparable(value, other) } as BuiltInReport);
    return inclusive ? distance >= 0 : distance > 0;
  };
  const variant = (value: unknown): string | undefined => {
    const isTime = readDate(value) ?? readTimeOfDay(value);
    return inclusive ? (isTime ? 'inclusive.time' : 'inclusive') : isTime && 'time';
  };
  const judge: Judge = { type: 'function', validate, stateless: true };
  return builtIn(kind, code, options, judge, {
    params: { property, inclusive, timeZone },
    own: ['inclusive', 'timeZone'],
    reads: [property],
    only: 'property',
    variant,
  });
}

/**
 * The value is greater, or later, than that of another property. It compares numbers, bigints and decimal strings;
 * Dates and ISO strings; or times of day. Null on either side passes.
 *
 * @example
 * \@Column('date') checkIn!: string;
 * \@Column('date') \@GreaterThanProperty('checkIn') checkOut!: string;
 */
export function GreaterThanProperty<O extends object = Fields, Name extends string = NameIn<O>>(
  property: Name,
  options: ComparisonOptions<O> = {},
): CrossFieldConstraint<Numeric | Date, Name> {
  checkCall('GreaterThanProperty', property, arguments.length, 2);
  return compared(GreaterThanProperty, 'GreaterThanProperty', 1, property, options);
}

/**
 * The value is less, or earlier, than that of another property. It compares as `GreaterThanProperty` does.
 *
 * @example
 * \@Column('numeric') price!: string;
 * \@Column('numeric') \@LessThanProperty('price', { inclusive: true }) discount!: string;
 */
export function LessThanProperty<O extends object = Fields, Name extends string = NameIn<O>>(
  property: Name,
  options: ComparisonOptions<O> = {},
): CrossFieldConstraint<Numeric | Date, Name> {
  checkCall('LessThanProperty', property, arguments.length, 2);
  return compared(LessThanProperty, 'LessThanProperty', -1, property, options);
}
