import { sValidator } from '@hono/standard-validator';
import { Hono } from 'hono';
import * as c from 'typeorm-constraints/core';

const validator = c.createValidator({ messages: { de: { NotBlank: 'fehlt' } } });

const Free = c.defineConstraint({ code: 'Free', validate: async (value, ctx) => value !== ctx.context.taken });

class Line {
  @c.NotBlank() @c.Size({ max: 8 }) sku;
}

class Order {
  @c.NotBlank({ groups: [c.Create] }) customer;
  @Free() coupon;
  @c.Valid({ type: () => [Line] }) lines;
  @c.Valid({ type: () => Order }) parent;
}

const validate = (value, options?, libraryOptions?) =>
  validator.schema(Order, options)['~standard'].validate(value, { libraryOptions });

describe('validate', () => {
  test('it answers at once until a rule gives a promise', async () => {
    const order = { lines: [{ sku: 'a' }], extra: 1 };
    expect((validate(order) as any).value).toBe(order);
    expect(validate({ lines: [{}] })).toEqual({
      issues: [{ message: 'must not be blank', path: ['lines', 0, 'sku'], code: 'NotBlank' }],
    });
    await expect(validate({ coupon: 'x' }, { context: { taken: 'x' } })).resolves.toMatchObject({
      issues: [{ code: 'Free' }],
    });
  });

  test('a call can bring its own context and locale', async () => {
    const result = await validate({ coupon: 'x' }, { groups: [c.Create] }, { context: { taken: 'x' }, locale: 'de' });
    expect(result.issues).toMatchObject([{ message: 'fehlt' }, { code: 'Free' }]);
  });

  test.each([[null], [undefined], [5], ['x'], [[]]])('%p is an issue at the root', (value) => {
    expect(validate(value)).toMatchObject({ issues: [{ path: [], code: 'Valid' }] });
  });

  test.each([undefined, 'x'])('input past a limit is an issue (coupon: %p)', async (coupon) => {
    let order = {};
    for (let level = 0; level < 300; level++) order = { coupon, parent: order };
    expect(await validate(order)).toMatchObject({ issues: [{ path: [], code: 'ValidationLimitError' }] });
  });

  test('wrong options fail when the schema is made', () => {
    expect(() => validator.schema(Order, { as: Line } as never)).toThrow(/"as" is no option/);
    expect(() => validator.schema(Order, { groups: ['Create'] } as never)).toThrow(/no group/);
    expect(() => validator.schema(undefined)).toThrow(/must be a class/);
  });
});

test('hono validates bodies with it', async () => {
  const echo = (context) => context.json(context.req.valid('json'));
  const app = new Hono()
    .post('/', sValidator('json', validator.schema(Order, { groups: [c.Create], context: { taken: 'x' } })), echo)
    .patch('/', sValidator('json', validator.schema(Order, { groups: [c.Create], partial: true })), echo);
  const send = async (method, body) => {
    const headers = { 'content-type': 'application/json' };
    const response = await app.request('/', { method, headers, body: JSON.stringify(body) });
    return [response.status, await response.json()];
  };

  expect(await send('POST', { customer: 'Ada' })).toEqual([200, { customer: 'Ada' }]);
  expect(await send('POST', { coupon: 'x' })).toMatchObject([
    400,
    { error: [{ path: ['customer'] }, { code: 'Free' }] },
  ]);
  expect(await send('PATCH', { lines: [{}] })).toEqual([200, { lines: [{}] }]);
  expect(await send('PATCH', { customer: null })).toMatchObject([400, { error: [{ code: 'NotBlank' }] }]);
});

describe('jsonSchema', () => {
  const convert = (type, options = {}, from = validator, target = 'draft-2020-12'): any =>
    from.schema(type, options)['~standard'].jsonSchema.input({ target });

  test('nested classes are definitions, and a cycle is a reference', () => {
    const orNull = (schema) => ({ anyOf: [schema, { type: 'null' }] });
    expect(convert(Order, { groups: [c.Create] })).toEqual({
      $schema: 'https://json-schema.org/draft/2020-12/schema',
      type: 'object',
      properties: {
        customer: { type: 'string', pattern: '\\S' },
        coupon: {},
        lines: { type: ['array', 'null'], items: orNull({ $ref: '#/$defs/Line' }) },
        parent: orNull({ $ref: '#' }),
      },
      required: ['customer'],
      $defs: {
        Line: {
          type: 'object',
          properties: { sku: { type: 'string', pattern: '\\S', maxLength: 8 } },
          required: ['sku'],
        },
      },
    });
  });

  test('two classes of one name get a definition each', () => {
    const Other = class Line {};
    c.NotNull()(Other.prototype, 'id');
    class Pair {
      @c.Valid({ type: () => Line }) first;
      @c.Valid({ type: () => Other }) second;
    }
    const { definitions } = convert(Pair, {}, validator, 'draft-07');
    expect(definitions).toMatchObject({ Line: { required: ['sku'] }, Line2: { required: ['id'] } });
  });

  test('an overridden constraint, a getter and a class rule are left out', () => {
    @c.Assert(() => false)
    class Form {
      @c.NotBlank() name;
      @c.AssertTrue() get isComplete() {
        return false;
      }
    }
    const { properties, required } = convert(Form, {}, c.createValidator({ overrides: [[c.NotBlank, () => true]] }));
    expect([properties, required]).toEqual([{ name: {} }, undefined]);
  });

  test('changing a schema does not change the next one', () => {
    convert(Order, { groups: [c.Create] }).properties.customer.pattern = 'x';
    expect(convert(Order, { groups: [c.Create] }).properties.customer.pattern).toBe('\\S');
  });

  test('another target is refused, as the standard asks', () => {
    expect(() => convert(Line, {}, validator, 'openapi-3.0')).toThrow(/draft-2020-12, draft-07/);
  });
});
