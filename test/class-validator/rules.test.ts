import { inspect } from 'node:util';
import * as cv from 'class-validator';
import {
  Create,
  NotBlank,
  Remove,
  Update,
  ValidationLimitError,
  createValidator,
  defineGroup,
  defineSequence,
} from 'typeorm-constraints';
import { classValidatorRules } from 'typeorm-constraints/class-validator';

const validatorWith = (options?, more = {}) => createValidator({ sources: [classValidatorRules(options)], ...more });
const brief = (violations) => violations.map(({ path, code }) => `${path} ${code}`);

function holding(value, ...decorators) {
  class Thing {
    secretField = value;
  }
  for (const decorator of decorators) decorator(Thing.prototype, 'secretField');
  return new Thing();
}

describe('messages', () => {
  const messageOf = (decorator, value) => validatorWith().validateSync(holding(value, decorator))[0].message;

  test.each([
    [cv.IsEmail(), 'x', 'must be an email'],
    [cv.Length(2, 3), 'x', 'must be longer than or equal to 2 characters'],
    [cv.Length(2, 3), 'xxxx', 'must be shorter than or equal to 3 characters'],
    [cv.IsInt({ each: true }), ['x'], 'each value must be an integer number'],
    [cv.ArrayUnique(), [1, 1], 'All elements must be unique'],
    [cv.IsByteLength(2, 3), 'x', 'byte length must fall into (2, 3) range'],
    [cv.IsIn(['$value', '{constraint1}']), 'x', 'must be one of the following values: $value, {constraint1}'],
    [cv.ValidateNested(), 5, 'must be either object or array'],
    [cv.Min(5, { message: '$target needs $constraint1 in $property {x}' }), 1, 'Thing needs 5 in the value {x}'],
    [cv.ValidateBy({ name: 'never', validator: { validate: () => false } }), 1, 'is not valid'],
    [cv.Min(5, { message: ({ property }) => `${property} is low` }), 1, 'is low'],
    [cv.Min(5, { message: ({ value }) => (value < 3 ? 'is far off' : 'is close') }), 4, 'is close'],
  ])('%#: the text is kept without the property', (decorator, value, expected) => {
    expect(messageOf(decorator, value)).toBe(expected);
  });

  test.each([
    ['$value is wrong', 'hunter2', 'is wrong'],
    ['got $value', 'hunter2', 'got …'],
    [({ value }) => `got ${value}, ${value.length} long`, 'hunter2', 'got …, 7 long'],
    [({ value }) => 'got ' + value + JSON.stringify(value), 4242, 'got …"…"'],
    [({ value }) => `got ${value.join('+')}`, ['hunter2', 4242], 'got …+…'],
    [({ value }) => `got ${value}`, new Date(4242), 'got …'],
  ])('%#: the rejected value stays out', (message, value, expected) => {
    const violations = validatorWith().validateSync(holding(value, cv.IsBoolean({ message })));
    expect(violations[0].message).toBe(expected);
    expect(JSON.stringify(violations) + inspect(violations, { depth: 9 })).not.toMatch(/hunter2|4242/);
  });

  test('a bundle translates a default message, but not one that the decorator was given', () => {
    const validator = validatorWith({}, { locale: 'de', messages: { de: { min: 'mindestens {constraint1}' } } });
    const thing = holding(1, cv.Min(7, { message: 'own' }), cv.Min(5, { context: { level: 'warning' } }));
    expect(validator.validateSync(thing)).toMatchObject([
      { code: 'min', message: 'mindestens 5', payload: { level: 'warning' } },
      { code: 'min', message: 'own' },
    ]);
  });
});

