import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { roughly } from '../model/json-form';
import type { JsonForm } from '../model/json-form';
import type { ConstraintOptions } from '../model/spec';
import { builtIn, isCount } from './built-in';
import type { Test } from './built-in';
import { DECIMAL, compareDecimals, isMultiple, toDecimal, toExactNumber, whyNoInteger, whyNoNumber } from './decimal';
import type { Decimal, Numeric } from './decimal';

interface BoundOptions<O = Fields> extends ConstraintOptions<O> {
  /** This says whether the bound itself passes. The default is `true`. */
  readonly inclusive?: boolean;
}

interface RangeOptions<O = Fields> extends ConstraintOptions<O> {
  readonly min?: Numeric;
  readonly max?: Numeric;
}

interface DigitsOptions<O = Fields> extends ConstraintOptions<O> {
  /** At most this many digits stand before the point. */
  readonly integer: number;
  /** At most this many digits stand after the point. */
  readonly fraction: number;
}

interface Bound {
  readonly decimal: Decimal;
  /** It is set where comparing plain numbers is exact. */
  readonly number: number | undefined;
  readonly param: number | string;
}

function boundOf(code: string, name: string, given: Numeric): Bound {
  const decimal = toDecimal(given);
  demand(code, decimal, `"${name}" must be a finite number, a bigint or a decimal string such as '0.01'.`);
  const number = toExactNumber(decimal);
  const param = typeof given === 'string' ? given : (number ?? String(given));
  return { decimal, number, param };
}

const ZERO = boundOf('Positive', 'min', 0);

/** `side` is 1 for a lower bound and -1 for an upper one. */
function within({ decimal, number }: Bound, side: 1 | -1, inclusive: boolean): Test {
  return (value) => {
    let distance: number;
    if (typeof value === 'number' && number !== undefined) {
      if (!Number.isFinite(value)) return false;
      distance = side * (value - number);
    } else {
      const exact = toDecimal(value);
      if (!exact) return false;
      distance = side * compareDecimals(exact, decimal);
    }
    return inclusive ? distance >= 0 : distance > 0;
  };
}

function between(lower: Bound | undefined, upper: Bound | undefined): Test {
  const [above, below] = [lower && within(lower, 1, true), upper && within(upper, -1, true)];
  const exactly: Test = (value) => (above?.(value) ?? true) && (below?.(value) ?? true);
  const least = lower ? lower.number : -Number.MAX_VALUE;
  const most = upper ? upper.number : Number.MAX_VALUE;
  if (least === undefined || most === undefined) return exactly;
  return (value) => (typeof value === 'number' ? value >= least && value <= most : exactly(value));
}

/** JSON Schema cannot compare a decimal string, so it only sees that it is one. */
function numberForm(keywords: object, exact = true, type = 'number'): JsonForm {
  return roughly({ type: [type, 'string'], ...keywords, pattern: DECIMAL.source }, exact && { type, ...keywords });
}

/** A bound that is no number itself gives the nearest one, which every number within it still passes. */
function boundsForm(lower: Bound | undefined, upper: Bound | undefined, inclusive = true): JsonForm {
  const keywordFor = (bound: Bound | undefined, closed: string, open: string): object => {
    const nearest = Number(bound?.param);
    return Number.isFinite(nearest) ? { [inclusive || bound?.number === undefined ? closed : open]: nearest } : {};
  };
  return numberForm(
    { ...keywordFor(lower, 'minimum', 'exclusiveMinimum'), ...keywordFor(upper, 'maximum', 'exclusiveMaximum') },
    [lower, upper].every((bound) => !bound || bound.number !== undefined),
  );
}

/** `multipleOf` would refuse 0.07 as a multiple of 0.01, so a fraction is left out. */
function digitsForm(integer: number, fraction: number): JsonForm {
  const limit = Number(`1e${integer}`);
  const keywords = Number.isFinite(limit) ? { exclusiveMinimum: -limit, exclusiveMaximum: limit } : {};
  return numberForm(keywords, fraction === 0, fraction === 0 ? 'integer' : 'number');
}

function signed(kind: object, code: string, side: 1 | -1, inclusive: boolean, options: object): Constraint<Numeric> {
  const json = side === 1 ? boundsForm(ZERO, undefined, inclusive) : boundsForm(undefined, ZERO, inclusive);
  return builtIn(kind, code, options, within(ZERO, side, inclusive), { json, unreadable: whyNoNumber });
}

function bounded(kind: object, code: 'Min' | 'Max', given: Numeric, options: object): Constraint<Numeric> {
  const [name, side] = code === 'Min' ? (['min', 1] as const) : (['max', -1] as const);
  const bound = boundOf(code, name, given);
  const { inclusive = true }: BoundOptions = { ...options };
  demand(code, typeof inclusive === 'boolean', '"inclusive" must be true or false.');
  return builtIn(kind, code, options, within(bound, side, inclusive), {
    params: { [name]: bound.param, inclusive },
    own: ['inclusive'],
    json: side === 1 ? boundsForm(bound, undefined, inclusive) : boundsForm(undefined, bound, inclusive),
    variant: () => (inclusive ? undefined : 'exclusive'),
    unreadable: whyNoNumber,
  });
}

function hasDigits(value: unknown, integer: number, fraction: number): boolean {
  const decimal = toDecimal(value);
  return decimal !== undefined && decimal.point <= integer && decimal.digits.length - decimal.point <= fraction;
}

/**
 * The number is at least `min`. Like all number rules, it is exact on numbers, bigints and decimal strings.
 *
 * @example
 * \@Column() \@Min(18) age!: number;
 */
