import { inspect } from 'node:util';
import {
  ConstraintViolationError,
  NotNull,
  Size,
  createValidator,
  createViolation,
  defineConstraint,
} from 'typeorm-constraints/core';
import { de } from 'typeorm-constraints/locales';
import { box, validator } from './support';

function render(message: any, params: object) {
  return validator.validateSync(box(1, defineConstraint({ code: 'No', message, validate: () => false })(params)))[0];
}

describe('templates', () => {
  const items = '{n, plural, =0 {no items} one {# item} other {# items}}';

  test.each([
    ['{n} of {list}', { n: 1234.5, list: ['a', 2] }, '1,234.5 of a, 2'],
    [items, { n: 0 }, 'no items'],
    [items, { n: 1 }, '1 item'],
    [items, { n: 2000n }, '2,000 items'],
    ['{at} {pattern} {none}', { at: new Date(0), pattern: /a/i, none: null }, '1970-01-01T00:00:00.000Z /a/i null'],
    ['{unknown} {constructor} {1 + 1} {', {}, '{unknown} {constructor} {1 + 1} {'],
    ['{a} {b}', { a: '{b} $& ${b}', b: 'x' }, '{b} $& ${b} x'],
    [items, { n: '$& {n}' }, '$& {n} items'],
    [`{n} ${items}`, { n: { toString: 1 } }, '{"toString":1} {"toString":1} items'],
  ])('%s with %p', (template, params, message) => {
    expect(render(template, params)).toMatchObject({ message, template });
  });

  test('a message shows a parameter as it is now', () => {
    const allowed = ['a'];
    const Listed = defineConstraint({ code: 'Listed', message: 'one of {allowed}', validate: () => false });
    const object = box(1, Listed({ allowed }));
    expect(validator.validateSync(object)[0].message).toBe('one of a');
    allowed.push('b');
    expect(validator.validateSync(object)[0].message).toBe('one of a, b');
  });

  test('one constraint gives each locale its own numbers', () => {
    const localised = createValidator({ messages: { en: { Size: '{min}' }, de: { Size: '{min}' } } });
    const object = box('', Size({ min: 1000 }));
    const messages = ['en', 'de', 'en'].map((locale) => localised.validateSync(object, { locale })[0].message);
    expect(messages).toEqual(['1,000', '1.000', '1,000']);
  });

  test('what a function gives is finished text', () => {
    expect(render(({ a }, locale) => `{a} ${a} ${locale}`, { a: 1 }).message).toBe('{a} 1 en');
  });
});

describe('bundles', () => {
  const messages = {
    de: { Size: 'mindestens {min}', Own: 'eigen' },
    'de-CH': { Size: 'wenigstens {min}' },
    zhTW: { Size: '至少 {min}' },
  };
  const localized = createValidator({ messages, locale: 'de' });
  const messageOf = (rule: any, locale?: string) => localized.validateSync(box('', rule), { locale })[0].message;

  test.each([
    [undefined, 'mindestens 1.000'],
    ['de_DE', 'mindestens 1.000'],
    ['zh-HK', '至少 1,000'],
    ['fr', 'must have at least 1,000 characters'],
    ['not a locale', 'must have at least 1,000 characters'],
    ['__proto__', 'must have at least 1,000 characters'],
  ])('the locale %s', (locale, expected) => {
    expect(messageOf(Size({ min: 1000 }), locale)).toBe(expected);
  });

  test('a region falls back to its language, then to English', () => {
    expect(messageOf(Size({ min: 2 }), 'de-CH')).toBe('wenigstens 2');
    expect(messageOf(Size({ min: 2 }), 'de-AT')).toBe('mindestens 2');
    expect(localized.validateSync(box(null, NotNull()), { locale: 'de-AT' })[0].message).toBe('must not be null');
  });

  test("a use's message beats the constraint's entry, and an entry for the use's code beats both", () => {
    expect(messageOf(Size({ min: 2, message: 'given' }))).toBe('given');
    expect(messageOf(Size({ min: 2, message: 'given', code: 'Own' }))).toBe('eigen');
  });
});

describe('the rejected value', () => {
  const secret = 'hunter2';

  test('is readable, and is in no serialised or printed form', async () => {
    const object = box(secret, Size({ min: 8 }));
    const error: ConstraintViolationError = await validator.assert(object).catch((thrown) => thrown);
    const [violation] = error.violations;
    expect([violation.value, violation.object, violation.root]).toEqual([secret, object, object]);
    const forms = [
      JSON.stringify(error),
      inspect(error, { depth: null, showHidden: true }),
      inspect({ ...violation }),
      inspect(structuredClone(violation)),
    ];
    for (const form of forms) expect(form).toContain('must have at least 8 characters');
    expect(forms.join()).not.toContain(secret);
  });

  test("stays out of a violation made by hand, as does the driver's error", () => {
    const violation = createViolation({
      path: 'a[0]',
      code: 'Own',
      message: 'over {n}',
      params: { n: 1 },
      value: secret,
    });
    const error = new ConstraintViolationError([violation], { driverError: new Error(secret) });
    expect(error.message).toBe('Validation failed: a[0]: over 1');
    expect(error.driverError).toEqual(new Error(secret));
    expect(JSON.stringify(error) + inspect(error, { depth: null })).not.toContain(secret);
  });
});

test('a violation with a bigint among its parameters can be serialised', () => {
  expect(JSON.parse(JSON.stringify(render('no', { limit: 10n }))).params).toEqual({ limit: '10' });
});

test("a code that is also a built-in's gets that one's message only where it has its params", () => {
  const german = createValidator({ messages: { de }, locale: 'de' });
  const own = (definition: object) => defineConstraint({ code: 'MultipleOf', validate: () => false, ...definition })();
  const rules = [
    own({ message: 'is no multiple of {factor}', defaults: { factor: 2 } }),
    own({}),
    own({ defaults: { step: 2 } }),
    Size({ max: 0, code: 'NoneOf', message: 'is banned' }),
  ];
  expect(german.validateSync(box('a', ...rules)).map(({ message }) => message)).toEqual([
    'is no multiple of 2',
    'is not valid',
    'muss ein Vielfaches von 2 sein',
    'is banned',
  ]);
});
