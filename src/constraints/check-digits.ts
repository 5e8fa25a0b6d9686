import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { checkCall } from '../model/factory-call';
import { SOME_TEXT } from '../model/json-form';
import type { ConstraintOptions, Spec } from '../model/spec';
import { builtIn, onText } from './built-in';
import { IBAN_LENGTHS } from './iban-lengths';
import { whyNoFormat, whyNoText } from './unreadable';

/** Drops single spaces and hyphens between groups. Any other stays, and fails the check. */
const ungrouped = (text: string): string => text.replace(/\b[ -]\b/g, '');

/** Adds up a term for each digit. `place` counts from the right, where the check digit has 0. */
function sumOf(digits: string, term: (digit: number, place: number) => number): number {
  let sum = 0;
  for (let place = 0; place < digits.length; place++) {
    const digit = digits[digits.length - 1 - place];
    sum += term(digit === 'X' ? 10 : Number(digit), place);
  }
  return sum;
}

function passesLuhn(digits: string, shape: RegExp): boolean {
  const term = (digit: number, place: number): number => (place % 2 ? 2 * digit - (digit > 4 ? 9 : 0) : digit);
  return shape.test(digits) && sumOf(digits, term) % 10 === 0;
}

function isEan(digits: string): boolean {
  return /^(?:\d{8}|\d{13})$/.test(digits) && sumOf(digits, (digit, place) => digit * (place % 2 ? 3 : 1)) % 10 === 0;
}

function isIsbn(text: string): boolean {
  const digits = ungrouped(text).toUpperCase();
  if (/^97[89]\d{10}$/.test(digits)) return isEan(digits);
  return /^\d{9}[\dX]$/.test(digits) && sumOf(digits, (digit, place) => digit * (place + 1)) % 11 === 0;
}

const withoutSpaces = (text: string): string => text.replace(/\b \b/g, '');

function isIban(text: string): boolean {
  const iban = withoutSpaces(text);
  if (iban.length !== IBAN_LENGTHS.get(iban.slice(0, 2))) return false;
  // 00, 01 and 99 can give the right remainder, but are never issued.
  if (!/^[A-Z]{2}(?!00|01|99)\d\d[A-Z\d]{11,30}$/.test(iban)) return false;
  const digits = (iban.slice(4) + iban.slice(0, 4)).replace(/[A-Z]/g, (letter) => String(parseInt(letter, 36)));
  return BigInt(digits) % 97n === 1n;
}

function ibanFaultOf(value: unknown): string | undefined {
  const iban = typeof value === 'string' ? withoutSpaces(value) : '';
  const length = /^[A-Z\d]+$/.test(iban) ? IBAN_LENGTHS.get(iban.slice(0, 2)) : undefined;
  return length === undefined || length === iban.length ? undefined : 'length';
}

function checked(
  kind: object,
  code: string,
  options: object,
  accepts: (text: string) => boolean,
  variant?: Spec['variant'],
): Constraint<string> {
  const whyMistyped = whyNoFormat(accepts);
  const unreadable = (value: unknown): string | undefined => whyNoText(value) ?? whyMistyped(value);
  return builtIn(kind, code, options, onText(accepts), { json: SOME_TEXT, unreadable, variant });
}

/**
 * The digits end in their Luhn check digit. Spaces or hyphens may group them.
 *
 * @example
 * \@Column() \@Luhn() imei!: string;
 */
export function Luhn<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<string> {
  checkCall('Luhn', options, arguments.length);
  return checked(Luhn, 'Luhn', options, (text) => passesLuhn(ungrouped(text), /^\d\d+$/));
}

/**
 * The text has 12 to 19 digits that pass the Luhn check. Spaces or hyphens may group them.
 *
 * @example
 * \@CreditCardNumber() card!: string; // '4111 1111 1111 1111'
 */
export function CreditCardNumber<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<string> {
  checkCall('CreditCardNumber', options, arguments.length);
  const accepts = (text: string): boolean => passesLuhn(ungrouped(text), /^[1-9]\d{11,18}$/);
  return checked(CreditCardNumber, 'CreditCardNumber', options, accepts);
}

/**
 * The text is an ISBN-10 or ISBN-13. Spaces or hyphens may group it.
 *
 * @example
 * \@Column() \@Isbn() isbn!: string; // '978-0-306-40615-7'
 */
export function Isbn<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<string> {
  checkCall('Isbn', options, arguments.length);
  return checked(Isbn, 'Isbn', options, isIsbn);
}

/**
 * The text is an EAN-8 or EAN-13, in digits only.
 *
 * @example
 * \@Column() \@Ean() barcode!: string; // '4006381333931'
 */
export function Ean<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<string> {
  checkCall('Ean', options, arguments.length);
  return checked(Ean, 'Ean', options, isEan);
}

/**
 * The text is an IBAN in capitals, with its country's length and the right check digits. Spaces may group it.
 *
 * @example
 * \@Column() \@Iban() account!: string; // 'DE89 3704 0044 0532 0130 00'
 */
export function Iban<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<string> {
  checkCall('Iban', options, arguments.length);
  return checked(Iban, 'Iban', options, isIban, ibanFaultOf);
}
