/** This is a number, a bigint, or a decimal string such as `numeric` and `bigint` columns give. */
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
