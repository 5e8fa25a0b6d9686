import {
  Create,
  Each,
  Email,
  NotNull,
  Pattern,
  Size,
  Valid,
  composeConstraints,
  createValidator,
  defineConstraint,
} from 'typeorm-constraints/core';
import { Fails, box, brief, found, validator } from './support';

describe('defineConstraint', () => {
  const Prefixed = defineConstraint({
    code: 'Prefixed',
    message: 'must start with {prefix}',
    defaults: { prefix: 'x-' },
    validate: (value: string, ctx) => value.startsWith(ctx.params.prefix),
  });

  test('lays the parameters of a use over the defaults', () => {
    expect(found(box('x-1', Prefixed({ prefix: undefined })))).toEqual([]);
    expect(validator.validateSync(box('x-1', Prefixed({ prefix: 'a-', code: 'Own', payload: 3 })))).toMatchObject([
      { code: 'Own', message: 'must start with a-', params: { prefix: 'a-' }, payload: 3, entity: 'Box' },
    ]);
  });

  test('sees null only where it asks to', () => {
    expect(found(box(null, Prefixed(), Fails('nulls')))).toEqual(['value nulls']);
  });

  test('may be async', async () => {
    const Even = defineConstraint({ code: 'Even', validate: async (value: number) => value % 2 === 0 });
    expect(brief(await validator.validate(box([1, 2, 3], Each([Even()]))))).toEqual(['value[0] Even', 'value[2] Even']);
  });

  test('gets its place, the context and one instant for the whole call', () => {
    const seen = [];
    const Spy = defineConstraint({
      code: 'Spy',
      validate: (_, { object, root, path, context, operation, now, changed }) =>
        seen.push({ object, root, path, context, operation, now: now(), changed: changed('value') }) > 0,
    });
    const child = box(1, Spy(), Spy());
    const root = box([child], Valid());
    let ticks = 0;
    createValidator({ clock: () => new Date(ticks++) }).validateSync(root, { context: { user: 7 } });
    const expected = {
      object: child,
      root,
      path: 'value[0].value',
      context: { user: 7 },
      now: new Date(0),
      changed: true,
    };
    expect(seen).toEqual([expected, expected]);
  });

  test('reports replace the default violation, whatever the rule returns', () => {
    const Reporting = defineConstraint({
      code: 'Reporting',
      message: 'default',
      validate(_, { report }) {
        report({ path: 'lines[1].sku', message: 'at most {max}', params: { max: 2 }, payload: 'warning' });
        report({ path: ['a.b'], code: 'Other' });
        return true;
      },
    });
    expect(validator.validateSync(box(1, Reporting()))).toMatchObject([
      { path: 'value.lines[1].sku', segments: ['value', 'lines', 1, 'sku'], message: 'at most 2', payload: 'warning' },
      { segments: ['value', 'a.b'], code: 'Other', message: 'default' },
    ]);
  });

  test("a rule's own error passes through, once the other rules have settled", async () => {
    const error = new RangeError('broken');
    let settled = false;
    const Slow = defineConstraint({
      code: 'Slow',
      validate: () => new Promise(setImmediate).then(() => (settled = true)),
    });
    const Broken = defineConstraint({
      code: 'Broken',
      validate() {
        throw error;
      },
    });
    await expect(validator.validate(box(1, Slow(), Broken()))).rejects.toBe(error);
    expect(settled).toBe(true);
  });

  test('a database rule runs last, and only on a property that passed', () => {
    const Stored = defineConstraint({ code: 'Stored', database: true, validate: () => false });
    expect(found(box('a', Stored(), Email()))).toEqual(['value Email']);
    expect(found(box('a@example.com', Stored(), Email()))).toEqual(['value Stored']);
  });
});

describe('a validator class', () => {
  class Banned {
    constructor(private readonly words: string[]) {}
    validate(value: string) {
      return !this.words.includes(value);
    }
  }

  test('is built with new where its nearest constructor takes nothing', () => {
    class Fixed extends Banned {
      constructor() {
        super(['root']);
      }
    }
    const rule = defineConstraint({ code: 'Banned', validator: class extends Fixed {} });
    expect(found(box('root', rule()))).toEqual(['value Banned']);
  });

  test('comes from the container on each use, so that overlapping calls stay apart', async () => {
    const resolving = createValidator({ resolve: async (_, ctx) => new Banned(ctx.context.words as string[]) });
    const Name = composeConstraints({ code: 'Name', of: [defineConstraint({ code: 'Banned', validator: Banned })()] });
    const object = box('root', Name());
    const results = await Promise.all(
      [['root'], []].map((words) => resolving.validate(object, { context: { words } })),
    );
    expect(results.map(brief)).toEqual([['value Banned'], []]);
  });
});

describe('compositions', () => {
  const of = [Size({ min: 3 }), Pattern(/^\d+$/)];

  test.each([
    ['all', false, '123', []],
    ['all', false, 'a', ['value Size', 'value Pattern']],
    ['all', true, 'a', ['value Whole']],
    ['any', false, '1', []],
    ['any', false, 'a', ['value Size', 'value Pattern']],
    ['any', true, 'a', ['value Whole']],
    ['none', false, 'a', []],
    ['none', false, '1', ['value Whole']],
    ['none', true, null, []],
  ] as const)('mode %s, single %s, on %j', (mode, single, value, expected) => {
    expect(found(box(value, composeConstraints({ code: 'Whole', of, mode, single })()))).toEqual(expected);
  });

  test('a part that does not apply is no match for none', () => {
    const None = composeConstraints({ code: 'None', mode: 'none', of: [Size({ min: 1, when: () => false })] });
    expect(found(box('a', None()))).toEqual([]);
  });

  test('any stops at the first part that passes, async or not', async () => {
    const later = jest.fn(() => false);
    const parts = [async () => false, async () => true, later].map((validate) =>
      defineConstraint({ code: 'P', validate })(),
    );
    expect(await validator.validate(box(1, composeConstraints({ code: 'Any', mode: 'any', of: parts })()))).toEqual([]);
    expect(later).not.toHaveBeenCalled();
  });

  test('nested parts take the groups of the use', () => {
    const Inner = composeConstraints({ code: 'Inner', of: [NotNull()] });
    const object = box(null, composeConstraints({ code: 'Outer', of: [Inner()] })({ groups: [Create] }));
    expect(found(object)).toEqual([]);
    expect(found(object, { groups: [Create] })).toEqual(['value NotNull']);
  });
});

test('an override replaces a test at any depth, for one validator', () => {
  const Contact = composeConstraints({ code: 'Contact', of: [Email()], single: true });
  const object = box(['local', 'a@example.com'], Each([Contact()]));
  const local = createValidator({ overrides: [[Email, (value) => value === 'local']] });
  expect(brief(local.validateSync(object))).toEqual(['value[1] Contact']);
  expect(found(object)).toEqual(['value[0] Contact']);
});

test('when decides from the object and the context', () => {
  const object = box(null, NotNull({ when: (holder, ctx) => holder.value === null && ctx.context.strict === true }));
  expect(found(object)).toEqual([]);
  expect(found(object, { context: { strict: true } })).toEqual(['value NotNull']);
});

test.each([
  ['sync', () => false],
  ['async', async () => false],
])('failFast starts no rule after the first %s violation', async (_, result) => {
  const validate = jest.fn<boolean | Promise<boolean>, []>(result);
  const object = box([1, 2, 3], Each([defineConstraint({ code: 'No', validate })()]));
  expect(brief(await createValidator({ failFast: true }).validate(object))).toEqual(['value[0] No']);
  expect(validate).toHaveBeenCalledTimes(1);
});
