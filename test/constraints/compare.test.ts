import * as c from 'typeorm-constraints/core';

const validator = c.createValidator();

function violationsOf(constraint: c.AnyConstraint, value: unknown, other: unknown) {
  class Pair {}
  (constraint as c.Constraint)(Pair.prototype, 'value');
  return validator.validateSync({ value, other }, { as: Pair });
}

const results = (value: unknown, other: unknown, options = {}) =>
  [c.GreaterThanProperty, c.LessThanProperty].flatMap((factory) =>
    [false, true].map(
      (inclusive) => violationsOf(factory('other', { inclusive, ...options }), value, other).length === 0,
    ),
  );
const [ABOVE, BELOW, EQUAL] = [
  [true, true, false, false],
  [false, false, true, true],
  [false, true, false, true],
];

describe('the comparisons of two properties', () => {
  test.each<[unknown, unknown]>([
    [2, 1],
    ['10', '9'],
    ['10', 9n],
    ['9007199254740993', 9007199254740992],
    ['0.30000000000000001', 0.3],
    [-1, '-1.5'],
    [new Date(2), new Date(1)],
    ['2024-03-01', '2024-02-29'],
    ['2024-03-01', new Date('2024-02-29T23:59:59.999Z')],
    ['2024-03-01T09:00:00-05:00', '2024-03-01T13:00:00Z'],
    ['2024-03-01 09:00:00.000001+00', new Date('2024-03-01T09:00:00Z')],
    ['10:00', '09:59:59.5'],
    ['24:00:00', '23:59'],
    [Infinity, new Date(0)],
    ['2024-03-01', '-infinity'],
  ])('%p is above %p', (high, low) => {
    expect([results(high, low), results(low, high)]).toEqual([ABOVE, BELOW]);
  });

  test.each<[unknown, unknown]>([
    ['1.50', 1.5],
    [0, '-0'],
    ['2024-03-01', new Date('2024-03-01T00:00:00Z')],
    ['2024-03-01T01:00:00.1000+01:00', '2024-03-01T00:00:00.1Z'],
    ['09:00', '09:00:00'],
  ])('%p equals %p', (value, other) => {
    expect(results(value, other)).toEqual(EQUAL);
  });

  test('null on either side passes', () => {
    const pairs = [null, undefined].flatMap((missing) => [results(missing, 1), results(1, missing)]);
    expect(pairs.flat()).not.toContain(false);
  });

  test('a string with no offset is read in the time zone, as it was on that day', () => {
    const inBerlin = (value: string, instant: string) =>
      results(value, new Date(instant), { timeZone: 'Europe/Berlin' });
    expect(inBerlin('2024-01-01T12:00', '2024-01-01T11:00:00Z')).toEqual(EQUAL);
    expect(inBerlin('2024-07-01', '2024-06-30T22:00:00Z')).toEqual(EQUAL);
  });

  test.each<[unknown, unknown, string]>([
    ['12,50', 1, 'must be a number written like 1234.5'],
    [NaN, 1, 'must be a number written like 1234.5'],
    [5, new Date(0), 'must be a date written like 2000-12-31'],
    ['2023-02-30', '2023-01-01', 'must be a date that exists in the calendar'],
    ['9 am', '08:00', 'must be a time written like 14:30'],
    [5, 'soon', 'cannot be compared with other'],
    ['b', 'a', 'cannot be compared with other'],
  ])('%p beside %p is refused, and told why', (value, other, message) => {
    expect(results(value, other)).not.toContain(true);
    expect(violationsOf(c.GreaterThanProperty('other'), value, other)).toMatchObject([
      { code: 'GreaterThanProperty', path: 'value', message: expect.stringContaining(message) },
    ]);
  });

  test('a name with dots leads into an embedded object', () => {
    expect(violationsOf(c.GreaterThanProperty('other.low'), 1, { low: 2 })).toHaveLength(1);
    expect(violationsOf(c.GreaterThanProperty('other.low'), 3, { low: 2 })).toEqual([]);
    expect(violationsOf(c.EqualsProperty('other.low'), 2, { low: 2 })).toEqual([]);
  });
});

describe('AtLeastOneOf and ExactlyOneOf', () => {
  @c.AtLeastOneOf(['email', 'phone'])
  @c.ExactlyOneOf(['email', 'phone'])
  class Contact {}
  const codesOf = (data: object, partial = false) =>
    validator.validateSync(data, { as: Contact, partial }).map(({ path, code }) => `${path} ${code}`);

  test('count what is not null, and report at the first name', () => {
    expect(codesOf({ phone: null })).toEqual(['email AtLeastOneOf', 'email ExactlyOneOf']);
    expect(codesOf({ email: null, phone: 0 })).toEqual([]);
    expect(codesOf({ email: '', phone: false })).toEqual(['email ExactlyOneOf']);
  });

  test('leave alone a partial object that gives none of the names', () => {
    expect(codesOf({ name: 'Ann' }, true)).toEqual([]);
    expect(codesOf({ email: 'a', phone: '1' }, true)).toEqual(['email ExactlyOneOf']);
  });

  test('look into a promise', async () => {
    const data = { email: Promise.resolve(null), phone: Promise.resolve('1') };
    expect(await validator.validate(data, { as: Contact })).toEqual([]);
  });
});

describe('under partial', () => {
  function passesPatch(constraint: c.AnyConstraint, patch: object): boolean {
    class Contact {}
    (constraint as c.Constraint)(Contact);
    return validator.validateSync(patch, { as: Contact, partial: true }).length === 0;
  }

  test('a property that is left out may be the one that is stored', () => {
    const patches = [{ a: null }, { a: null, b: null, c: null }, { a: 1 }, { a: 1, b: 1 }];
    const resultsOf = (factory) => patches.map((patch) => passesPatch(factory(['a', 'b', 'c']), patch));
    expect(resultsOf(c.AtLeastOneOf)).toEqual([true, false, true, true]);
    expect(resultsOf(c.ExactlyOneOf)).toEqual([true, false, true, false]);
  });

  test('a name with dots is given where the embedded object has it', () => {
    for (const rule of [c.ExactlyOneOf(['by.a', 'by.b']), c.Assert(() => false, { uses: ['by.a'] })]) {
      expect([{ by: { a: 1, b: 1 } }, { by: {} }, {}].map((patch) => passesPatch(rule, patch))).toEqual([
        false,
        true,
        true,
      ]);
    }
  });
});
