import { Min, NotNull, OneOf, Size } from 'typeorm-constraints/core';
import type { AnyConstraint } from 'typeorm-constraints/core';
import * as locales from 'typeorm-constraints/locales';
import * as builtIns from '../../src/constraints';
import { REFUSALS } from '../constraints/catalogue';
import { checker } from '../constraints/support';

const { de, en, zh, zhTW } = locales;
const messages = { ...locales };

const messageOf = (constraint: AnyConstraint, value: unknown, locale: string): string =>
  checker(constraint, { messages, locale })(value)[0].message;

/** A name after a brace, but not the text of a plural branch, which starts with `#`. */
const placeholdersOf = (template: string) => [...new Set(template.match(/(?<=\{)\w+/g))].sort();

test('there are ten languages', () => {
  expect(Object.keys(locales).sort()).toEqual(['de', 'en', 'es', 'fr', 'ja', 'ko', 'pt', 'ru', 'zh', 'zhTW']);
});

test('English has every built-in and every code of the database', () => {
  const codes = Object.keys(en).filter((key) => !key.includes('.'));
  const expected = new Set([
    ...Object.keys(builtIns),
    'IsUnique',
    'Exists',
    'NoOverlap',
    'RowCount',
    'NoCycle',
    'Referenced',
    'ColumnType',
    'Check',
    'Exclusion',
    'Unknown',
    'NotValidated',
  ]);
  expect(codes.sort()).toEqual([...expected].sort());
});

test('every variant is chosen by some violation', () => {
  const keys = Object.fromEntries(Object.keys(en).map((key) => [key, key]));
  const chosen = REFUSALS.map(
    ([constraint, value]) => checker(constraint, { messages: { en: keys } })(value)[0].message,
  );
  expect(new Set(chosen).size).toBe(REFUSALS.length);
  expect(Object.keys(en).filter((key) => key.includes('.') && !chosen.includes(key))).toEqual([
    'Size.column',
    'Range.column',
    'Transitions.final',
    'Transitions.initial',
    'NoOverlap.reversed',
    'RowCount.max',
    'RowCount.min',
    'ColumnType.character',
  ]);
});

test.each(['en', 'de', 'fr'])('a list of numbers is shown as it must be typed, in %s', (locale) => {
  expect(messageOf(OneOf([2024, 1.5]), 0, locale)).toContain('2024, 1.5');
});

test('the messages for errors of the database need no params', () => {
  expect([en['Size.column'], en['Range.column'], en.NotNull, en.IsUnique].flatMap(placeholdersOf)).toEqual([]);
});

describe.each(Object.entries(locales))('%s', (name, bundle) => {
  test('has the keys and the placeholders of English', () => {
    const outline = (templates: object) => Object.entries(templates).map(([key, text]) => [key, placeholdersOf(text)]);
    expect(outline(bundle)).toEqual(outline(en));
  });

  test('gives a finished message, without the value, for every violation', () => {
    const locale = name.replace('TW', '-TW');
    for (const [constraint, value] of REFUSALS) {
      const [{ message, template }] = checker(constraint, { messages, locale })(value);
      expect(Object.values(bundle)).toContain(template);
      expect(message).not.toMatch(/[{}#7]|zq|undefined/);
    }
  });
});

test.each([
  ['de-AT', de],
  ['DE_ch', de],
  ['zh-CN', zh],
  ['zh-Hant', zhTW],
  ['zh-HK', zhTW],
  ['zh-Hans-TW', zh],
  ['zh-Hans-HK', zh],
  ['zh-Hant-CN', zhTW],
  ['pt-BR', locales.pt],
  ['sv', en],
  ['', en],
  ['*', en],
  ['__proto__', en],
  ['de;q=0.9, !!', en],
])('the locale %p finds its bundle', (locale, bundle) => {
  expect(messageOf(NotNull(), null, locale)).toBe(bundle.NotNull);
});

test.each([
  ['en', 1, 'must have exactly 1 character'],
  ['en', 2, 'must have exactly 2 characters'],
  ['es', 1, 'debe tener exactamente 1 carácter'],
  ['fr', 0, 'doit contenir exactement 0 caractère'],
  ['ru', 21, 'должно содержать ровно 21 символ'],
  ['ru', 22, 'должно содержать ровно 22 символа'],
  ['ru', 11, 'должно содержать ровно 11 символов'],
  ['ja', 1, 'ちょうど1文字にしてください'],
])('%s has the plural for %d', (locale, count, message) => {
  expect(messageOf(Size({ min: count, max: count }), 'abc', locale)).toBe(message);
});

test.each([
  ['en', 'must be at least 12,345.6789'],
  ['de', 'muss mindestens 12.345,6789 sein'],
  ['fr', 'doit être supérieur ou égal à 12\u202f345,6789'],
  ['sv', 'must be at least 12,345.6789'],
])('numbers follow the language of the message for %s', (locale, message) => {
  expect(messageOf(Min(12345.6789), 0, locale)).toBe(message);
});
