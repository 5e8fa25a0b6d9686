import 'reflect-metadata';
import {
  Assert,
  ConstraintViolationError,
  Create,
  Default,
  Each,
  Email,
  Min,
  NotBlank,
  NotNull,
  Returns,
  Valid,
  Validated,
  createValidator,
  defineConstraint,
  defineSequence,
} from 'typeorm-constraints/core';
import { Exists } from '../../src/constraints/database';
import { Engine } from '../../src/engine/engine';
import { EngineValidator } from '../../src/engine/engine-validator';
import { brief, mistakeOf } from '../engine/support';

function refusal(call: () => unknown): string[] {
  try {
    call();
  } catch (error) {
    if (error instanceof ConstraintViolationError) return brief(error.violations);
    throw error;
  }
  return [];
}

const rejection = (promise: Promise<unknown>) =>
  promise.then(
    () => [],
    (error) => brief(error.violations),
  );
const Free = defineConstraint({ code: 'Free', validate: async (name) => name !== 'taken' });

class Item {
  @NotBlank() sku = '';
}

/** Wraps a method as logging and transaction decorators do, hiding that it is async. */
const Wrapped = (_target: object, _key: string, descriptor: PropertyDescriptor) => {
  const original = descriptor.value;
  descriptor.value = function (...args: unknown[]) {
    return original.apply(this, args);
  };
};

describe('a synchronous method', () => {
  class Account {
    balance = 0;
    @Validated() @Returns([Min(0)]) add(@NotNull() amount: number, @NotBlank() _reason?: string) {
      return (this.balance += amount);
    }
  }

  test('stays synchronous, and keeps its name and length', () => {
    expect(new Account().add(2, 'gift')).toBe(2);
    expect([Account.prototype.add.name, Account.prototype.add.length]).toEqual(['add', 2]);
  });

  test('throws with every violation before its body runs', () => {
    const account = new Account();
    expect(refusal(() => account.add(null))).toEqual(['add.arg0 NotNull', 'add.arg1 NotBlank']);
    expect(refusal(() => account.add(5))).toEqual(['add.arg1 NotBlank']);
    expect(account.balance).toBe(0);
  });

  test('has its result validated', () => {
    expect(refusal(() => new Account().add(-1, 'fee'))).toEqual(['add.result Min']);
  });

  test('cannot have an async rule on a parameter', () => {
    class Users {
      @Validated() add(@Free() _name: string) {}
    }
    expect(mistakeOf(() => new Users().add('a'))).toMatch(/^ASYNC_RULE Users.add.arg0: .*method async/);
  });

  test('that returns a promise has what it gives validated', async () => {
    class Users {
      @Validated() @Returns([Free()]) echo(name: string) {
        return Promise.resolve(name);
      }
    }
    expect(await new Users().echo('a')).toBe('a');
    expect(await rejection(new Users().echo('taken'))).toEqual(['echo.result Free']);
  });
});

describe('an async method', () => {
  @Validated()
  class Users {
    @Wrapped @Returns([Email()]) async onClass(@Free() name: string) {
      return name;
    }
    @Validated() @Returns([Email()]) @Wrapped async above(@Free() name: string) {
      return name;
    }
    @Wrapped @Returns([Email()]) @Validated() async below(@Free() name: string) {
      return name;
    }
  }

  test.each(['onClass', 'above', 'below'] as const)('rejects, in any order of decorators: %s', async (method) => {
    expect(await new Users()[method]('a@example.com')).toBe('a@example.com');
    expect(await rejection(new Users()[method]('taken'))).toEqual([`${method}.arg0 Free`]);
    expect(await rejection(new Users()[method]('a'))).toEqual([`${method}.result Email`]);
  });
});

test('Valid goes into a map of lists of objects, and into a result', () => {
  class Stock {
    @Validated() @Returns([Valid({ type: () => [Item] })]) load(
      @Valid() @Each([NotNull()]) _shelves: Map<string, Item[]>,
    ) {
      return [{}];
    }
  }
  const shelves = new Map([
    ['top', [new Item()]],
    ['low', null],
  ]);
  expect(refusal(() => new Stock().load(shelves))).toEqual([
    'load.arg0[low] NotNull',
    'load.arg0[top][0].sku NotBlank',
  ]);
  expect(refusal(() => new Stock().load(new Map()))).toEqual(['load.result[0].sku NotBlank']);
});