describe('groups', () => {
  test('a name that stands for nothing is a definition error, also on a condition', () => {
    for (const decorator of [cv.IsInt({ groups: ['admin'] }), cv.IsOptional({ groups: ['admin'] })]) {
      expect(() => validatorWith().validateSync(holding('x', decorator))).toThrow(
        /Thing\.secretField: .*"admin".*classValidatorRules\(\{ groups/,
      );
    }
  });

  test('a name can stand for several groups, or for none', () => {
    const thing = holding('x', cv.IsInt({ groups: ['write'] }), cv.IsEmail({}, { groups: ['legacy'] }));
    const validator = validatorWith({ groups: { write: [Create, Update], legacy: [] } });
    const codes = [undefined, [Create], [Update]].map((groups) => brief(validator.validateSync(thing, { groups })));
    expect(codes).toEqual([[], ['secretField isInt'], ['secretField isInt']]);
  });

  test('"always" does not block a remove', () => {
    expect(validatorWith().validateSync(holding('x', cv.IsInt({ always: true })), { groups: [Remove] })).toEqual([]);
  });

  test('a mapped group can be a step of a sequence, beside constraints of this package', () => {
    const First = defineGroup('First');
    const validator = validatorWith({ groups: { first: First } });
    const check = (value) =>
      validator.validateSync(holding(value, NotBlank(), cv.IsString({ groups: ['first'] })), {
        groups: [defineSequence('Steps', [First, Create])],
      });
    expect([brief(check(5)), brief(check(' '))]).toEqual([['secretField isString'], ['secretField NotBlank']]);
  });
});

describe('ValidateNested on plain data', () => {
  class Line {
    @cv.IsInt() quantity;
  }
  class Order {
    @cv.ValidateNested() first;
    @cv.ValidateNested({ each: true }) lines;
  }
  class RushOrder extends Order {}
  const validator = validatorWith({ nested: [[Order, { first: Line, lines: [Line] }]] });

  test('"nested" names its class and its shape, also for a subclass', () => {
    const violations = validator.validateSync({ first: [], lines: [{ quantity: 1 }, {}, null] }, { as: RushOrder });
    expect(brief(violations).sort()).toEqual([
      'first nestedValidation',
      'lines[1].quantity isInt',
      'lines[2] nestedValidation',
    ]);
  });

  test('without a class it is a definition error', () => {
    expect(() => validatorWith().validateSync({ first: {} }, { as: Order })).toThrow(/Order\.first: .*plain object/);
  });

  test('lists that are cyclic or very deep end', () => {
    const cyclic = [];
    cyclic.push(cyclic);
    expect(validatorWith().validateSync({ lines: cyclic }, { as: Order })).toEqual([]);
    let deep = [];
    for (let level = 0; level < 50_000; level++) deep = [deep];
    expect(() => validatorWith().validateSync({ lines: deep }, { as: Order })).toThrow(ValidationLimitError);
  });

  test.each([
    [{ nested: [[Order, { line: Line }]] }, /Order\.line has no @ValidateNested/],
    [{ nested: [[Order, { first: () => Line }]] }, /type of Order\.first must be a class/],
    [{ nested: { Order } }, /"nested" must list classes/],
    [{ groups: { admin: 'Admin' } }, /"admin" must stand for what defineGroup returns/],
    [{ group: {} }, /"group" is no option/],
  ])('%#: wrong options fail at once', (options, error) => {
    expect(() => classValidatorRules(options as never)).toThrow(error);
  });
});

describe('custom validators', () => {
  @cv.ValidatorConstraint({ name: 'notBanned', async: true })
  class NotBanned {
    constructor(private readonly banned = []) {}
    async validate(value) {
      return !this.banned.includes(value);
    }
    defaultMessage() {
      return `$property is one of ${this.banned.length} banned names`;
    }
  }
  afterEach(() => cv.useContainer(undefined));

  test(`they come from class-validator's container on each use`, async () => {
    const [validator, thing] = [validatorWith(), holding('root', cv.Validate(NotBanned))];
    expect(await validator.validate(thing)).toEqual([]);
    cv.useContainer({ get: (type) => type === NotBanned && new NotBanned(['root']) });
    expect(await validator.validate(thing)).toMatchObject([{ code: 'notBanned', message: 'is one of 1 banned names' }]);
    cv.useContainer({ get: () => undefined });
    await expect(validator.validate(thing)).rejects.toThrow(/container gave no NotBanned/);
  });

  test('what class-validator would skip is a definition error', () => {
    class Unregistered {}
    const check = (decorator) => () => validatorWith().validateSync(holding(1, decorator));
    expect(check(cv.Validate(NotBanned))).toThrow(/@notBanned is asynchronous/);
    expect(check(cv.Validate(Unregistered))).toThrow(/Unregistered.*@ValidatorConstraint/);
  });

  test(`one that has a built-in's name may not read the object`, () => {
    const equals = cv.ValidateBy({ name: 'equals', validator: { validate: (_, { object }) => 'a' in object } });
    expect(() => validatorWith().validateSync(holding(1, equals))).toThrow(/"equals" reads the object.*Rename it/);
  });

  test('ValidatePromise validates what the promise gives', async () => {
    const check = (value) => validatorWith().validate(holding(Promise.resolve(value), cv.ValidatePromise(), cv.Min(2)));
    expect([brief(await check(1)), brief(await check(2))]).toEqual([['secretField min'], []]);
  });
});

test('describe lists every decorated property', () => {
  class Form {
    @cv.IsString() @cv.MinLength(2) name;
    @cv.Allow() note;
  }
  expect(validatorWith().describe(Form).properties).toMatchObject({
    name: [{ code: 'isString' }, { code: 'minLength', params: { constraint1: 2 }, source: 'class-validator' }],
    note: [{ code: 'allow' }],
  });
});
