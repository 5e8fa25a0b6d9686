import {
  Create,
  Default,
  DefaultSequence,
  NotNull,
  Remove,
  Update,
  Valid,
  ValidateOn,
  defineConstraint,
  defineGroup,
  defineSequence,
} from 'typeorm-constraints/core';
import { Fails, box, brief, found, validator } from './support';

const [A, B, C] = ['A', 'B', 'C'].map((name) => defineGroup(name));
const AThenB = defineSequence('AThenB', [A, B]);
const leaf = () => box(1, Fails('default'), Fails('a', A), Fails('b', B), Fails('c', C));

describe('groups', () => {
  test('a constraint with no group is in Default, which a call with no group asks for', () => {
    expect(found(leaf())).toEqual(['value default']);
    expect(found(leaf(), { groups: [] })).toEqual(['value default']);
    expect(found(leaf(), { groups: [A] })).toEqual(['value a']);
  });

  test('a group brings what it extends at any depth, and never what extends it', () => {
    const Child = defineGroup('Child', { extends: [Create, A] });
    const object = box(1, Fails('default'), Fails('a', A), Fails('create', Create), Fails('child', Child));
    expect(found(object, { groups: [Child] })).toEqual(['value default', 'value a', 'value create', 'value child']);
    expect(found(object, { groups: [Update] })).toEqual(['value default']);
    expect(found(object, { groups: [Remove] })).toEqual([]);
  });

  test('two groups with one name stay apart', () => {
    expect(found(leaf(), { groups: [defineGroup('A')] })).toEqual([]);
  });
});

describe('several requests', () => {
  test('give the union of their results', () => {
    expect(found(leaf(), { groups: [AThenB, C] }).sort()).toEqual(['value a', 'value c']);
  });

  test('run a constraint once, and its failure still stops a sequence', () => {
    const validate = jest.fn(() => false);
    const object = box(1, defineConstraint({ code: 'once', validate })({ groups: [A, C] }), Fails('b', B));
    expect(found(object, { groups: [C, AThenB] })).toEqual(['value once']);
    expect(validate).toHaveBeenCalledTimes(1);
  });
});

describe('sequences', () => {
  test('finish the first step that fails and stop, through nested sequences', () => {
    const object = box(1, Fails('b1', B), Fails('b2', B), Fails('c', C));
    expect(found(object, { groups: [defineSequence('Outer', [AThenB, C])] })).toEqual(['value b1', 'value b2']);
  });

  test.each([
    ['sync', () => false],
    ['async', async () => false],
  ])("a child's %s failure holds back the parent's next step", async (_, validate) => {
    const child = box(1, defineConstraint({ code: 'a', validate })({ groups: [A] }));
    const parent = box(child, Fails('b', B), Valid());
    expect(brief(await validator.validate(parent, { groups: [AThenB] }))).toEqual(['value.value a']);
  });
});

test('an object has the rules of its actual class and of each superclass', () => {
  @Fails('whole')
  class Base {
    @Fails('base') name = '';
  }
  class Sub extends Base {
    @Fails('sub') override name = '';
  }
  const holder = box(new Sub(), Valid({ type: () => Base }));
  expect(found(holder)).toEqual(['value.name base', 'value whole', 'value.name sub']);
  expect(found(new Base())).toEqual(['name base', 'whole']);
});

