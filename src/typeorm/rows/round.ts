import { compareDecimals, toDecimal } from '../../constraints/decimal';
import type { Decimal } from '../../constraints/decimal';
import type { Rounding } from '../../database/table';

/** A half is rounded away from zero. */
function toScale({ sign, digits, point }: Decimal, scale: number): string | undefined {
  const kept = point + scale;
  if (digits.length <= kept || sign === 0) return undefined;
  const units = kept < 0 ? 0n : BigInt(digits.slice(0, kept)) + (digits[kept] >= '5' ? 1n : 0n);
  const minus = sign < 0 && units > 0n ? '-' : '';
  if (scale <= 0) return minus + String(units * 10n ** BigInt(-scale));
  const padded = String(units).padStart(scale + 1, '0');
  return `${minus}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
}

/** Such a number is read back with the fewest digits that identify it. */
function toSingle(number: number): number {
  const single = Math.fround(number);
  let digits = 1;
  while (digits < 9 && Math.fround(Number(single.toPrecision(digits))) !== single) digits++;
  return Number(single.toPrecision(digits));
}

/** Gives `undefined` where the column keeps the number as it is, or will refuse it anyway. */
export function round(text: string, rounding: Rounding): string | undefined {
  const given = toDecimal(text.trim());
  if (!given) return undefined;
  if (typeof rounding === 'object') {
    return given.point + rounding.scale > rounding.precision ? undefined : toScale(given, rounding.scale);
  }
  const number = rounding === 'single' ? toSingle(Number(text)) : Number(text);
  const stored = toDecimal(number);
  return stored && compareDecimals(stored, given) !== 0 ? String(number) : undefined;
}
