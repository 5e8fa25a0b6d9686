import { join } from 'node:path';
import Ajv from 'ajv';
import * as c from 'typeorm-constraints/core';
import { loadMapping } from '../../src/sources/load-mapping';
import { brief, mistakeOf } from './support';

const validator = c.createValidator();

class Line {
  @c.Trim() @c.LowerCase() @c.Size({ min: 1, max: 3 }) sku: string;
  @c.Valid({ type: () => Order }) order?: object;
}

@c.Assert((order: Order) => order.email !== 'nobody@example.com', { code: 'Blocked' })
class Order {
  @c.Email() @c.Trim() @c.LowerCase() email?: string;
  @c.Each([c.Trim(), c.NotEmpty()]) notes?: string[];
  @c.Valid({ type: () => [Line] }) @c.UniqueElements({ by: 'sku' }) lines?: Line[];
}

const check = (data: object, options = {}) => brief(validator.validateSync(data, { as: Order, ...options }));

function withRules(...constraints: c.AnyConstraint[]) {
  class Holder {
    value?: unknown;
  }
  const own = c.createValidator({ sources: [c.mapClass(Holder, { properties: { value: constraints } })] });
  return (value: unknown) => {
    const holder = Object.assign(new Holder(), { value });
    const codes = own.validateSync(holder, { clean: true }).map(({ code }) => code);
    return codes.length > 0 ? { codes } : holder.value;
  };
}

test('every rule sees the clean value, and the object is not changed', () => {
  const valid = { email: ' Ada@Example.com\n', notes: [' a '], lines: [{ sku: '  ABC ' }] };
  const before = structuredClone(valid);
  expect(check(valid)).toEqual([]);
  expect(valid).toEqual(before);
  expect(check({ email: ' NOBODY@example.com', notes: ['a', ' '], lines: [{ sku: 'A' }, { sku: ' a' }] })).toEqual(
    ['notes[1] NotEmpty', 'lines UniqueElements', 'Blocked'].map((text) => expect.stringContaining(text)),
  );
});

test("a violation has the clean value, and the caller's objects", () => {
  const line = Object.freeze({ sku: ' LONG ' });
  const order = Object.freeze({ lines: Object.freeze([line]) });
  const [violation] = validator.validateSync(order, { as: Order });
  expect([violation.value, violation.object === line, violation.root === order]).toEqual(['long', true, true]);
});

test('with clean: true the object gets the clean values, and a frozen part is replaced', () => {
  const frozen = Object.freeze({ sku: ' B ' });
  const order = { email: ' A@B.C ', lines: [{ sku: ' A ' }, frozen] };
  const [first] = order.lines;
  expect(check(order, { clean: true })).toEqual([]);
  expect(order).toEqual({ email: 'a@b.c', lines: [{ sku: 'a' }, { sku: 'b' }] });
  expect([order.lines[0] === first, frozen.sku]).toEqual([true, ' B ']);
  expect(mistakeOf(() => check(Object.freeze({ email: ' a@b.c' }), { clean: true }))).toMatch(/^FROZEN_OBJECT/);
});

test('a cycle and a shared object are cleaned once', () => {
  const order = { email: ' a@b.c ', lines: [] };
  const line = { sku: ' ABCD ', order };
  order.lines.push(line, { sku: ' A ', order: { lines: [line] } });
  expect(check(order)).toEqual(['lines[0].sku Size', 'lines[1].order.lines[0].sku Size']);
});

test('input that is too deep, or a list that holds itself, is refused as without cleaners', () => {
  let order = {};
  for (let depth = 0; depth < 50_000; depth++) order = { email: ' a@b.c', lines: [{ sku: 'A', order }] };
  expect(() => check(order)).toThrow(c.ValidationLimitError);
  const lines = [];
  lines.push(lines, lines);
  expect(check({ lines })).toContain('lines[0] Valid');
});

test('cleaners run once, in the order in which they are written', () => {
  const add = (suffix: string) => c.Clean((text) => text + suffix);
  expect(withRules(add(' A'), c.LowerCase(), add('B '), c.Trim())(' X')).toBe('x aB');
  expect(withRules(c.composeConstraints({ code: 'Both', of: [add('1'), add('2')] })(), add('3'))('')).toBe('123');
});

test('null is left alone, and a cleaner may give it', () => {
  const clean = withRules(
    c.Trim(),
    c.Clean((text) => text || null),
    c.Clean((text) => text.toUpperCase()),
  );
  expect([null, undefined, ' ', ' a'].map(clean)).toEqual([null, undefined, null, 'A']);
});

test('a value of another type is left for the rules, or refused if the function cannot read it', () => {
  expect([7, true, { a: ' ' }, [' a', 1]].map(withRules(c.Trim()))).toEqual([7, true, { a: ' ' }, ['a', 1]]);
  expect(withRules(c.Trim(), c.IsString())(7)).toEqual({ codes: ['IsString'] });
  expect(withRules(c.Clean((text) => text.trim()))(7)).toEqual({ codes: ['Clean'] });
  expect(withRules(c.Clean((text) => new URL(text).href, { code: 'Link' }))('no')).toEqual({ codes: ['Link'] });
  const fails = () => {
    throw new Error('down');
  };
  expect(() => withRules(c.Clean(fails))('a')).toThrow('down');
});

