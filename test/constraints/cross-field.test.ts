import { Assert, EqualsProperty, createValidator } from 'typeorm-constraints/core';

const validator = createValidator();

class SignUp {
  password: unknown;
  @EqualsProperty('password') confirmation: unknown;
}

test.each([
  ['a', 'a', true],
  ['a', 'A', false],
  [1, '1', false],
  ['a', undefined, false],
  [null, 'a', false],
  [null, undefined, true],
  [new Date(1), new Date(1), true],
  [new Date(1), new Date(2), false],
])('EqualsProperty on %p and %p gives %p', (password, confirmation, equal) => {
  const violations = validator.validateSync({ password, confirmation }, { as: SignUp });
  expect(violations).toMatchObject(equal ? [] : [{ path: 'confirmation', message: 'must match password' }]);
});

test('Assert reports at its path, or else at the object', () => {
  @Assert((stay: Stay) => stay.start < stay.end, { uses: ['start', 'end'], path: 'end' })
  @Assert((stay: Stay) => stay.start > 0)
  class Stay {
    constructor(
      readonly start: number,
      readonly end: number,
    ) {}
  }
  expect(validator.validateSync(new Stay(1, 2))).toEqual([]);
  expect(validator.validateSync(new Stay(0, 0))).toMatchObject([
    { path: 'end', code: 'Assert' },
    { path: '', code: 'Assert' },
  ]);
});

test("Assert's predicate gets the context, and may be asynchronous", async () => {
  @Assert(async (note: Note, ctx) => note.owner === ctx.context.user)
  class Note {
    owner = 'ann';
  }
  expect(await validator.validate(new Note(), { context: { user: 'ann' } })).toEqual([]);
  expect(await validator.validate(new Note(), { context: { user: 'bob' } })).toMatchObject([{ code: 'Assert' }]);
});

test('each stands only in its own place', () => {
  expect(() => Assert(() => true)(SignUp.prototype, 'password')).toThrow('cannot stand on a property');
  expect(() => EqualsProperty('password')(SignUp)).toThrow('cannot stand on a class');
});
