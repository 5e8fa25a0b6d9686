import { NoneOf, OneOf } from 'typeorm-constraints/core';
import { expectResults } from './support';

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
  expectResults(OneOf([1, 'a', false, 2n]), [1, 'a', false, 2n], ['1', 'A', 0, 2, '2', ['a'], 'toString']);
  expectResults(OneOf(new Set(['a'])), ['a'], ['b']);
});

test("OneOf takes an enum's values, and not its names", () => {
  expectResults(OneOf(Level), [0, 1, -1.5], ['Low', 'Below', '0', 2]);
  expect(OneOf(Mixed).params).toEqual({ values: [0, 'Same', 'None'] });
});

test('a later change to the list does not change the rule', () => {
  const values = ['a'];
  const rule = OneOf(values);
  values.push('b');
  expectResults(rule, ['a'], ['b']);
});

test('NoneOf refuses a number in every form, and compares two strings as text', () => {
  expectResults(NoneOf([0, 10n]), [1, '0.1', 'zero', '', false], [0, -0, '0.00', 0n, 10, '1e1', '+10']);
  expectResults(NoneOf(['1.0', 'root', true]), ['1', '1.00', 'Root', false], ['1.0', 1, 'root', true]);
});

test('NoneOf is not passed by wrapping the value', () => {
  expectResults(NoneOf(['root']), [], [['root'], { toString: () => 'root' }]);
});

test('NoneOf knows a number in every spelling that PostgreSQL reads', () => {
  expectResults(
    NoneOf([16, -1]),
    [' 17', '0x11', '0x', '', 'x'],
    [' 16', '16\n', '1_6', '0x10', '0o20', '0B1_0000', '-0x1'],
  );
});
