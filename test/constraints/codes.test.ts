import { isISO31661Alpha2, isISO4217CurrencyCode } from 'class-validator';
import { CountryCode, CurrencyCode, LanguageTag, TimeZone } from 'typeorm-constraints/core';
import { checker, expectResults } from './support';

const LETTERS = [...'ABCDEFGHIJKLMNOPQRSTUVWXYZ'];
const longer = (codes: string[]) => codes.flatMap((code) => LETTERS.map((letter) => code + letter));

test("CountryCode takes the codes of validator.js's ISO 3166 table, and Kosovo", () => {
  const check = checker(CountryCode());
  const differing = longer(LETTERS).filter((code) => (check(code).length === 0) !== isISO31661Alpha2(code));
  expect(differing.filter((code) => code !== 'XK')).toEqual([]);
  expectResults(CountryCode(), ['XK'], ['gb', 'GBR', '826', '', 'GB ']);
});

test("CurrencyCode takes the currencies of validator.js's ISO 4217 table", () => {
  const listed = longer(longer(LETTERS)).filter((code) => isISO4217CurrencyCode(code));
  const noMoney = ['XTS', 'XXX'];
  expect(listed.length).toBeGreaterThan(150);
  expectResults(
    CurrencyCode(),
    // A currency comes or goes each year, and a version of Node.js may not have heard.
    listed.filter(
      (code) => !noMoney.includes(code) && !['SLE', 'SLL', 'ANG', 'BGN', 'ZWL', 'ZWG', 'XCG'].includes(code),
    ),
    [...noMoney, 'eur', 'EURO', 'ABC', '€', ''],
  );
});

test('LanguageTag wants the form of BCP 47', () => {
  expectResults(
    LanguageTag(),
    ['de', 'pt-BR', 'EN-us', 'zh-Hant-TW', 'es-419', 'gsw', 'de-CH-1901', 'en-u-ca-buddhist'],
    ['', 'pt_BR', 'german', 'xx', 'en-', 'en--US', 'en-US-US', 'en,de', '*', 'x-private'],
  );
});

test('TimeZone takes the names of IANA, old and new, and no offset', () => {
  expectResults(
    TimeZone(),
    [...Intl.supportedValuesOf('timeZone'), 'UTC', 'Etc/GMT+5', 'Asia/Kolkata', 'Europe/Kyiv', 'CET', 'europe/berlin'],
    ['', '+01:00', 'UTC+1', 'PST', 'BST', 'SystemV/EST5', 'Europe', 'Mars/Olympus', 'America/New York', 'local'],
  );
});