test('cross-parameter rules get the arguments, and a sequence spans all parameters', () => {
  const ordered = Assert(([from, to]: number[]) => from < to, { groups: [Create], path: 'arg1' });
  class Rooms {
    @Validated({ parameters: [ordered], groups: [defineSequence('Steps', [Default, Create])] })
    book(@Min(0) _from: number, _to: number) {}
  }
  expect(refusal(() => new Rooms().book(-1, -2))).toEqual(['book.arg0 Min']);
  expect(refusal(() => new Rooms().book(2, 1))).toEqual(['book.arg1 Assert']);
  expect(refusal(() => new Rooms().book(1, 2))).toEqual([]);
});

test("a method's options win over those of its class, and its rules run once", () => {
  const validate = jest.fn(() => true);
  @Validated({ groups: [Create] })
  class Users {
    add(@NotNull({ groups: [Create] }) _name: unknown) {}
    @Validated({ groups: [Default] })
    edit(@NotNull({ groups: [Create] }) _name: unknown, @(defineConstraint({ code: 'Spy', validate })()) _id: number) {}
  }
  expect(refusal(() => new Users().add(null))).toEqual(['add.arg0 NotNull']);
  expect(refusal(() => new Users().edit(null, 1))).toEqual([]);
  expect(validate).toHaveBeenCalledTimes(1);
});

test('an override in a validated subclass has the rules of the method that it replaces', () => {
  class Base {
    @Validated() add(@NotNull() _name: unknown) {}
  }
  @Validated()
  class Sub extends Base {
    override add(_name: unknown) {}
  }
  expect(refusal(() => new Sub().add(null))).toEqual(['add.arg0 NotNull']);
});

test('a subclass validates what it inherits, with its own options, and leaves the superclass alone', async () => {
  class Base {
    add(@NotNull({ groups: [Create] }) name: unknown) {
      return [this, name];
    }
    @Wrapped async rename(@Free() _name: string) {}
  }
  @Validated({ groups: [Create] })
  class Sub extends Base {}
  const sub = new Sub();
  expect(refusal(() => sub.add(null))).toEqual(['add.arg0 NotNull']);
  expect(sub.add('a')).toEqual([sub, 'a']);
  expect(await rejection(sub.rename('taken'))).toEqual(['rename.arg0 Free']);
  expect(refusal(() => new Base().add(null))).toEqual([]);
});

test('an inherited method that is validated already runs its rules once', () => {
  const validate = jest.fn(() => true);
  @Validated()
  class Base {
    add(@(defineConstraint({ code: 'Spy', validate })()) _id: number) {}
  }
  @Validated()
  class Sub extends Base {}
  new Sub().add(1);
  expect(validate).toHaveBeenCalledTimes(1);
});

test('a rule on a rest parameter validates its first argument, and one in "parameters" validates them all', () => {
  class Mail {
    @Validated({ parameters: [Assert((all: string[]) => !all.includes(''))] }) send(@Email() ..._to: string[]) {}
  }
  expect(refusal(() => new Mail().send('bad', 'bad'))).toEqual(['send.arg0 Email']);
  expect(refusal(() => new Mail().send('a@example.com', ''))).toEqual(['send Assert']);
});

test('the validator can come from the object, with its own settings', () => {
  class Users {
    constructor(readonly validator = createValidator()) {}
    @Validated({ validator: (self: Users) => self.validator }) add(@Email() _address: string) {}
  }
  expect(refusal(() => new Users().add('a'))).toEqual(['add.arg0 Email']);
  expect(refusal(() => new Users(createValidator({ overrides: [[Email, () => true]] })).add('a'))).toEqual([]);
  const german = new Users(createValidator({ locale: 'de', messages: { de: { Email: 'ungültig' } } }));
  expect(() => german.add('a')).toThrow('add.arg0: ungültig');
});

test('a validator with a database answers the lookups of all parameters together', async () => {
  const lookUp = jest.fn(async (lookups) => lookups.map(({ value }) => value === 1));
  class Hosted extends EngineValidator {
    protected override hostFor = () => ({ manager: undefined, serial: false, lookUp });
  }
  class Stock {
    @Validated({ validator: new Hosted(new Engine({})) })
    async swap(@Exists(() => Item) _first: number, @Exists(() => Item) _second: number) {}
  }
  expect(await rejection(new Stock().swap(1, 2))).toEqual(['swap.arg1 Exists']);
  expect(lookUp).toHaveBeenCalledTimes(1);
});

