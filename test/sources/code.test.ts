import 'reflect-metadata';
import { EntitySchema } from 'typeorm';
import {
  Assert,
  Create,
  Default,
  NotBlank,
  NotNull,
  Size,
  Valid,
  createValidator,
  defineGroup,
  mapClass,
  mapMetadata,
} from 'typeorm-constraints/core';
import type { RuleSource } from 'typeorm-constraints/core';
import { Engine } from '../../src/engine/engine';
import { EngineValidator } from '../../src/engine/engine-validator';
import { mapColumns } from '../../src/sources/map-columns';
import { box, brief, found, mistakeOf } from '../engine/support';

const faultsOf = (source: RuleSource, object: object, options?: object) =>
  brief(createValidator({ sources: [source] }).validateSync(object, options));

describe('mapClass', () => {
  class Vehicle {
    @NotNull() owner?: string;
  }
  class Car extends Vehicle {
    @NotNull() seats?: number;
  }
  const properties = { plate: [NotNull()] };

  test('adds to the decorators, for one validator, and subclasses inherit it', () => {
    const source = mapClass(Vehicle, { properties, constraints: [Assert(() => false)] });
    expect(faultsOf(source, new Car())).toEqual(['owner NotNull', 'plate NotNull', 'Assert', 'seats NotNull']);
    expect(found(new Car())).toEqual(['owner NotNull', 'seats NotNull']);
  });

  test('ignoreDecorators leaves out those of that class alone', () => {
    expect(faultsOf(mapClass(Car, { properties, ignoreDecorators: true }), new Car())).toEqual([
      'owner NotNull',
      'plate NotNull',
    ]);
  });

  test('sets the default sequence and the groups of writes', () => {
    const First = defineGroup('First');
    const source = mapClass(Car, {
      properties: { plate: [NotNull({ groups: [First] })] },
      defaultSequence: [First, Default],
      validateOn: { update: [Create] },
    });
    expect(faultsOf(source, new Car())).toEqual(['plate NotNull']);
    expect(createValidator({ sources: [source] }).describe(Car).validateOn).toEqual({ update: ['Create'] });
  });

  test('takes an EntitySchema with no class', () => {
    const schema = new EntitySchema({ name: 'truck', columns: {} });
    expect(faultsOf(mapClass(schema, { properties }), {}, { as: schema })).toEqual(['plate NotNull']);
    expect(faultsOf(mapClass(schema, { properties }), box({}, Valid({ type: () => schema })))).toEqual([
      'value.plate NotNull',
    ]);
  });

  test.each([
    [undefined, {}, /first argument must be a class/],
    [Car, { plate: [NotNull()] }, /Car: its mapping: "plate" is no option/],
    [Car, { properties: { plate: [NotNull] } }, /Car.plate .*not NotNull/],
    [Car, { properties: { plate: NotNull() } }, /Car.plate needs an array/],
    [Car, { properties: new Map() }, /plain data/],
  ])('refuses a mistake at once (%#)', (type, rules: any, expected) => {
    expect(mistakeOf(() => mapClass(type, rules))).toMatch(expected);
  });
});

describe('mapMetadata', () => {
  const Longest = (max: number) => Reflect.metadata('longest', max);
  const longest = (options?: object) => mapMetadata('longest', (max: number) => [NotNull(), Size({ max })], options);

  /** As a compiler leaves a class whose fields it does not emit. */
  function bare(): any {
    const type = class {};
    Longest(2)(type.prototype, 'title');
    return type;
  }

  test("finds fields and getters that carry only the other library's metadata, inherited ones once", () => {
    class Base {
      @Longest(2) title?: string = undefined;
    }
    class Post extends Base {
      @Longest(1) get slug() {
        return 'ab';
      }
    }
    expect(faultsOf(longest(), {}, { as: Post })).toEqual(['title NotNull', 'slug Size']);
  });

  test('finds a field that is compiled away in the first object that has it, at any depth', () => {
    const type = bare();
    expect(faultsOf(longest(), Object.assign(new type(), { title: 'abc' }))).toEqual(['title Size']);
    const nested = box([{ title: 'abc' }], Valid({ type: () => [class extends type {}] }));
    expect(faultsOf(longest(), nested)).toEqual(['value[0].title Size']);
  });

  test('misses such a field while it is absent, unless it is listed', () => {
    expect(faultsOf(longest(), {}, { as: bare() })).toEqual([]);
    expect(faultsOf(longest({ properties: ['title'] }), {}, { as: bare() })).toEqual(['title NotNull']);
  });

  test('turns metadata on a class into class rules', () => {
    @Reflect.metadata('sealed', false)
    class Post {}
    const rules = jest.fn(() => [Assert(() => false)]);
    expect(faultsOf(mapMetadata('sealed', rules), new Post())).toEqual(['Assert']);
    expect(rules).toHaveBeenCalledWith(false, { target: Post, property: undefined });
  });

  test('is a definition error without reflect-metadata', () => {
    const { getOwnMetadata } = Reflect;
    delete Reflect.getOwnMetadata;
    try {
      expect(mistakeOf(longest)).toMatch(/^NO_METADATA .*import 'reflect-metadata'/);
    } finally {
      Reflect.getOwnMetadata = getOwnMetadata;
    }
  });
});

describe('mapColumns', () => {
  class Post {}
  const source = mapColumns((column) => (column.type === 'text' ? [NotBlank()] : undefined));

  test('gives rules to each property that has a matching column, once', () => {
    const columns = [
      { propertyName: 'id', type: 'int' },
      { propertyName: 'title', type: 'text' },
      ...['int', 'text', 'text'].map((type) => ({ propertyName: 'owner', type })),
    ];
    const engine = new Engine({ sources: [source] }, () => ({ columns, embeddeds: new Map(), relations: new Map() }));
    expect(brief(new EngineValidator(engine).validateSync(new Post()))).toEqual(['title NotBlank', 'owner NotBlank']);
  });

  test('is a definition error where there is no data source', () => {
    expect(mistakeOf(() => faultsOf(source, new Post()))).toMatch(/^NO_DATABASE Post: .*installValidation/);
  });
});
