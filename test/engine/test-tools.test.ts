import {
  Assert,
  ConstraintViolationError,
  Create,
  Each,
  EqualsProperty,
  NotNull,
  Past,
  Valid,
  createViolation,
  defineConstraint,
} from 'typeorm-constraints/core';
import { checkConstraint, matchers } from 'typeorm-constraints/testing';
import { box, brief } from './support';

expect.extend(matchers);

describe('checkConstraint', () => {
  test('reports relative to the value, in whatever group the constraint is', async () => {
    expect(brief(await checkConstraint(NotNull({ groups: [Create] }), undefined))).toEqual(['NotNull']);
    expect(brief(await checkConstraint(Each([NotNull()]), [1, null]))).toEqual(['[1] NotNull']);
    expect(brief(await checkConstraint(Valid(), box(null, NotNull())))).toEqual(['value NotNull']);
    expect(await checkConstraint(NotNull(), 0)).toEqual([]);
  });

  test('takes a class rule, the object around a value, and a clock', async () => {
    const ordered = Assert(({ start, end }: any) => start < end, { path: 'end' });
    expect(brief(await checkConstraint(ordered, { start: 2, end: 1 }))).toEqual(['end Assert']);
    expect(await checkConstraint(EqualsProperty('password'), 'a', { object: { password: 'a' } })).toEqual([]);
    expect(brief(await checkConstraint(Past(), new Date(5), { clock: () => new Date(0) }))).toEqual(['Past']);
  });

  test('takes a container and a context', async () => {
    class Allowed {
      constructor(private readonly allows: (value: unknown, user: unknown) => boolean) {}
      validate = async (value: unknown, ctx: any) => this.allows(value, ctx.context.user);
    }
    const fake = jest.fn(() => false);
    const rule = defineConstraint({ code: 'Allowed', validator: Allowed })();
    const violations = await checkConstraint(rule, 'a', { resolve: () => new Allowed(fake), context: { user: 7 } });
    expect(brief(violations)).toEqual(['Allowed']);
    expect(fake).toHaveBeenCalledWith('a', 7);
  });
});

describe('matchers', () => {
  const violations = [
    createViolation({ path: 'name', code: 'Size', message: 'is too short', params: { min: 3 } }),
    createViolation({ path: 'name', code: 'Pattern', message: 'has digits' }),
  ];

  test.each([[violations], [new ConstraintViolationError(violations)]])('take a list or an error (%#)', (received) => {
    expect(received).not.toBeValid();
    expect(received).toHaveViolation({ path: 'name', message: /short/, params: expect.objectContaining({ min: 3 }) });
    expect(received).not.toHaveViolation({ path: 'name', code: 'Email' });
    expect(received).toHaveViolations([{ path: 'name' }, { code: 'Size' }]);
    expect(received).not.toHaveViolations([{ code: 'Size' }]);
    expect(received).not.toHaveViolations([{ code: 'Size' }, { code: 'Size' }]);
  });

  test('work with resolves and rejects', async () => {
    await expect(Promise.resolve([])).resolves.toBeValid();
    await expect(Promise.reject(new ConstraintViolationError(violations))).rejects.toHaveViolation({ code: 'Size' });
  });

  test.each([
    [
      () => expect(violations).toBeValid(),
      'Expected no violation.\n\nViolations:\n  name: is too short (Size)\n  name: has digits (Pattern)',
    ],
    [
      () => expect([]).toHaveViolation({ code: 'Size' }),
      'Expected a violation with { code: "Size" }.\n\nViolations: none',
    ],
    [
      () => expect(violations).toHaveViolation({ params: { min: 4 } }),
      'name: is too short (Size) { params: {"min":3} }',
    ],
    [
      () => expect(violations).toHaveViolations([{ code: 'Size' }, { path: 'age' }]),
      'Missing:\n  { path: "age" }\n\nNot expected:\n  name: has digits (Pattern)',
    ],
    [() => expect([]).toHaveViolation({ code: expect.stringContaining('Si') }), '{ code: StringContaining "Si" }'],
    [() => expect(Promise.resolve([])).not.toBeValid(), 'received a promise. Await it'],
    [() => expect(new Error('connection lost')).not.toBeValid(), 'connection lost'],
    [() => expect([]).not.toHaveViolation({ paht: 'name' } as any), 'Did you mean "path"?'],
  ])('say what went wrong (%#)', (assertion, message) => {
    expect(assertion).toThrow(message);
  });
});
