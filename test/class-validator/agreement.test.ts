import * as cv from 'class-validator';
import fc from 'fast-check';
import { Create, Default, Update, createValidator, defineGroup } from 'typeorm-constraints';
import { classValidatorRules } from 'typeorm-constraints/class-validator';

const Admin = defineGroup('Admin');

@cv.ValidatorConstraint({ name: 'differsFromB' })
class DiffersFromB {
  validate(value, { object }) {
    return value !== object.b;
  }
}

@cv.ValidatorConstraint({ async: true })
class SlowlyTruthy {
  async validate(value) {
    return value;
  }
}

const DECORATORS = {
  IsString: cv.IsString,
  IsInt: cv.IsInt,
  IsDefined: cv.IsDefined,
  IsNotEmpty: cv.IsNotEmpty,
  IsEmail: (options) => cv.IsEmail({}, options),
  Length: (options) => cv.Length(2, 4, options),
  Min: (options) => cv.Min(2, options),
  IsIn: (options) => cv.IsIn(['a', 1], options),
  ArrayMinSize: (options) => cv.ArrayMinSize(2, options),
  OwnCondition: (options) => cv.IsBoolean({ ...options, validateIf: (object) => object.b != null }),
  Custom: (options) => cv.Validate(DiffersFromB, options),
  Async: (options) => cv.Validate(SlowlyTruthy, options),
  Allow: cv.Allow,
  IsOptional: cv.IsOptional,
  ValidateIf: (options) => cv.ValidateIf((object, value) => Boolean(object.a) !== (value === 1), options),
  ValidateNested: cv.ValidateNested,
};
const STRUCTURE = ['IsOptional', 'ValidateIf', 'ValidateNested'];

const use = fc.record({
  name: fc.constantFrom(...Object.keys(DECORATORS), ...STRUCTURE),
  level: fc.constantFrom(0, 1, 2),
  property: fc.constantFrom('a', 'b'),
  groups: fc.oneof(fc.constant(undefined), fc.subarray(['create', 'update', 'admin'])),
  always: fc.constantFrom(undefined, undefined, undefined, true),
  each: fc.boolean(),
});

/** Three levels of inheritance. In class-validator's terms, a structural decorator with no group has `always`. */
function classFrom(uses, forOracle) {
  class Top {}
  class Middle extends Top {}
  class Bottom extends Middle {}
  // class-validator refuses an object for which no decorator is asked.
  cv.Allow({ always: true })(Bottom.prototype, 'anchor');
  for (const { name, level, property, ...options } of uses) {
    if (forOracle && STRUCTURE.includes(name) && !options.groups?.length) options.always = true;
    DECORATORS[name](options)([Top, Middle, Bottom][level].prototype, property);
  }
  return Bottom;
}

const scalar = fc.constantFrom(undefined, null, '', 'a', 'abc', 'a@example.org', 0, 1, 3, 1.5, true);
const { data } = fc.letrec((tie) => ({
  data: fc.record({ a: tie('value'), b: tie('value') }),
  value: fc.oneof(
    { maxDepth: 3 },
    { arbitrary: scalar, weight: 3 },
    { arbitrary: tie('data'), weight: 1 },
    {
      arbitrary: fc.tuple(fc.constantFrom('array', 'set', 'map'), fc.array(tie('value'), { maxLength: 3 })),
      weight: 1,
    },
  ),
}));

function revive(value, type) {
  if (typeof value !== 'object' || value === null) return value;
  if (!Array.isArray(value)) return Object.assign(new type(), { a: revive(value.a, type), b: revive(value.b, type) });
  const elements = value[1].map((element) => revive(element, type));
  if (value[0] === 'map') return new Map(elements.map((element, index) => [`k${index}`, element]));
  return value[0] === 'set' ? new Set(elements) : elements;
}

const flatten = (errors, prefix = []) =>
  errors.flatMap(({ property, constraints = {}, children }) => [
    ...Object.keys(constraints).map((code) => `${[...prefix, property].join('/')} ${code}`),
    ...flatten(children, [...prefix, property]),
  ]);

const REQUESTS = [
  [[Default], { strictGroups: true }],
  [[Create], { groups: ['create'], always: true }],
  [[Update], { groups: ['update'], always: true }],
  [[Update, Admin], { groups: ['update', 'admin'], always: true }],
  [[Admin], { groups: ['admin'] }],
] as const;

test(`the paths and codes are class-validator's own`, async () => {
  const validator = createValidator({ sources: [classValidatorRules({ groups: { admin: Admin } })] });
  const seen = new Set();
  const agrees = async (uses, samples) => {
    const [ours, theirs] = [classFrom(uses, false), classFrom(uses, true)];
    for (const sample of samples) {
      for (const [groups, options] of REQUESTS) {
        const expected = flatten(await cv.validate(revive(sample, theirs), options as never));
        const violations = await validator.validate(revive(sample, ours), { groups });
        const actual = violations.map(({ segments, code }) => `${segments.join('/')} ${code}`);
        expect([...new Set(actual)].sort()).toEqual([...new Set(expected)].sort());
        for (const { code, segments } of violations) seen.add(code).add(segments.length > 2 ? 'deep' : 'shallow');
        if (violations.length === 0) seen.add('valid');
      }
    }
  };
  const inputs = [
    fc.array(use, { minLength: 2, maxLength: 8 }),
    fc.array(data, { minLength: 4, maxLength: 4 }),
  ] as const;
  await fc.assert(fc.asyncProperty(...inputs, agrees), { seed: 7, numRuns: 300 });
  expect([...seen]).toEqual(
    expect.arrayContaining(['valid', 'deep', 'nestedValidation', 'SlowlyTruthy', 'differsFromB', 'isDefined']),
  );
});
