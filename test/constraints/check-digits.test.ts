import { isIBAN } from 'class-validator';
import { countrySpecs } from 'ibantools';
import { CreditCardNumber, Ean, Iban, Isbn, Luhn } from 'typeorm-constraints/core';
import { expectResults, passes } from './support';

/** Every way to get one digit wrong, which each of these schemes detects. */
function typosOf(text: string): string[] {
  return [...text].flatMap((right, at) =>
    /\d/.test(right)
      ? [...'0123456789'.replace(right, '')].map((wrong) => text.slice(0, at) + wrong + text.slice(at + 1))
      : [],
  );
}

test.each([
  ['Luhn', Luhn(), ['79927398713', '7992-7398 713', '18'], ['', '0', ' 18', '1--8', 18]],
  [
    'CreditCardNumber',
    CreditCardNumber(),
    ['4111111111111111', '5555 5555 5555 4444', '3782-822463-10005'],
    ['79927398713', '0000000000000000', '4111111111111111 '],
  ],
  [
    'Isbn',
    Isbn(),
    ['0306406152', '0-8044-2957-X', '080442957x', '978-0-306-40615-7'],
    ['4006381333931', 'X306406152', ''],
  ],
  ['Ean', Ean(), ['4006381333931', '73513537'], ['036000291452', '4006381 333931', '']],
  [
    'Iban',
    Iban(),
    ['DE89370400440532013000', 'GB82 WEST 1234 5698 7654 32', 'NO9386011117947'],
    ['de89370400440532013000', 'DE89-3704-0044-0532-0130-00', 'DE89', ''],
  ],
])('%s takes right numbers, and refuses each of them with one wrong digit', (_name, constraint, valid, invalid) => {
  expectResults(constraint, valid, [...invalid, ...valid.flatMap(typosOf)]);
});

/** An IBAN of this length with the right check digits. */
function ibanOf(country: string, length: number): string {
  const account = '1'.repeat(length - 4);
  const digits = `${account}${country}00`.replace(/[A-Z]/g, (letter) => String(parseInt(letter, 36)));
  return `${country}${String(98n - (BigInt(digits) % 97n)).padStart(2, '0')}${account}`;
}

const LENGTHS = Array.from({ length: 20 }, (_, at) => 15 + at);

test('Iban knows the length that ibantools does, for every country', () => {
  const ibans = Object.entries(countrySpecs).flatMap(([country, { chars }]) =>
    LENGTHS.map((length) => ({ text: ibanOf(country, length), isValid: length === chars })),
  );
  const texts = (wanted: boolean) => ibans.filter(({ isValid }) => isValid === wanted).map(({ text }) => text);
  expect(texts(true).length).toBeGreaterThan(100);
  expectResults(Iban(), texts(true), texts(false));
});

test('Iban refuses no length that validator.js takes', () => {
  const ibans = Object.keys(countrySpecs).flatMap((country) => LENGTHS.map((length) => ibanOf(country, length)));
  const taken = ibans.filter((text) => isIBAN(text));
  expect(taken.length).toBeGreaterThan(40);
  expect(taken.filter((text) => !passes(Iban(), text))).toEqual([]);
});