describe('a redefined default', () => {
  @DefaultSequence([A, Default, B])
  class Staged {
    @NotNull({ groups: [A] }) first?: number;
    @NotNull() second?: number;
    @NotNull({ groups: [B] }) third?: number;
  }

  test('runs its steps in order, with Default standing for the ungrouped rules', () => {
    expect(found({}, { as: Staged })).toEqual(['first NotNull']);
    expect(found({ first: 1 }, { as: Staged })).toEqual(['second NotNull']);
    expect(found({ first: 1, second: 1 }, { as: Staged })).toEqual(['third NotNull']);
  });

  test('applies however Default arrives', () => {
    expect(found(new Staged(), { groups: [Create] })).toEqual(['first NotNull']);
    expect(found(new Staged(), { groups: [defineSequence('S', [C, Default])] })).toEqual(['first NotNull']);
    expect(found(box(new Staged(), Valid()))).toEqual(['value.first NotNull']);
    const converting = box(new Staged(), Valid({ convert: [[C, Default]] }));
    expect(found(converting, { groups: [C] })).toEqual(['value.first NotNull']);
  });

  test("neither governs a subclass's rules nor is stopped by them", () => {
    class Sub extends Staged {
      @Fails('own') @Fails('a', A) extra = 1;
    }
    expect(found(new Sub())).toEqual(['extra own', 'first NotNull']);
    expect(found({ first: 1, second: 1 }, { as: Sub })).toEqual(['extra own', 'third NotNull']);
  });

  test('is replaced by the nearest one, which governs the superclasses too', () => {
    @DefaultSequence([B, Default])
    class Sub extends Staged {}
    expect(found(new Sub())).toEqual(['third NotNull']);
  });

  test('is not passed on, and is not stopped by a child', () => {
    @DefaultSequence([Default, A])
    class Parent {
      @Valid() child = leaf();
      @Fails('late', A) own = 1;
    }
    expect(found(new Parent())).toEqual(['own late', 'child.value default']);
  });

  test('as a function, is chosen for each object, and null means Default alone', () => {
    @DefaultSequence((party: Party) => (party.company ? [A, Default] : null))
    class Party {
      company = false;
      @Fails('vat', A) @Fails('name') field = 1;
    }
    const parties = box([{ company: true }, { company: false }], Valid({ type: () => [Party] }));
    expect(found(parties)).toEqual(['value[0].field vat', 'value[1].field name']);
  });
});

describe('cascades', () => {
  test('pass each group on, also from an object that fails, and skip null', () => {
    const parent = box([leaf(), null], Fails('own', A), Valid());
    expect(found(parent, { groups: [A, B] })).toEqual(['value own', 'value[0].value a', 'value[0].value b']);
  });

  test('can be limited to groups or by a condition', () => {
    const limited = box(leaf(), Valid({ groups: [A] }));
    expect(found(limited)).toEqual([]);
    expect(found(limited, { groups: [A] })).toEqual(['value.value a']);
    expect(found(box(leaf(), Valid({ when: () => false })))).toEqual([]);
  });
});

describe('conversion', () => {
  test('replaces exactly one group, after inheritance is expanded', () => {
    const parent = box(leaf(), Valid({ convert: [[Create, B]] }));
    expect(found(parent, { groups: [Create, C] })).toEqual(['value.value default', 'value.value b', 'value.value c']);
  });

  test('is not recursive', () => {
    const convert = [[A, B] as const, [B, C] as const];
    expect(found(box(leaf(), Valid({ convert })), { groups: [A] })).toEqual(['value.value b']);
  });

  test('to a sequence runs it for each element on its own', () => {
    const parent = box([leaf(), box(1, Fails('b', B))], Valid({ convert: [[Default, AThenB]] }));
    expect(found(parent)).toEqual(['value[0].value a', 'value[1].value b']);
  });
});

describe('cycles and shared objects', () => {
  test('an object that is already on the path is skipped', () => {
    const first = box(null, Fails('first'), Valid());
    first.value = box([first], Fails('second'), Valid());
    expect(found(first)).toEqual(['value first', 'value.value second']);
  });

  test('an object is reported under each path that reaches it', () => {
    const shared = leaf();
    expect(found(box([shared, shared], Valid()))).toEqual(['value[0].value default', 'value[1].value default']);
  });
});

test('a subclass inherits each kind of write that its ValidateOn leaves out', () => {
  @ValidateOn({ create: [AThenB], update: [A] })
  class Base {}
  @ValidateOn({ create: undefined, update: [B], remove: [] })
  class Sub extends Base {}
  expect(validator.describe(Sub).validateOn).toEqual({ create: ['AThenB'], update: ['B'], remove: [] });
  expect(validator.describe(Base).validateOn).toEqual({ create: ['AThenB'], update: ['A'] });
});
