import { OneOf } from 'typeorm-constraints/core';
import { expectVerdicts } from './support';

enum Level {
  Low,
  High,
  Below = -1.5,
}
enum Mixed {
  None = 0,
  Same = 'Same',
  Other = 'None',
}

test('OneOf converts nothing', () => {
  expectVerdicts(OneOf([1, 'a', false, 2n]), [1, 'a', false, 2n], ['1', 'A', 0, 2, '2', ['a'], 'toString']);
  expectVerdicts(OneOf(new Set(['a'])), ['a'], ['b']);
});

test("OneOf takes an enum's values, and not its names", () => {
  expectVerdicts(OneOf(Level), [0, 1, -1.5], ['Low', 'Below', '0', 2]);
  expect(OneOf(Mixed).params).toEqual({ values: [0, 'Same', 'None'] });
});

test('a later change to the list does not change the rule', () => {
  const values = ['a'];
  const rule = OneOf(values);
  values.push('b');
  expectVerdicts(rule, ['a'], ['b']);
});
