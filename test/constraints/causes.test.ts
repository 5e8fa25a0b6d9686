import * as c from 'typeorm-constraints/core';
import { en } from 'typeorm-constraints/locales';
import { checker } from './support';

const NUMBERS = ['12,50', '1 000', ' 5', '', '5 €', true, NaN, [1]];
const DATES = ['17.05.1990', '05/17/1990', '1990-5-7', '1990-05-17 ', '', 0, new Date(NaN)];

test.each<[keyof typeof en, c.AnyConstraint[], unknown[]]>([
  ['Unreadable.number', [c.Positive(), c.PositiveOrZero(), c.Negative(), c.NegativeOrZero()], NUMBERS],
  ['Unreadable.number', [c.Min(1), c.Max(1), c.Range({ min: 1 }), c.Digits({ integer: 4, fraction: 2 })], NUMBERS],
  ['Unreadable.number', [c.IsNumber({ text: true })], ['12,50']],
  ['Unreadable.integer', [c.Integer(), c.Digits({ integer: 4, fraction: 0 })], NUMBERS],
  ['Unreadable.date', [c.Past(), c.PastOrPresent(), c.Future(), c.FutureOrPresent()], DATES],
  ['Unreadable.calendar', [c.Past(), c.IsDate()], ['1990-02-30', '1990-13-01T10:00Z', '1990-01-01T25:00']],
  ['IsString', [c.NotBlank(), c.Pattern(/\d/), c.Normalized(), c.NoWildcards(), c.Luhn(), c.Ean()], [18, ['18']]],
  ['IsString', [c.OneOf(['1'])], [1]],
  ['IsNumber.text', [c.OneOf([1]), c.IsNumber()], ['1']],
  ['IsBoolean', [c.OneOf([true])], ['true']],
  ['IsArray', [c.UniqueElements()], ['ab', {}]],
  ['NotEmpty.type', [c.NotEmpty()], [5, { a: 1 }]],
  ['NotEmpty', [c.NotEmpty()], [null, '', []]],
  ['NotBlank', [c.NotBlank()], [null, '\u200b']],
  [
    'Unreadable.invisible',
    [c.Email(), c.Email({ international: true })],
    [' a@x.org', 'a@x\u200b.org', 'a\u00ad@x.org'],
  ],
  ['Unreadable.invisible', [c.Url()], ['https://exam\u00adple.com', 'https://example.com/a b']],
  ['Unreadable.invisible', [c.Iban()], ['DE89\u00a03704\u00a00044\u00a00532\u00a00130\u00a000']],
  ['Unreadable.capitals', [c.Iban()], ['de89 3704 0044 0532 0130 00']],
  ['Unreadable.capitals', [c.CurrencyCode()], ['eur']],
  ['Unreadable.international', [c.Email(), c.Email({ requireTld: true })], ['info@bücher.example', 'josé@x.org']],
  ['Unreadable.tld', [c.Email({ requireTld: true })], ['ann@gmail', 'a@[127.0.0.1]']],
  ['Email', [c.Email()], ['bücher', 'a b', 5]],
])('the cause is %s (%#)', (key, constraints, values) => {
  for (const constraint of constraints) {
    const said = values.map(checker(constraint)).map(([violation]) => [violation?.code, violation?.message]);
    expect(said).toEqual(values.map(() => [constraint.code, en[key]]));
  }
});

test("the application's own message for a rule covers an unreadable value too", () => {
  expect(checker(c.Min(1, { message: 'own' }))('1,5')[0].message).toBe('own');
  expect(checker(c.Min(1), { messages: { en: { Min: 'own' } } })('1,5')[0].message).toBe('own');
  const messages = { en: { ...en, 'Min.unreadable': 'narrow' } };
  expect(checker(c.Min(1), { messages })('1,5')[0].message).toBe('narrow');
});
