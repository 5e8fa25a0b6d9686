/**
 * A number, a bigint, or a decimal string such as `numeric` and `bigint` columns give.
 *
 * @example
 * const limit: Numeric = '999.99';
 */
export type Numeric = number | bigint | string;

/**
 * The value is `sign × 0.digits × 10^point`. The exponent is never expanded, so `1e999999999` costs no more than `1`.
 */
export interface Decimal {
  readonly sign: number;
  /** The digits have no zero at either end. */
  readonly digits: string;
  readonly point: number;
}

const ZERO: Decimal = { sign: 0, digits: '', point: 0 };

/** An exponent of 15 digits still adds exactly. */
export const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,15}))?$/;

/** A number counts as the decimal that it prints as, which is also what a driver sends: 0.1 is one tenth. */
export function toDecimal(value: unknown): Decimal | undefined {
  if (typeof value !== 'string' && typeof value !== 'number' && typeof value !== 'bigint') return undefined;
  const match = DECIMAL.exec(String(value));
  if (!match) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const all = whole + fraction;
  const start = all.search(/[1-9]/);
  if (start < 0) return ZERO;
  // `/0+$/` would take quadratic time.
  let end = all.length;
  while (all[end - 1] === '0') end--;
  return { sign: sign === '-' ? -1 : 1, digits: all.slice(start, end), point: whole.length - start + Number(exponent) };
}

/** The result is negative, zero or positive, as `a` is below, at or above `b`. */
export function compareDecimals(a: Decimal, b: Decimal): number {
  if (a.sign !== b.sign) return a.sign - b.sign;
  if (a.point !== b.point) return a.sign * (a.point - b.point);
  return a.digits === b.digits ? 0 : a.digits > b.digits ? a.sign : -a.sign;
}

/** Returns the number that prints as this decimal, if there is one. */
export function toExactNumber(decimal: Decimal): number | undefined {
  const number = decimal.sign * Number(`0.${decimal.digits}e${decimal.point}`);
  const printed = toDecimal(number);
  return printed && compareDecimals(printed, decimal) === 0 ? number : undefined;
}

/** Returns the key of the message that says why the value is no number, or `undefined` if it is one. */
export function whyNoNumber(value: unknown): string | undefined {
  return Number.isFinite(value) || toDecimal(value) ? undefined : 'Unreadable.number';
}

export function whyNoInteger(value: unknown): string | undefined {
  return whyNoNumber(value) && 'Unreadable.integer';
}

/** `BigInt` takes more than linear time to read a long text, so it gets this many digits at a time. */
const PIECE = 64;

/** @param step is not zero */
export function isMultiple(value: Decimal, step: Decimal): boolean {
  if (value.sign === 0) return true;
  const zeros = value.point - value.digits.length - (step.point - step.digits.length);
  if (zeros < 0) return false;
  // Each zero brings a factor 2 and a factor 5, and the step has fewer than four of either for each digit.
  const digits = value.digits + '0'.repeat(Math.min(zeros, 4 * step.digits.length));
  const divisor = BigInt(step.digits);
  let rest = 0n;
  for (let at = 0; at < digits.length; at += PIECE) rest = BigInt(`${rest}${digits.slice(at, at + PIECE)}`) % divisor;
  return rest === 0n;
}