test('Each cleans the elements of a Set and a Map', () => {
  const clean = withRules(c.Each([c.Trim()]));
  expect(clean(new Set([' a', 'a']))).toEqual(new Set(['a']));
  expect(clean(new Map([[' k', ' v']]))).toEqual(new Map([[' k', 'v']]));
});

test('a class with private fields and accessors can be validated', () => {
  class Login {
    #name = ' Ada ';
    #tries = 9;
    @c.Trim() @c.Size({ max: 3 }) get name() {
      return this.#name;
    }
    set name(name) {
      this.#name = name;
    }
    @c.Max(3) get tries() {
      return this.#tries;
    }
  }
  const login = new Login();
  expect([brief(validator.validateSync(login)), login.name]).toEqual([['tries Max'], ' Ada ']);
  validator.validateSync(login, { clean: true });
  expect(login.name).toBe('Ada');
});

test('a condition chooses whose cleaners apply', () => {
  class Mail {
    @c.LowerCase() to: string;
  }
  class Hook {
    @c.Trim() to: string;
  }
  class Channel {
    @c.Trim() kind: string;
    @c.Valid({ type: () => Mail, when: ({ kind }) => kind === 'mail' })
    @c.Valid({ type: () => Hook, when: ({ kind }) => kind === 'hook' })
    target: object;
  }
  const channel = { kind: ' hook', target: { to: ' /A ' } };
  validator.validateSync(channel, { as: Channel, clean: true });
  expect(channel.target.to).toBe('/A');
});

test('validateProperty and validateValue see the clean value', async () => {
  expect(await validator.validateValue(Line, 'sku', '  abc ')).toEqual([]);
  expect(brief(await validator.validateProperty({ sku: ' ' }, 'sku', { as: Line }))).toEqual(['sku Size']);
});

test('a Standard Schema gives the clean value, and its input schema accepts what can be cleaned', () => {
  const { validate, jsonSchema } = validator.schema(Order)['~standard'];
  const input = { lines: [{ sku: '  ABC  ' }] };
  expect(validate(input)).toEqual({ value: { lines: [{ sku: 'abc' }] } });
  const accepts = (schema) => new Ajv({ strict: false, validateFormats: false }).validate(schema, input);
  expect([jsonSchema.input, jsonSchema.output].map((of) => accepts(of({ target: 'draft-07' })))).toEqual([true, false]);
});

test('describe lists cleaners first', () => {
  const { email } = validator.describe(Order).properties;
  expect(email.map(({ constraint, cleans }) => [constraint, cleans])).toEqual([
    ['Trim', true],
    ['LowerCase', true],
    ['Email', undefined],
  ]);
});

test('a mapping file has cleaners, Warning and onlyChanged', () => {
  class Car {
    plate = ' AB 12 ';
  }
  const functions = { dashes: (text: string) => text.replaceAll(' ', '-') };
  const sources = [loadMapping(join(__dirname, '../sources/version-1-cleaning.json'), { classes: { Car }, functions })];
  const [mapped, car] = [c.createValidator({ sources }), new Car()];
  expect(brief(mapped.validateSync(car, { clean: true, groups: [c.Warning] }))).toEqual(['plate Size']);
  expect([car.plate, mapped.describe(Car).validateOn]).toEqual(['ab-12', { onlyChanged: true }]);
});

test.each<[string, () => unknown]>([
  ['INVALID_PARAMETER .*needs a function', () => c.Clean(undefined)],
  ['INVALID_PARAMETER .*takes no "groups"', () => c.Trim({ groups: [c.Create] } as never)],
  ['INVALID_PARAMETER .*takes no "when"', () => withRules(c.Each([c.Trim()], { when: () => true }))([])],
  ['WRONG_PLACE .*keys of a Map', () => withRules(c.Each([], { keys: [c.Trim()] }))(new Map())],
  ['WRONG_PLACE .*part Trim', () => withRules(c.composeConstraints({ code: 'A', of: [c.Trim()], mode: 'any' })())('')],
  ['NO_VERDICT .*returned nothing', () => withRules(c.Clean(() => undefined))('a')],
  ['ASYNC_RULE', () => withRules(c.Clean((async (text) => text) as never))('a')],
  [
    'WRONG_PLACE .*getter',
    () => {
      class Person {
        @c.Trim() get name() {
          return ' ';
        }
      }
      validator.validateSync(new Person());
    },
  ],
  [
    "WRONG_PLACE .*method's arguments",
    () => {
      class Service {
        @c.Validated() find(@c.Trim() _name: string) {}
      }
      new Service().find(' a');
    },
  ],
])('a cleaner that cannot be applied is a mistake: %s', (expected, work) => {
  expect(mistakeOf(work)).toMatch(new RegExp(`^${expected}`));
});
