import * as c from 'typeorm-constraints/core';
import * as builtIns from '../../src/constraints';
import { Exists, IsUnique } from '../../src/constraints/database';
import { mistakeOf } from '../engine/support';

class User {}

const factories: Record<string, (...args: any[]) => unknown> = {
  ...builtIns,
  IsUnique,
  Exists,
  Defined: c.defineConstraint({ code: 'Defined', validate: () => true }),
  Composed: c.composeConstraints({ code: 'Composed', of: [c.NotNull()] }),
};

const FULL_CALLS = {
  Size: [{ min: 3 }],
  Range: [{ min: 3 }],
  Digits: [{ integer: 1, fraction: 1 }],
  Min: [1, {}],
  Max: [1, {}],
  Pattern: [/a/, {}],
  OneOf: [['a'], {}],
  EqualsProperty: ['a', {}],
  NoneOf: [['a'], {}],
  Conforms: [c.createValidator().schema(User), {}],
  MultipleOf: [1, {}],
  GreaterThanProperty: ['a', {}],
  LessThanProperty: ['a', {}],
  AtLeastOneOf: [['a', 'b'], {}],
  ExactlyOneOf: [['a', 'b'], {}],
  Assert: [() => true, {}],
  Clean: [(value) => value, {}],
  Transitions: [{ a: ['b'] }, {}],
  Each: [[], {}],
  Exists: [() => User, {}],
};

describe.each(Object.entries(factories))('%s', (code, factory) => {
  test('refuses an argument that it would drop', () => {
    const args = FULL_CALLS[code] ?? [{}];
    expect(factory(...args)).toHaveProperty('code', code);
    expect(mistakeOf(() => factory(...args, { groups: [c.Remove] }))).toMatch(
      new RegExp(`^INVALID_PARAMETER ${code}: .*options in one object`),
    );
  });

  test('refuses to be the decorator itself', () => {
    const fix = code === 'Exists' ? '() => User' : `User: @${code} is not called`;
    for (const args of [[User], [User.prototype, 'name'], [User.prototype, 'rename', 0]]) {
      expect(mistakeOf(() => factory(...args))).toContain(fix);
    }
  });
});
