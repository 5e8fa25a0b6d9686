import {
  Default,
  Each,
  NotNull,
  Trim,
  Valid,
  ValidationLimitError,
  createValidator,
  defineConstraint,
  defineGroup,
  defineSequence,
} from 'typeorm-constraints/core';
import { box, brief, found, validator } from './support';

class Link {
  @NotNull() name: string | null = 'link';
  @Valid() next: object | undefined;
}

const linkTo = (next?: object) => Object.assign(new Link(), { next });

function nest(levels: number, innermost: object, wrap: (inner: object) => object = linkTo): object {
  let outer = innermost;
  for (let level = 0; level < levels; level++) outer = wrap(outer);
  return outer;
}

describe('depth', () => {
  const deep = createValidator({ limits: { depth: 100_000 } });
  const broken = () => Object.assign(new Link(), { name: null });

  test('256 levels pass by default, and one more is refused', () => {
    expect(found(nest(256, new Link()))).toEqual([]);
    expect(() => found(nest(257, new Link()))).toThrow(ValidationLimitError);
    expect(() => found(linkTo(nest(100_000, [], (inner) => [inner])))).toThrow(/limits.depth is 256/);
  });

  test.each([
    ['objects', () => nest(100_000, broken())],
    ['arrays', () => linkTo(nest(99_999, broken(), (inner) => [inner]))],
  ])('a raised limit takes 100,000 levels of %s', (_, build) => {
    expect(deep.validateSync(build()).map(({ segments }) => segments.length)).toEqual([100_001]);
  });

  test('an async result climbs 100,000 levels to stop a sequence', async () => {
    const Later = defineGroup('Later');
    const innermost = box(1, defineConstraint({ code: 'Slow', validate: async () => false })());
    const root = box(
      nest(99_999, innermost),
      Valid(),
      defineConstraint({ code: 'Late', validate: () => false })({ groups: [Later] }),
    );
    const violations = await deep.validate(root, { groups: [defineSequence('Steps', [Default, Later])] });
    expect(violations.map(({ code }) => code)).toEqual(['Slow']);
  });
});

describe('paths', () => {
  test('a graph with exponentially many is refused', () => {
    expect(() => found(nest(60, new Link(), (inner) => linkTo([inner, inner])))).toThrow(/limits.paths/);
  });

  test('one list that another holds many times is refused', () => {
    const inner = Array(1500).fill(new Link());
    expect(() => found(linkTo(Array(1500).fill(inner)))).toThrow(/limits.paths/);
  });

  describe('rows that share one large object', () => {
    const rowsWith = (rule, last = 1) => {
      const Rate = box(0, rule).constructor as new () => object;
      const rates = Array.from({ length: 1000 }, (_, at) => Object.assign(new Rate(), { value: at < 999 ? 1 : last }));
      const shared = linkTo(rates);
      return linkTo(Array.from({ length: 1000 }, () => linkTo(shared)));
    };
    const positive = (onCall: (ctx) => unknown) =>
      defineConstraint({ code: 'Positive', validate: (value: number, ctx) => (onCall(ctx), value > 0) })();

    test('cost linear time, with a rule that is async too', async () => {
      let calls = 0;
      expect(found(rowsWith(positive(() => calls++)))).toEqual([]);
      const slow = defineConstraint({ code: 'Slow', validate: async () => ++calls > 0 })();
      expect(await validator.validate(rowsWith(slow))).toEqual([]);
      expect(calls).toBeLessThan(30_000);
    });

    test('are refused if it is not valid', async () => {
      const error = await validator
        .assert(
          rowsWith(
            positive(() => {}),
            0,
          ),
        )
        .catch((thrown) => thrown);
      expect([error.violations[20].segments, error.truncated]).toEqual([expect.arrayContaining([20, 999]), true]);
    });

    test('are each validated where a rule reads its path', () => {
      expect(() => found(rowsWith(positive((ctx) => ctx.path)))).toThrow(/limits.paths/);
    });
  });

  test('cleaning stops at the limit too', () => {
    const Name = box('a', Trim()).constructor as new () => object;
    let reads = 0;
    const names = Array.from({ length: 2000 }, () => new Name());
    Object.defineProperty(names, 0, { get: () => (reads++, new Name()) });
    expect(() => found(linkTo(Array.from({ length: 2000 }, () => linkTo(names))))).toThrow(/limits.paths/);
    expect(reads).toBeLessThan(1000);
  });

  test('many rows may share one object', () => {
    const shared = nest(2, new Link());
    expect(found(linkTo(Array.from({ length: 50_000 }, () => linkTo(shared))))).toEqual([]);
  });
});

describe('violations', () => {
  const nulls = (count: number) => box(Array(count).fill(null), Each([NotNull()]));

  test('stop at 1,000 by default', () => {
    expect(validator.validateSync(nulls(5000))).toHaveLength(1000);
  });

  test.each([
    [3, false],
    [4, true],
  ])('%d against a limit of 3 give truncated: %s', async (count, truncated) => {
    const error = await createValidator({ limits: { violations: 3 } })
      .assert(nulls(count))
      .catch((thrown) => thrown);
    expect(error.truncated).toBe(truncated);
    expect(brief(error.violations)).toEqual(['value[0] NotNull', 'value[1] NotNull', 'value[2] NotNull']);
  });
});

describe('cost', () => {
  const [A, B] = [defineGroup('A'), defineGroup('B')];
  const Steps = defineSequence('Steps', [A, B]);
  let reads = 0;

  class Counted {
    @Valid({ convert: [A, B].map((group) => [group, Steps] as const) }) next: object | undefined;
    @NotNull({ groups: [A, B] }) get name() {
      if (++reads > 1_000_000) throw new Error('The work is out of bounds.');
      return 'name';
    }
  }

  function readsFor(next: object): number {
    reads = 0;
    expect(found(Object.assign(new Counted(), { next }), { groups: [Steps] })).toEqual([]);
    return reads;
  }

  test.each([
    ['wider', (size: number) => Array.from({ length: size }, () => new Counted())],
    ['deeper', (size: number) => nest(size, new Counted(), (next) => Object.assign(new Counted(), { next }))],
  ])('a graph ten times %s takes ten times the work, even with conversions to a sequence', (_, build) => {
    expect(readsFor(build(200))).toBeLessThanOrEqual(10 * readsFor(build(20)));
  });
});