test('metadata that other decorators put on the function survives', () => {
  const Tag = (key: string) => (_target: object, _key: string, descriptor: PropertyDescriptor) => {
    Reflect.defineMetadata(key, true, descriptor.value);
    descriptor.value[key] = true;
  };
  @Validated()
  class Controller {
    @Tag('above') @Validated() @Tag('below') first(@NotNull() _id: unknown) {}
    @Tag('above') @Tag('below') second(@NotNull() _id: unknown) {}
  }
  for (const method of [Controller.prototype.first, Controller.prototype.second]) {
    expect(Reflect.getOwnMetadataKeys(method)).toEqual(['below', 'above']);
    expect(Object.keys(method)).toEqual(['below', 'above']);
    expect(refusal(() => method(null))).toHaveLength(1);
  }
});

test('it works from plain JavaScript, also when a rule comes after the first call', () => {
  class Users {
    add(_name: unknown) {}
  }
  Validated()(Users.prototype, 'add');
  expect(refusal(() => new Users().add(null))).toEqual([]);
  NotNull()(Users.prototype, 'add', 0);
  expect(refusal(() => new Users().add(null))).toEqual(['add.arg0 NotNull']);
});

describe('no rule is skipped silently', () => {
  const fresh = (): any =>
    class Users {
      add() {}
      find(_id: number) {}
      static make() {}
    };

  /** Runs what a declaration leaves for the end of the running code. */
  function declareAndFinish(declare: (type: any) => void): void {
    const queue = jest.spyOn(globalThis, 'queueMicrotask').mockImplementation(() => {});
    declare(fresh());
    const tasks = queue.mock.calls.map(([task]) => task);
    queue.mockRestore();
    for (const task of tasks) task();
  }

  test.each([
    ['a parameter', (type) => NotNull()(type.prototype, 'add', 0)],
    ['a result', (type) => Returns([NotNull()])(type.prototype, 'add')],
  ])('%s that no Validated covers is an error once the class is complete', (_, declare) => {
    expect(mistakeOf(() => declareAndFinish(declare))).toMatch(/^NOT_VALIDATED Users.add .*Add @Validated\(\)/);
    expect(() => declareAndFinish((type) => [declare(type), Validated()(type)])).not.toThrow();
  });

  describe.each([
    ['its own class', (type) => type],
    ['a subclass that inherits the method', (type) => class extends type {}],
    [
      'a subclass that overrides it',
      (type) =>
        class extends type {
          add() {}
        },
    ],
  ])('Validated on %s', (_, derive) => {
    const rules = {
      arg0: (type) => NotNull()(type.prototype, 'add', 0),
      result: (type) => Returns([NotNull()])(type.prototype, 'add'),
    };
    const covers = { class: (type) => Validated()(type), method: (type) => Validated()(type.prototype, 'add') };
    const cases = Object.keys(rules).flatMap((rule) =>
      Object.keys(covers).flatMap((on) => ['before', 'after'].map((order) => [rule, order, on])),
    );

    test.each(cases)('runs a rule on %s that comes %s it, on the %s', (rule, order, on) => {
      let validated;
      declareAndFinish((type) => {
        validated = derive(type);
        if (order === 'before') rules[rule](type);
        covers[on](validated);
        if (order === 'after') rules[rule](type);
      });
      expect(refusal(() => new validated().add(null))).toEqual([`add.${rule} NotNull`]);
    });
  });

  test.each([
    [
      'a rule on a method with parameters',
      (type) => NotNull()(type.prototype, 'find'),
      /^WRONG_PLACE Users.find: .*@Returns/,
    ],
    ['Validated with no call', (type) => Validated(type), /Users: .*Write @Validated\(\)/],
    [
      'a parameter of the constructor',
      (type) => NotNull()(type, undefined, 0),
      /Users: .*constructor.*Declare the property/,
    ],
    ['a static method', (type) => Validated()(type, 'make'), /Users.make: .*static/],
    ['Validated on a property', (type) => Validated()(type.prototype, 'name'), /Users.name: @Validated needs a method/],
    [
      'Returns on a property',
      (type) => Returns([])(type.prototype, 'name'),
      /Users.name: @Returns belongs on a method/,
    ],
    [
      'a validator that is not set yet',
      (type) => Validated({ validator: undefined })(type),
      /Users: .*a function that gives/,
    ],
    ['a misspelt option', (type) => Validated({ group: [] } as any)(type), /Did you mean "groups"/],
  ])('%s is an error at once', (_, declare, expected) => {
    expect(mistakeOf(() => declare(fresh()))).toMatch(expected);
  });
});
