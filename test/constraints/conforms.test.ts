import { Conforms, Each, createValidator } from 'typeorm-constraints/core';
import { de } from 'typeorm-constraints/locales';
import * as v from 'valibot';
import { z } from 'zod';
import { box, brief, validator } from '../engine/support';
import { checker } from './support';

describe.each([
  ['zod', z.object({ sizes: z.record(z.string(), z.array(z.number())), name: z.string() })],
  ['valibot', v.object({ sizes: v.record(v.string(), v.array(v.number())), name: v.string() })],
])('with %s', (_name, schema) => {
  const check = checker(Conforms(schema));

  test('valid data and null pass', () => {
    expect([check({ sizes: { a: [1] }, name: '' }), check(null)]).toEqual([[], []]);
  });

  test("each issue is a violation at its own path, in the schema's words", async () => {
    const value = { sizes: { 'a.b': [1, 'x'] }, name: 1 };
    const { issues = [] } = await schema['~standard'].validate(value);
    const words = Array.from(issues, ({ message }) => message.replace(/ but received .*/, ''));
    expect(check(value).map(({ message }) => message)).toEqual(words);
    expect(check(value).map(({ segments }) => segments)).toEqual(
      expect.arrayContaining([
        ['value', 'name'],
        ['value', 'sizes', 'a.b', 1],
      ]),
    );
    expect(brief(check(1))).toEqual(['value Conforms']);
  });
});

test("the schema's words are no template, and yield only to a message of the use", () => {
  const schema = z.string({ error: 'no {min, plural, other {#}}' });
  const messageOf = (constraint) => checker(constraint, { messages: { de }, locale: 'de' })([1])[0].message;
  expect(messageOf(Conforms(schema))).toBe('no {min, plural, other {#}}');
  expect(messageOf(Conforms(schema, { message: 'own' }))).toBe('own');
  expect(messageOf(Each([Conforms(schema)], { message: 'outer' }))).toBe('outer');
});

test('an asynchronous schema is awaited, and validateSync says so', async () => {
  const rule = Conforms(z.string().refine(async (text) => text === 'a'));
  expect(brief(await validator.validate(box('b', rule)))).toEqual(['value Conforms']);
  expect(await validator.validate(box('a', rule))).toEqual([]);
  expect(() => validator.validateSync(box('a', rule))).toThrow('is asynchronous');
});

test('the value stays as it was given', () => {
  const value = { extra: 1 };
  expect(checker(Conforms(z.object({ size: z.number().default(3) })))(value)).toEqual([]);
  expect(value).toEqual({ extra: 1 });
});

test("JSON Schema has the schema's own, unless that refers to itself", () => {
  const Tree = z.object({ children: z.array(z.lazy(() => Tree)) });
  class Page {
    @Conforms(z.enum(['a', 'b'])) kind: unknown;
    @Conforms(Tree) tree: unknown;
    @Conforms(z.date()) day: unknown;
  }
  const { properties } = createValidator().schema(Page)['~standard'].jsonSchema.input({ target: 'draft-07' }) as any;
  expect(JSON.stringify(properties.kind)).toContain('"enum":["a","b"]');
  expect([properties.tree, properties.day]).toEqual([{}, {}]);
});

describe('the rejected value', () => {
  const secret = 'hunter2) "$&';
  const saying = (issue: object) => ({ '~standard': { version: 1, validate: () => ({ issues: [issue] }) } });
  const OURS = 'must have the expected shape';

  test.each([
    ['Invalid email', v.pipe(v.string(), v.toUpperCase(), v.email()), secret],
    ['Invalid value: Expected >=47110', v.object({ pin: v.pipe(v.number(), v.minValue(47110)) }), { pin: 4711 }],
    ['Invalid type: Expected "a"', v.array(v.literal('a')), [secret]],
    ['Invalid key: Expected "a" but received undefined', v.object({ a: v.string() }), {}],
    ['must be over 5', v.pipe(v.number(), v.gtValue(5, 'must be over 5')), 5],
    [OURS, v.string(({ received }) => `${received} erhalten`), 4711],
    ['must be even', saying({ message: 'must be even (was 4711)', actual: '4711' }), 4711],
    [OURS, saying({ message: `'${secret}' is bad`, path: ['a', { key: 0 }] }), { a: [secret] }],
    ['Invalid input: expected number, received string', z.number(), 'string'],
  ])('is not in the message: %s', (message, schema, value) => {
    const violations = checker(Conforms(schema as never))(value);
    expect(violations.map((violation) => violation.message)).toEqual([message]);
    expect(JSON.stringify(violations)).not.toMatch(/hunter|4711\b/i);
  });
});

test('a value that overflows the stack of a recursive schema is a violation, and any other error is thrown', async () => {
  const deep = JSON.parse('['.repeat(50_000) + ']'.repeat(50_000));
  const Nested = v.array(v.lazy(() => Nested));
  for (const schema of [z.json(), Nested]) {
    expect(brief(await validator.validate(box(deep, Conforms(schema))))).toEqual(['value Conforms']);
  }
  const broken = v.custom(() => Array(-1).length > 0);
  await expect(validator.validate(box(1, Conforms(broken)))).rejects.toThrow('Invalid array length');
});
