import fc from 'fast-check';
import {
  Digits,
  Integer,
  Max,
  Min,
  MultipleOf,
  Negative,
  NegativeOrZero,
  Positive,
  PositiveOrZero,
  Range,
} from 'typeorm-constraints/core';
import { SEEDED, expectResults, passes } from './support';

test('bounds agree with bigint arithmetic, however the decimals are written', () => {
  const SCALE = 20;
  const spell = (units: bigint, style: number): string => {
    const digits = String(units < 0n ? -units : units).padStart(SCALE + 1, '0');
    const plain = `${digits.slice(0, -SCALE)}.${digits.slice(-SCALE)}`;
    return (
      (units < 0n ? '-' : '') +
      [plain, `00${plain}00`, `${digits}e-${SCALE}`, `.${digits}E+${digits.length - SCALE}`][style]
    );
  };
  const units = fc.oneof(fc.bigInt(-3n, 3n), fc.bigInt(-(10n ** 40n), 10n ** 40n));
  fc.assert(
    fc.property(units, units, fc.nat(3), fc.nat(3), (a, step, first, second) => {
      const [value, bound] = [spell(a + step, first), spell(a, second)];
      const rules = [
        Min(bound),
        Min(bound, { inclusive: false }),
        Max(bound),
        Max(bound, { inclusive: false }),
        Range({ min: bound, max: bound }),
      ];
      expect(rules.map((rule) => passes(rule, value))).toEqual([
        step >= 0n,
        step > 0n,
        step <= 0n,
        step < 0n,
        step === 0n,
      ]);
    }),
    SEEDED,
  );
});

test('a number gets the result of the text that it prints as', () => {
  const number = fc.double({ noNaN: true, noDefaultInfinity: true });
  fc.assert(
    fc.property(number, number, (value, bound) => {
      for (const rule of [
        Min(bound),
        Max(String(bound), { inclusive: false }),
        Range({ max: bound }),
        Integer(),
        Positive(),
      ]) {
        expect(passes(rule, value)).toBe(passes(rule, String(value)));
      }
    }),
    SEEDED,
  );
});

test('a bound that no number can hold stays exact', () => {
  expectResults(Max('9007199254740992'), [2 ** 53, 2n ** 53n], ['9007199254740993', 2n ** 53n + 1n]);
  expectResults(Min(2n ** 53n + 1n), [2 ** 53 + 2], [2 ** 53]);
  expectResults(Range({ min: '0.10000000000000000001', max: 1 }), [0.11, 1], [0.1, '0.1', 1.1]);
  expectResults(Range({ min: 0.1, max: '0.3' }), [0.1, '0.10', 0.3], [0.1 + 0.2, '0.09999999999999999999']);
});

test('a huge exponent is compared, not expanded', () => {
  expectResults(
    Range({ min: 0, max: 1 }),
    ['1e-999999999999', '0e999999999999'],
    ['1e999999999999', '-1e-999999999999'],
  );
});

test('only decimal text is a number', () => {
  expectResults(
    Min(-100),
    ['+1', '1.', '.5', '-0', '1E3'],
    [
      '',
      ' ',
      '.',
      '-',
      'e1',
      '1e',
      ' 1',
      '1\n',
      '0x10',
      '1_000',
      '1,5',
      '١',
      'NaN',
      'Infinity',
      '1e9999999999999999',
      true,
      [1],
      new Date(1),
    ],
  );
});

test('the sign rules take negative zero for zero', () => {
  const [below, zero, above] = [
    [-1, -1n, '-1e-400'],
    [0, -0, 0n, '-0.00'],
    [Number.MIN_VALUE, 1n, '1e-400'],
  ];
  expectResults(Positive(), above, [...zero, ...below]);
  expectResults(PositiveOrZero(), [...zero, ...above], below);
  expectResults(Negative(), below, [...zero, ...above, -Infinity]);
  expectResults(NegativeOrZero(), [...zero, ...below], above);
});

test('Digits counts as a numeric column does', () => {
  expectResults(
    Digits({ integer: 3, fraction: 2 }),
    [999.99, -1, '001.500', '1e2', 123n, 0],
    [1000, 0.001, '1e3', 1e-7, 1e21, 0.1 + 0.2],
  );
  expectResults(Digits({ integer: 0, fraction: 1 }), [0.5, 0], [1]);
});

test('Integer looks at the value, not at its spelling', () => {
  expectResults(Integer(), [1, 1e21, 1n, '12.00', '1.5e1'], [1.5, '1.0000000000000000001', '15e-1']);
});

test('a bigint bound becomes a number in params where that is exact, and else text', () => {
  expect([Min(5n).params, Max(2n ** 63n - 1n, { inclusive: false }).params]).toEqual([
    { min: 5, inclusive: true },
    { max: '9223372036854775807', inclusive: false },
  ]);
});

describe('MultipleOf', () => {
  test('is exact where floating point is not', () => {
    expectResults(MultipleOf(0.1), [0, 0.3, -0.7, '1.10', 5n, '1e999999999'], [0.1 + 0.2, '0.15', '1e-999999999', '']);
    expectResults(MultipleOf(3), [9, '9007199254740993', '3e400'], [10, 4.5, '9007199254740992', '1e400', Infinity]);
    expectResults(MultipleOf(2n ** 70n), ['1e70', '1e9999'], ['1e69']);
  });

  test('agrees with whole-number arithmetic', () => {
    const scale = fc.integer({ min: 0, max: 6 });
    const cases = fc.tuple(fc.bigInt(1n, 400n), scale, fc.bigInt(-(10n ** 90n), 10n ** 90n), scale, fc.boolean());
    const property = fc.property(cases, ([step, stepScale, factor, valueScale, isProduct]) => {
      const value = isProduct ? factor * step : factor;
      const divides = (value * 10n ** BigInt(stepScale)) % (step * 10n ** BigInt(valueScale)) === 0n;
      expect(passes(MultipleOf(`${step}e-${stepScale}`), `${value}e-${valueScale}`)).toBe(divides);
    });
    fc.assert(property, SEEDED);
  });
});
