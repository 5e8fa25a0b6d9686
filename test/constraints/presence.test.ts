import { AssertFalse, AssertTrue, NotBlank, NotEmpty, NotNull, Null, createValidator } from 'typeorm-constraints/core';
import { hasVisible } from '../../src/constraints/invisible';
import { expectResults } from './support';

test('NotNull and Null take a falsy value for a value', () => {
  expectResults(NotNull(), [0, '', false], [null, undefined]);
  expectResults(Null(), [null, undefined], [0, '', false]);
});

test('NotEmpty wants a character, an item or a byte', () => {
  expectResults(
    NotEmpty(),
    [' ', [null], new Set([0]), new Map([[0, 0]]), Buffer.of(0)],
    ['', [], new Set(), new Map(), Buffer.of(), 1, { a: 1 }],
  );
});

test('NotBlank knows the white space of Unicode', () => {
  expectResults(NotBlank(), ['a', ' a '], ['', ' \t\r\n', '\u00a0\u3000\ufeff', ['a']]);
});

test('AssertTrue and AssertFalse convert nothing', () => {
  expectResults(AssertTrue(), [true], [false, 1, 'true']);
  expectResults(AssertFalse(), [false], [true, 0, '']);
});

test('AssertTrue and AssertFalse read a getter and call a method', () => {
  class Account {
    constructor(private readonly balance: number) {}
    @AssertTrue() get covered(): boolean {
      return this.balance >= 0;
    }
    @AssertFalse() isOverdrawn(): boolean {
      return this.balance < 0;
    }
  }
  const paths = (balance: number) =>
    createValidator()
      .validateSync(new Account(balance))
      .map(({ path }) => path);
  expect([paths(1), paths(-1)]).toEqual([[], ['covered', 'isOverdrawn']]);
});

test('NotBlank refuses every character that draws nothing, and no other', () => {
  const drawsNothing = /[\s\p{White_Space}\p{Cc}\p{Default_Ignorable_Code_Point}\u2800]/u;
  const wrong: number[] = [];
  for (let point = 0; point <= 0x10ffff; point++) {
    const character = String.fromCodePoint(point);
    if (hasVisible(character) === drawsNothing.test(character)) wrong.push(point);
  }
  expect(wrong).toEqual([]);
  expectResults(NotBlank(), ['\u200ba', '👩\u200d👧', '\u2764\ufe0f'], [' \u200b ', '\u2060\u3164', '\u{e0020}']);
});