export function Min<O extends object = Fields>(min: Numeric, options: BoundOptions<O> = {}): Constraint<Numeric> {
  checkCall('Min', min, arguments.length, 2);
  return bounded(Min, 'Min', min, options);
}

/**
 * The number is at most `max`, or below it with `inclusive: false`.
 *
 * @example
 * \@Column('numeric') \@Max('999.99') price!: string;
 */
export function Max<O extends object = Fields>(max: Numeric, options: BoundOptions<O> = {}): Constraint<Numeric> {
  checkCall('Max', max, arguments.length, 2);
  return bounded(Max, 'Max', max, options);
}

/**
 * The number is within the bounds, both included.
 *
 * @example
 * \@Column() \@Range({ min: 1, max: 5 }) stars!: number;
 */
export function Range<O extends object = Fields>(options: RangeOptions<O>): Constraint<Numeric> {
  checkCall('Range', options, arguments.length);
  const { min, max } = { ...options };
  const lower = min === undefined ? undefined : boundOf('Range', 'min', min);
  const upper = max === undefined ? undefined : boundOf('Range', 'max', max);
  demand('Range', lower ?? upper, 'it needs "min", "max" or both: Range({ min: 1, max: 5 }).');
  const ordered = !lower || !upper || compareDecimals(lower.decimal, upper.decimal) <= 0;
  demand('Range', ordered, `"min" (${min}) is above "max" (${max}). Swap them.`);
  return builtIn(Range, 'Range', options, between(lower, upper), {
    params: { min: lower?.param, max: upper?.param },
    own: ['min', 'max'],
    json: boundsForm(lower, upper),
    variant: () => (!lower ? 'max' : !upper ? 'min' : undefined),
    unreadable: whyNoNumber,
  });
}

/**
 * The number fits `numeric(integer + fraction, fraction)` with no rounding. Zeros at either end do not count.
 *
 * @example
 * \@Column('numeric', { precision: 10, scale: 2 }) \@Digits({ integer: 8, fraction: 2 }) price!: string;
 */
export function Digits<O extends object = Fields>(options: DigitsOptions<O>): Constraint<Numeric> {
  checkCall('Digits', options, arguments.length);
  const { integer, fraction } = { ...options };
  const problem = '"integer" and "fraction" must both be whole numbers from 0: Digits({ integer: 8, fraction: 2 }).';
  demand('Digits', isCount(integer) && isCount(fraction), problem);
  return builtIn(Digits, 'Digits', options, (value) => hasDigits(value, integer, fraction), {
    params: { integer, fraction },
    own: ['integer', 'fraction'],
    json: digitsForm(integer, fraction),
    unreadable: fraction === 0 ? whyNoInteger : whyNoNumber,
  });
}

/**
 * The number has no fraction. `'12.00'` passes.
 *
 * @example
 * \@Integer() \@Min(1) page!: number;
 */
export function Integer<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<Numeric> {
  checkCall('Integer', options, arguments.length);
  const test: Test = (value) => (typeof value === 'number' ? Number.isInteger(value) : hasDigits(value, Infinity, 0));
  return builtIn(Integer, 'Integer', options, test, { json: digitsForm(Infinity, 0), unreadable: whyNoInteger });
}

/**
 * The number is a whole multiple of `step`. It is exact on decimals, so 0.3 is a multiple of 0.1.
 *
 * @example
 * \@Column('numeric') \@MultipleOf('0.05') price!: string;
 */
export function MultipleOf<O extends object = Fields>(
  step: Numeric,
  options: ConstraintOptions<O> = {},
): Constraint<Numeric> {
  checkCall('MultipleOf', step, arguments.length, 2);
  const { decimal, number, param } = boundOf('MultipleOf', 'step', step);
  demand('MultipleOf', decimal.sign > 0, '"step" must be greater than 0.');
  const isWhole = Number.isSafeInteger(number);
  const test: Test = (value) => {
    if (isWhole && Number.isSafeInteger(value)) return (value as number) % (number as number) === 0;
    const exact = toDecimal(value);
    return exact !== undefined && isMultiple(exact, decimal);
  };
  // JSON Schema tools divide in floating point, which is exact only for a whole step.
  const json = isWhole ? numberForm({ multipleOf: number }) : numberForm({}, false);
  return builtIn(MultipleOf, 'MultipleOf', options, test, { params: { step: param }, json, unreadable: whyNoNumber });
}

/**
 * The number is above 0.
 *
 * @example
 * \@Column() \@Positive() quantity!: number;
 */
export function Positive<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<Numeric> {
  checkCall('Positive', options, arguments.length);
  return signed(Positive, 'Positive', 1, false, options);
}

/**
 * The number is 0 or above.
 *
 * @example
 * \@Column() \@PositiveOrZero() stock!: number;
 */
export function PositiveOrZero<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<Numeric> {
  checkCall('PositiveOrZero', options, arguments.length);
  return signed(PositiveOrZero, 'PositiveOrZero', 1, true, options);
}

/**
 * The number is below 0.
 *
 * @example
 * \@Column('numeric') \@Negative() refund!: string;
 */
export function Negative<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<Numeric> {
  checkCall('Negative', options, arguments.length);
  return signed(Negative, 'Negative', -1, false, options);
}

/**
 * The number is 0 or below.
 *
 * @example
 * \@Column('numeric') \@NegativeOrZero() overdraft!: string;
 */
export function NegativeOrZero<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<Numeric> {
  checkCall('NegativeOrZero', options, arguments.length);
  return signed(NegativeOrZero, 'NegativeOrZero', -1, true, options);
}
