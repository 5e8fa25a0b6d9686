import {
  Assert,
  Create,
  Default,
  DefaultSequence,
  Each,
  NotNull,
  Valid,
  ValidateOn,
  composeConstraints,
  createValidator,
  createViolation,
  defineConstraint,
  defineGroup,
  defineSequence,
} from 'typeorm-constraints/core';
import { Exists } from '../../src/constraints/database';
import { box, found, mistakeOf, validator } from './support';

const [A, B] = [defineGroup('A'), defineGroup('B')];
const Steps = defineSequence('Steps', [A, B]);
const wrong = (value: unknown): any => value;
const Rule = (definition: object, options?: object) =>
  defineConstraint(wrong({ code: 'Rule', ...definition }))(options);
const converting = (...convert: unknown[]) => Valid({ convert: wrong(convert) });

function order(...decorators: any[]) {
  class Order {
    total(_currency: string) {}
  }
  for (const decorator of decorators) decorator(Order);
  return Order;
}

class NeedsService {
  constructor(readonly service: unknown) {}
  validate = () => true;
}

const cases: [string, () => unknown, RegExp][] = [
  [
    'a default sequence without Default',
    () => order(DefaultSequence([A])),
    /^INVALID_DEFAULT_SEQUENCE Order: .*Add Default/,
  ],
  [
    'a default sequence with a group that extends Default',
    () => order(DefaultSequence([Default, Create])),
    /Order: .*Create.*@ValidateOn/,
  ],
  [
    'two default sequences',
    () => order(DefaultSequence([Default]), DefaultSequence([Default])),
    /Order: .*twice. Keep one/,
  ],
  [
    'a dynamic sequence without Default',
    () => found(new (order(DefaultSequence(() => [A])))()),
    /Order: .*Add Default/,
  ],
  [
    'a default sequence on a property',
    () => box(1, wrong(DefaultSequence([Default]))),
    /^WRONG_PLACE Box.value: .*Move it/,
  ],
  [
    'a group twice in a sequence',
    () => defineSequence('Twice', [Steps, A]),
    /^REPEATED_GROUP .*Twice names A twice. List it once/,
  ],
  ['an empty sequence', () => defineSequence('None', []), /None is empty. List at least one/],
  ['a group with no name', () => defineGroup(''), /^INVALID_GROUP A group needs a name/],
  [
    'a sequence as a parent',
    () => defineGroup('G', { extends: [wrong(Steps)] }),
    /^SEQUENCE_AS_GROUP The group G.*Steps.*Name one of its groups/,
  ],
  [
    "a sequence among a constraint's groups",
    () => box(1, NotNull({ groups: [wrong(Steps)] })),
    /^SEQUENCE_AS_GROUP Box.value: .*@ValidateOn/,
  ],
  ['a group by its name', () => box(1, NotNull({ groups: wrong(['A']) })), /^INVALID_GROUP Box.value: .*not its name/],
  [
    'a group from a circular import',
    () => box(1, NotNull({ groups: wrong([undefined]) })),
    /Box.value: .*circular import/,
  ],
  ['a group outside a list', () => found(box(1), { groups: A }), /"groups" must be an array/],
  [
    'a conversion from a sequence',
    () => box(1, converting([Steps, A])),
    /^INVALID_CONVERSION Box.value: .*Convert each of its groups/,
  ],
  ['two conversions from one group', () => box(1, converting([A, B], [A, Default])), /Box.value: .*converts A twice/],
  [
    'two declarations that convert one group',
    () => found(box(1, converting([A, B]), converting([A, Default]))),
    /Box.value: .*converts A twice/,
  ],
  ['a conversion that is no pair', () => box(1, converting(A, B)), /Box.value: .*\[\[From, To\]\]/],
  [
    'an unknown kind of write',
    () => order(ValidateOn(wrong({ crate: [A] }))),
    /^UNKNOWN_OPTION Order: .*Did you mean "create"/,
  ],
  ['a misspelt option', () => NotNull(wrong({ group: [A] })), /NotNull: "group" is no option. Did you mean "groups"/],
  [
    'an option of the wrong type',
    () => NotNull(wrong({ uses: 'a' })),
    /^INVALID_PARAMETER NotNull: "uses" must be a list/,
  ],
  ['a property rule on a class', () => order(Valid()), /^WRONG_PLACE Order: @Valid .*Move it to a property/],
  [
    'a class rule on a property',
    () =>
      box(
        1,
        Assert(() => true),
      ),
    /^WRONG_PLACE Box.value: @Assert .*Move it to a class/,
  ],
  ['a static member', () => wrong(NotNull())(order(), 'count'), /Order.count: .*static.*Move it/],
  ['a standard decorator', () => wrong(NotNull())(undefined, { kind: 'field' }), /"experimentalDecorators"/],
  ['a plain object as the target', () => wrong(NotNull())({}, 'name'), /NotNull\(…\)\(Class.prototype, 'property'\)/],
  [
    'a method with parameters',
    () => validator.describe(order((type) => NotNull()(type.prototype, 'total'))),
    /Order.total: .*Use @Returns/,
  ],
  ['a factory that is not called', () => Each([wrong(NotNull)]), /^INVALID_CONSTRAINT .*NotNull\(\), not NotNull/],
  ['a cascade into keys', () => found(box(1, Each([], { keys: [Valid()] }))), /Box.value: .*keys of a Map/],
  [
    'a cascade in a composition with one result',
    () => found(box(1, composeConstraints({ code: 'C', of: [Valid()], single: true })())),
    /Box.value: @C .*beside the composition/,
  ],
  [
    'a type that gives no class',
    () => found(box({}, Valid({ type: wrong(() => undefined) }))),
    /Box.value: .*\(\) => \[Line\]/,
  ],
  [
    'plain data under a cascade with no type',
    () => found(box({}, Valid())),
    /^UNKNOWN_CLASS Box.value: .*type: \(\) => Address/,
  ],
  ['a plain object with no class', () => found({}), /^UNKNOWN_CLASS .*as: User/],
  ['a list as the root', () => found([box(1)]), /validate each item/],
  ['a Map as the root', () => found(new Map()), /Validate each item/],
  ['a promise as the root', () => found(Promise.resolve(box(1))), /Await it first/],
  ['a definition with no logic', () => Rule({}), /Rule: it needs either a "validate" function or a "validator" class/],
  [
    'a rule that returns nothing',
    () => found(box(1, Rule({ validate: () => {} }))),
    /^NO_VERDICT Box.value: @Rule .*Return true or false/,
  ],
  [
    'an async rule in validateSync',
    () => found(box(1, Rule({ validate: () => Promise.reject(new Error()) }))),
    /^ASYNC_RULE Box.value: @Rule .*Use validate/,
  ],
  [
    'a database rule in validateSync',
    () =>
      found(
        box(
          1,
          Exists(() => NeedsService),
        ),
      ),
    /^ASYNC_RULE Box.value: @Exists .*Use validate/,
  ],
  [
    'an async condition',
    () => found(box(1, NotNull({ when: wrong(async () => true) }))),
    /^ASYNC_RULE Box.value: .*"when"/,
  ],
  [
    'a validator class with arguments',
    () => found(box(1, Rule({ validator: NeedsService }))),
    /^NO_RESOLVER Box.value: .*Pass "resolve"/,
  ],
  [
    'a validator class that inherits arguments',
    () => found(box(1, Rule({ validator: class extends NeedsService {} }))),
    /^NO_RESOLVER/,
  ],
  [
    'a container that gives nothing',
    () => createValidator({ resolve: () => null }).validateSync(box(1, Rule({ validator: NeedsService }))),
    /^INVALID_VALIDATOR Box.value: .*"resolve"/,
  ],
  [
    'a source that answers later',
    () => createValidator({ sources: [{ rulesFor: wrong(async () => ({})) }] }).describe(order()),
    /Order: .*given at once/,
  ],
  [
    'an override of one use',
    () => createValidator({ overrides: [[wrong(NotNull()), () => true]] }),
    /the factory itself/,
  ],
  ['a limit of zero', () => createValidator({ limits: { depth: 0 } }), /limits.depth must be a whole number from 1/],
  [
    'a bundle with no language',
    () => createValidator({ messages: wrong({ Size: 'text' }) }),
    /"Size" must be a language/,
  ],
  ['an unknown option of a call', () => found(box(1), { partal: true }), /Did you mean "partial"/],
  ['a violation with no code', () => createViolation(wrong({ message: 'no' })), /needs a "code"/],
];

test.each(cases)('%s is a definition error that says what to do', (_, work, expected) => {
  expect(mistakeOf(work)).toMatch(expected);
});

test('a database rule with no database points to installValidation', async () => {
  await expect(
    validator.validate(
      box(
        1,
        Exists(() => NeedsService),
      ),
    ),
  ).rejects.toMatchObject({
    code: 'NO_DATABASE',
    message: expect.stringMatching(/Box.value: @Exists .*installValidation/),
  });
});
