import * as c from 'typeorm-constraints/core';
import * as exported from '../../src/constraints';
import { BUILT_INS, REFUSALS } from './catalogue';
import { checker, expectResults, passes } from './support';

const factories = c as unknown as Record<string, (...args: unknown[]) => unknown>;

test('the catalogue of these tests has every built-in that validates a property in memory', () => {
  const others = ['Assert', 'Each', 'Exists', 'Immutable', 'IsUnique', 'Valid'];
  others.push('NotStale', 'Transitions');
  others.push('AtLeastOneOf', 'ExactlyOneOf');
  others.push('Trim', 'LowerCase', 'Clean');
  const names = Object.keys(exported).filter((name) => !others.includes(name));
  expect(BUILT_INS.map(([code]) => code).sort()).toEqual(names.sort());
});

test('params survive JSON unchanged', () => {
  for (const [{ params }] of REFUSALS) expect(JSON.parse(JSON.stringify(params))).toStrictEqual({ ...params });
});

describe.each(BUILT_INS)('%s', (code, constraint) => {
  test('follows the rule for null', () => {
    const refusesNull = ['NotNull', 'NotEmpty', 'NotBlank', 'EqualsProperty'].includes(code);
    expect([passes(constraint, null), passes(constraint, undefined)]).toEqual([!refusesNull, !refusesNull]);
  });

  test('gives a result, and no crash, on a value of the wrong type', () => {
    const hostile = { toString: () => JSON.parse('{'), valueOf: () => JSON.parse('{') };
    const odd = [
      Symbol('s'),
      Object.create(null),
      hostile,
      () => 1,
      NaN,
      Infinity,
      new Date(NaN),
      { length: 1, size: 1 },
    ];
    const valid = odd.filter((value) => code === 'NotNull' || (code === 'IsObject' && typeof value === 'object'));
    expectResults(
      constraint,
      valid,
      odd.filter((value) => !valid.includes(value)),
    );
  });

  test('can be overridden by its factory', () => {
    expect(passes(constraint, Symbol('s'), { overrides: [[factories[code], () => code !== 'NotNull']] })).toBe(
      code !== 'NotNull',
    );
  });

  // Quadratic work on any of these would not end within the test's time limit.
  test('gives a result on long hostile strings', () => {
    const long = (unit: string) => unit.repeat(2 ** 20 / unit.length);
    const check = checker(constraint);
    const texts = [
      ...['0', '1', ' ', 'a', 'a.', '1 ', ':', '@', '😀'].map((unit) => `${long(unit)}!`),
      `1${long('0')}1`,
      `0.${long('0')}1`,
      `1e${long('9')}`,
      `a@${long('a-')}`,
      `"${long('\\"')}`,
      `http://${long('日本語é')}`,
      `http://a/${long('../')}`,
      `2020-01-01T00:00:00.${long('0')}!`,
      `a${long('\u0301')}${long('\u0316')}`,
    ];
    for (const text of texts) expect([[], [code]]).toContainEqual(check(text).map((violation) => violation.code));
  });
});

test('the common options reach the violation', () => {
  const check = checker(c.Size({ max: 1, code: 'Long', message: 'over {max}', payload: { severity: 'low' } }));
  expect(check('ab')).toMatchObject([
    { code: 'Long', message: 'over 1', params: { max: 1 }, payload: { severity: 'low' } },
  ]);
  expect(passes(c.Email({ groups: [c.Create] }), 'no')).toBe(true);
  expect(passes(c.Min(1, { when: () => false }), 0)).toBe(true);
});

test.each<[string, unknown[], string]>([
  ['Size', [], 'needs "min", "max" or both'],
  ['Size', [5], 'needs "min", "max" or both'],
  ['Size', [{ min: -1 }], '"min" must be a whole number'],
  ['Size', [{ max: 1.5 }], '"max" must be a whole number'],
  ['Size', [{ min: 2, max: 1 }], 'Swap them'],
  ['Size', [{ min: 1, maxx: 2 }], 'Did you mean "max"?'],
  ['UniqueElements', [{ by: 1 }], '"by" must name a property'],
  ['Min', [NaN], '"min" must be a finite number'],
  ['Max', ['ten'], '"max" must be a finite number'],
  ['Max', [1, { inclusive: 'no' }], 'true or false'],
  ['Range', [{}], 'needs "min", "max" or both'],
  ['Range', [{ min: 2n ** 64n + 1n, max: 2n ** 64n }], 'Swap them'],
  ['Digits', [{ integer: 2 }], 'must both be whole numbers'],
  ['Past', [{ timeZone: 'Mars/Olympus' }], 'IANA name'],
  ['Pattern', ['^a'], 'needs a regular expression'],
  ['Email', [null], 'options must be an object'],
  ['Url', [{ protocols: ['https:'] }], 'with no colon'],
  ['Email', [{ requireTld: 'yes' }], '"requireTld" must be true or false'],
  ['Hostname', [{ international: 1 }], '"international" must be true or false'],
  ['IsNumber', [{ text: 1 }], '"text" must be true or false'],
  ['Conforms', [{ type: 'string' }], 'needs a Standard Schema'],
  ['Url', [{ protocols: [] }], '"protocols" must list'],
  ['Uuid', [{ versions: [9] }], '1 to 8'],
  ['IpAddress', [{ version: '4' }], 'must be 4 or 6'],
  ['Normalized', [{ form: 'nfc' }], "must be 'NFC'"],
  ['OneOf', [[]], 'at least one'],
  ['OneOf', [undefined], 'needs an enum'],
  ['OneOf', ['abc'], 'needs an enum'],
  ['OneOf', [[{}]], 'string, number or boolean'],
  ['Upload', [{ maxBytes: 0 }], 'from 1'],
  ['Upload', [{ types: ['png'] }], 'media types'],
  ['Upload', [{ extensions: ['*.png'] }], 'endings of names'],
  ['EqualsProperty', [], 'name of the other property'],
  ['NoneOf', [[]], 'at least one'],
  ['NoneOf', [['a', null]], 'add NotNull()'],
  ['MultipleOf', [0], 'greater than 0'],
  ['MultipleOf', ['0,5'], '"step" must be a finite number'],
  ['GreaterThanProperty', [], 'name of the other property'],
  ['LessThanProperty', ['a', { inclusive: 1 }], 'true or false'],
  ['LessThanProperty', ['a', { timeZone: 'Mars/Olympus' }], 'IANA name'],
  ['AtLeastOneOf', ['a'], 'two or more different properties'],
  ['ExactlyOneOf', [['a', 'a']], 'two or more different properties'],
  ['Assert', [true], 'needs a function'],
  ['Assert', [() => true, { path: 1 }], '"path" must name a property'],
])('%s refuses impossible parameters at definition (%#)', (name, args, fix) => {
  const define = () => factories[name](...args);
  expect(define).toThrow(c.ConstraintDefinitionError);
  expect(define).toThrow(`${name}: `);
  expect(define).toThrow(fix);
});
