import { AssertTrue, Create, Each, Min, NotBlank, NotNull, Size, Valid } from 'typeorm-constraints/core';
import { Engine } from '../../src/engine/engine';
import { EngineValidator } from '../../src/engine/engine-validator';
import { box, brief, found, mistakeOf, validator } from './support';

class Line {
  @NotBlank() sku?: string;
}

describe('Each', () => {
  test('reports each element of an array, Set or Map at its own path, at any nesting', () => {
    const nested = new Map([['k', [new Set([1, -1])]]]);
    expect(validator.validateSync(box(nested, Each([Each([Each([Min(0)])])])))).toMatchObject([
      { path: 'value[k][0][1]', segments: ['value', 'k', 0, 1], code: 'Min', value: -1 },
    ]);
  });

  test('validates the keys of a Map', () => {
    const rule = Each([NotNull()], { keys: [Size({ max: 2 })] });
    expect(found(box(new Map(Object.entries({ long: 1, ok: null })), rule))).toEqual([
      'value[long] Size',
      'value[ok] NotNull',
    ]);
    expect(found(box([1], rule))).toEqual(['value Each']);
  });

  test.each(['text', 5, { length: 1 }])('refuses %j, once', (value) => {
    const object = box(value, Each([NotNull(), Min(0, { groups: [Create] })]));
    expect(found(object, { groups: [Create] })).toEqual(['value Each']);
  });

  test('a part keeps its own groups', () => {
    const object = box([-1], Each([Min(0, { groups: [Create] })]));
    expect(found(object)).toEqual([]);
    expect(found(object, { groups: [Create] })).toEqual(['value[0] Min']);
  });

  test('cascades with Valid among its parts', () => {
    const object = box([null, {}], Each([NotNull(), Valid({ type: () => Line })]));
    expect(found(object)).toEqual(['value[0] NotNull', 'value[1].sku NotBlank']);
  });
});

describe("Valid's type", () => {
  const one = () => Line;
  const list = () => [Line] as const;
  const table = () => [[Line]] as const;

  test.each([
    [{}, one, ['value.sku NotBlank']],
    [5, one, ['value Valid']],
    ['', one, ['value Valid']],
    [[], one, ['value Valid']],
    [[[]], one, ['value Valid']],
    [new Date(0), one, ['value Valid']],
    [[{}, null], list, ['value[0].sku NotBlank']],
    [{}, list, ['value Valid']],
    [[[], 5], list, ['value[0] Valid', 'value[1] Valid']],
    [[[{}], {}], table, ['value[0][0].sku NotBlank', 'value[1] Valid']],
    [new Map([['k', [[{}]]]]), one, ['value[k][0][0].sku NotBlank']],
    [new Set([{}]), list, ['value[0].sku NotBlank']],
  ])('validates the shape of %p against %p', (value, type, expected) => {
    expect(found(box(value, Valid({ type })))).toEqual(expected);
  });

  test('on a relation, the class comes from the mapping and an id is no wrong shape', () => {
    const relations = new Map([['value', { target: Line, storedAs: 'value' }]]);
    const mapped = new EngineValidator(new Engine({}, () => ({ columns: [], embeddeds: new Map(), relations })));
    const object = box([5, 'id', {}, true], Valid());
    expect(brief(mapped.validateSync(object))).toEqual(['value[2].sku NotBlank', 'value[3] Valid']);
  });

  test('a promise is no object to go into', () => {
    expect(found(box(Promise.resolve(new Line()), Valid()))).toEqual(['value Valid']);
  });
});

describe('as', () => {
  class Period {
    start = 0;
    end = 0;
    @AssertTrue() get ordered() {
      return this.start < this.end;
    }
    @AssertTrue() isShort() {
      return this.end < 10;
    }
  }

  test('gives plain data the getters and methods of the class, which the data cannot replace', () => {
    const data = Object.freeze({ start: 20, end: 10, ordered: true, isShort: true });
    const violations = validator.validateSync(data, { as: Period });
    expect(brief(violations)).toEqual(['ordered AssertTrue', 'isShort AssertTrue']);
    expect(violations[0].object).toBe(data);
  });

  test.each([[null], [undefined], [5], ['text'], [[]], [new Map()], [Buffer.from('{}')]])(
    'makes %p a violation in every group',
    async (data: any) => {
      expect(found(data, { as: Line, groups: [Create], partial: true })).toEqual(['Valid']);
      expect(brief(await validator.validateProperty(data, 'sku', { as: Line }))).toEqual(['Valid']);
    },
  );
});

test('partial skips what is undefined at any depth, and not what is null', () => {
  const options = { as: Line, partial: true };
  expect([{}, { sku: undefined }, { sku: null }].map((data) => found(data, options))).toEqual([
    [],
    [],
    ['sku NotBlank'],
  ]);
  expect(found(box([new Line()], Valid()), { partial: true })).toEqual([]);
});

describe('one property', () => {
  class Order {
    @NotBlank() note = '';
    @Size({ min: 2 }) @Size({ min: 3, groups: [Create] }) @Valid() lines = [new Line()];
    @AssertTrue() get paid() {
      return true;
    }
  }

  test('validateProperty runs its rules alone, and does not cascade', async () => {
    expect(brief(await validator.validateProperty(new Order(), 'lines'))).toEqual(['lines Size']);
    expect(await validator.validateProperty(new Order(), 'lines', { groups: [Create] })).toHaveLength(2);
  });

  test('validateValue needs no object, even for a getter', async () => {
    expect(await validator.validateValue(Order, 'note', 'fine')).toEqual([]);
    expect(brief(await validator.validateValue(Order, 'paid', false))).toEqual(['paid AssertTrue']);
  });

  test('a misspelt name is a definition error', async () => {
    await expect(validator.validateValue(Order, 'notes', '')).rejects.toThrow(/Order .*Did you mean "note"/);
  });
});

describe('keys that JavaScript treats specially', () => {
  const hostile = () => JSON.parse('{ "__proto__": { "sku": "x", "constructor": "y" }, "constructor": 1 }');

  test('are ordinary data', () => {
    class WithMethod extends Line {
      total() {}
    }
    for (const as of [Line, WithMethod]) expect(found(hostile(), { as })).toEqual(['sku NotBlank']);
    expect(found(Object.assign(new Line(), { constructor: Object }))).toEqual(['sku NotBlank']);
  });

  test('are ordinary segments', () => {
    const map = new Map(['__proto__', 'constructor'].map((key) => [key, null]));
    expect(found(box(map, Each([NotNull()])))).toEqual(['value[__proto__] NotNull', 'value[constructor] NotNull']);
  });

  test('an instance whose prototype was replaced by data does not pass for one with no rules', () => {
    expect(mistakeOf(() => found(Object.assign(new Line(), hostile())))).toMatch(/^UNKNOWN_CLASS/);
  });
});

test('a rule that is declared after the first validation takes effect', () => {
  const object = box(null);
  expect(found(object)).toEqual([]);
  NotNull()(Object.getPrototypeOf(object), 'value');
  expect(found(object)).toEqual(['value NotNull']);
});
