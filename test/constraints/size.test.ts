import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { Size, UniqueElements } from 'typeorm-constraints/core';
import { SEEDED, expectResults, passes } from './support';

test('Size counts the code points of a string, lone surrogates included', () => {
  const text = fc.string({ unit: fc.constantFrom('a', '😀', '\ud83d', '\ude00', '\u0301'), maxLength: 8 });
  fc.assert(
    fc.property(text, fc.nat(6), fc.nat(3), (value, min, more) => {
      const { length } = [...value];
      expect(passes(Size({ min, max: min + more }), value)).toBe(length >= min && length <= min + more);
    }),
    SEEDED,
  );
});

test('Size counts items and bytes, also from another realm', () => {
  expectResults(
    Size({ min: 2, max: 2 }),
    [
      [1, 2],
      new Set('ab'),
      new Map([
        [1, 1],
        [2, 2],
      ]),
      Buffer.from('é'),
      new Uint16Array(1),
      new ArrayBuffer(2),
      ...runInNewContext('[[1, 2], new Uint8Array(2), new ArrayBuffer(2)]'),
    ],
    [[1], new Set('abc'), new Map(), Buffer.from('éé'), 12, { a: 1, b: 2 }, Object.assign([1], { size: 2 })],
  );
});

test('the params of Size hold only what was given', () => {
  expect(Object.entries(Size({ min: undefined, max: 0 }).params)).toEqual([['max', 0]]);
});

test('UniqueElements compares primitives and Dates by value, and objects by identity', () => {
  const object = {};
  expectResults(
    UniqueElements(),
    [[], [1, '1'], [{}, {}], [new Date(5), 5], new Set([1, 2])],
    [
      ['a', 'b', 'a'],
      [null, null],
      [object, object],
      [new Date(5), new Date(5)],
      new Map([
        [1, 0],
        [2, 0],
      ]),
      'ab',
    ],
  );
});

test('UniqueElements compares by a property, and skips elements that lack it', () => {
  expectResults(
    UniqueElements({ by: 'id' }),
    [
      [{ id: 1 }, { id: 2 }],
      [{}, {}, null, null],
    ],
    [
      [{ id: 1 }, { id: 1 }],
      [{ id: 1 }, 1],
    ],
  );
});

test('UniqueElements tells long texts apart by any one character', () => {
  const texts = [0, 8191, 8192, 19_999].map((at) => `${'x'.repeat(at)}y`.padEnd(20_000, 'x'));
  const others = ['x'.repeat(20_000), 'x'.repeat(20_001), '0,0,1'];
  expectResults(UniqueElements(), [[...texts, ...others]], [[...texts, texts[2].split('').join('')]]);
});
