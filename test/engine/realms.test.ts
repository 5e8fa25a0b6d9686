import { runInNewContext } from 'node:vm';
import { Each, NotBlank, NotEmpty, Size, UniqueElements, Valid, createValidator } from 'typeorm-constraints/core';

const validator = createValidator();

class Line {
  @NotBlank() sku;
}

class Order {
  @Size({ max: 2 }) @NotEmpty() @UniqueElements() @Each([NotBlank()]) tags;
  @Each([NotBlank()], { keys: [Size({ max: 1 })] }) labels;
  @Valid({ type: () => [Line] }) lines;
}

test('a Set or a Map of another realm is a collection', () => {
  const order = runInNewContext(`({
    tags: new Set(['a', ' ']),
    labels: new Map([['long', 'a']]),
    lines: new Map([['k', { sku: '' }]]),
  })`);
  expect(validator.validateSync(order, { as: Order }).map(({ path, code }) => `${path} ${code}`)).toEqual([
    'tags[1] NotBlank',
    'labels[long] Size',
    'lines[k].sku NotBlank',
  ]);
});

test('a subclass with a tag of its own is still a collection', () => {
  class Tags extends Set {
    override get [Symbol.toStringTag]() {
      return 'Tags';
    }
  }
  expect(validator.validateSync({ tags: new Tags(['a']) }, { as: Order })).toEqual([]);
});

test.each(['new Map()', 'new Set()', 'Promise.resolve()'])(
  '%s of another realm does not pass for an object',
  (code) => {
    expect(() => validator.validateSync(runInNewContext(code))).toThrow(/has no rules of its own/);
  },
);
