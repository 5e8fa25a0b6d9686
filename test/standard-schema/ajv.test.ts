import Ajv from 'ajv';
import Ajv2020 from 'ajv/dist/2020';
import fc from 'fast-check';
import * as c from 'typeorm-constraints/core';
import { z } from 'zod';

const validator = c.createValidator();
const Early = c.defineGroup('Early');
const SEED = 11;

/** With `strictTypes` off, as for any schema with unions. An unknown or misplaced keyword still throws. */
const settings = { strict: true, strictTypes: false, code: { optimize: false } };
const DRAFTS = { 'draft-2020-12': new Ajv2020(settings), 'draft-07': new Ajv(settings) };

const Odd = c.defineConstraint({ code: 'Odd', nulls: true, validate: (value) => String(value).length % 2 === 1 });

const EXACT = [
  c.NotNull,
  c.Null,
  c.NotEmpty,
  c.NotBlank,
  c.AssertTrue,
  c.AssertFalse,
  c.Integer,
  c.Positive,
  c.PositiveOrZero,
  c.Negative,
  c.NegativeOrZero,
  c.Email,
  c.Uuid,
  c.IpAddress,
  c.NoWildcards,
  c.IsString,
  c.IsBoolean,
  c.IsArray,
  c.IsObject,
  c.IsNumber,
  c.Hostname,
  (options) => c.Email({ requireTld: true, ...options }),
  (options) => c.Size({ min: 2, ...options }),
  (options) => c.Size({ min: 1, max: 2, ...options }),
  (options) => c.Min(2, options),
  (options) => c.Min('1.5', { inclusive: false, ...options }),
  (options) => c.Max(2n, { inclusive: false, ...options }),
  (options) => c.Range({ min: -1, max: 10, ...options }),
  (options) => c.Digits({ integer: 1, fraction: 0, ...options }),
  (options) => c.Pattern(/^[a-z]+\.?$/g, options),
  (options) => c.Pattern(/^.$/u, options),
  (options) => c.Uuid({ versions: [4], ...options }),
  (options) => c.IpAddress({ version: 4, ...options }),
  (options) => c.IpAddress({ version: 6, ...options }),
  (options) => c.OneOf(['a', 2, true, 3n, null], options),
  (options) => c.NoneOf(['a', true], options),
  (options) => c.MultipleOf(2, options),
];

const ROUGH = [
  Odd,
  (options) => c.NoneOf([0, '18'], options),
  (options) => c.MultipleOf(0.01, options),
  (options) => c.LessThanProperty('b', options),
  c.Url,
  c.IsDate,
  c.CountryCode,
  (options) => c.IsNumber({ text: true, ...options }),
  (options) => c.Conforms(z.strictObject({ a: z.number().optional() }), options),
  (options) => c.Conforms(z.union([z.string().max(1), z.array(z.number())]), options),
  c.Past,
  c.Luhn,
  c.Normalized,
  c.UniqueElements,
  (options) => c.UniqueElements({ by: 'a', ...options }),
  (options) => c.Digits({ integer: 1, fraction: 1, ...options }),
  (options) => c.Min('1.99999999999999999999', { inclusive: false, ...options }),
  (options) => c.Max('1e999', options),
  (options) => c.Pattern(/^ab$/i, options),
  (options) => c.Pattern(/^..$/, options),
  (options) => c.Pattern(/^\p{L}/, options),
  (options) => c.EqualsProperty('b', options),
  (options) => c.NotBlank({ when: (object) => object.b == null, ...options }),
  (options) => c.Each([c.NotNull()], { keys: [c.NotBlank()], ...options }),
];

const VALUES = [
  ...[null, true, false, -1, 0, 1, 1.5, 2, 3, 10, 0.07],
  ...[
    '',
    ' ',
    'a',
    'AB',
    'ab.',
    '5%',
    '😀',
    'a@b',
    'a@b.cd',
    'GB',
    '10.0.0.1',
    '::1',
    'https://example.org',
    '2001-02-03',
  ],
  ...['123E4567-E89B-42D3-A456-426614174000', '123e4567-e89b-12d3-a456-426614174000'],
];
const DECIMAL_TEXT = ['-5', '0', '1.5', '18'];

function constraintsOf(leaves) {
  const { constraint } = fc.letrec<any>((tie) => ({
    constraint: fc.oneof({ maxDepth: 2 }, fc.constantFrom(...leaves), tie('each'), tie('composition')),
    parts: fc.array(tie('constraint'), { minLength: 1, maxLength: 2 }).map((parts) => parts.map((part) => part({}))),
    each: tie('parts').map((parts) => (options) => c.Each(parts, options)),
    composition: fc
      .record({ of: tie('parts'), mode: fc.constantFrom('all', 'any', 'none'), single: fc.boolean() })
      .map((definition) => c.composeConstraints({ code: 'Composed', ...definition })),
  }));
  const groups = fc.constantFrom(undefined, undefined, [c.Create], [Early]);
  return fc.array(fc.tuple(fc.constantFrom('a', 'b'), constraint, groups), { minLength: 1, maxLength: 3 });
}

function dataOf(scalars) {
  const scalar = fc.constantFrom(...scalars);
  const list = (item) => fc.array(item, { maxLength: 2 });
  const value = fc.oneof(scalar, scalar, list(fc.oneof(scalar, list(scalar), fc.constant({}))), fc.constant({}));
  const { object } = fc.letrec<any>((tie) => ({
    object: fc.record({ a: value, b: value, child: tie('child') }, { requiredKeys: [] }),
    child: fc.oneof({ maxDepth: 2 }, fc.constant(null), tie('object'), list(tie('child')), scalar),
  }));
  return fc.sample(object, { seed: SEED, numRuns: 150 }).map((data) => JSON.parse(JSON.stringify(data)));
}

const CASCADES = [
  () => c.Null({ when: () => false }),
  (type) => c.Valid({ type: () => type }),
  (type) => c.Valid({ type: () => [type], convert: [[c.Default, Early]] }),
  (type) => c.Valid({ type: () => [[type]], groups: [c.Create] }),
  (type) => c.Each([c.Valid({ type: () => type })]),
];

/** Calls `compare` with the results of the validator and of Ajv, for random classes that refer to themselves. */
function forRandomClasses(leaves, sequences, samples, compare) {
  const setup = fc.record({
    uses: constraintsOf(leaves),
    cascade: fc.constantFrom(...CASCADES),
    sequence: fc.constantFrom(undefined, ...sequences),
    groups: fc.constantFrom(undefined, [c.Create], [c.defineSequence('Steps', [Early, c.Create])]),
    partial: fc.boolean(),
    target: fc.constantFrom(...Object.keys(DRAFTS)),
  });
  const check = ({ uses, cascade, sequence, groups, partial, target }) => {
    class Node {}
    for (const [property, factory, groups] of uses) factory({ groups })(Node.prototype, property);
    cascade(Node)(Node.prototype, 'child');
    if (sequence) c.DefaultSequence(sequence)(Node);
    const { validate, jsonSchema } = validator.schema(Node, { groups, partial })['~standard'];
    const schema = jsonSchema.input({ target });
    const accepts = DRAFTS[target].compile(schema);
    for (const data of samples) {
      if (!compare(!('issues' in validate(data)), accepts(data))) throw new Error(JSON.stringify({ data, schema }));
    }
  };
  fc.assert(fc.property(setup, check), { seed: SEED, numRuns: 400, endOnFailure: true });
}

test('Ajv gives the same result on all that JSON Schema can express', () => {
  const counts = { true: 0, false: 0 };
  const samples = [...dataOf(VALUES), ...VALUES, []];
  forRandomClasses(EXACT, [[Early, c.Default]], samples, (ours, theirs) => ++counts[ours] && ours === theirs);
  expect(Math.min(counts.true, counts.false)).toBeGreaterThan(10_000);
});

test('Ajv never refuses what the validator accepts, also under a negation', () => {
  let looser = 0;
  const dynamic = (node) => (node.a ? [Early, c.Default] : null);
  forRandomClasses([...EXACT, ...ROUGH, ...ROUGH], [dynamic], dataOf([...VALUES, ...DECIMAL_TEXT]), (ours, theirs) => {
    if (theirs && !ours) looser++;
    return theirs || !ours;
  });
  expect(looser).toBeGreaterThan(0);
});

function resultsOn(constraint, values) {
  class Holder {
    @constraint a;
  }
  const { validate, jsonSchema } = validator.schema(Holder)['~standard'];
  const accepts = DRAFTS['draft-07'].compile(jsonSchema.output({ target: 'draft-07' }));
  return values.map((a) => ({ a, ours: !('issues' in validate({ a })), theirs: accepts({ a }) }));
}

describe.each([
  ['as it is', (constraint) => constraint],
  ['negated', (constraint) => c.composeConstraints({ code: 'Not', of: [constraint], mode: 'none' })()],
])('each constraint alone, %s', (_name, wrap) => {
  const values = [...VALUES, undefined, {}, [], [1, 1], [{}, {}], [1, 2, 3], 'p{L}'];

  test('an exact one agrees on every value', () => {
    const results = EXACT.flatMap((factory) => resultsOn(wrap(factory({})), values));
    expect(results.filter(({ ours, theirs }) => ours !== theirs)).toEqual([]);
  });

  test('any other refuses no valid value', () => {
    const all = [...values, ...DECIMAL_TEXT];
    const results = [...EXACT, ...ROUGH].flatMap((factory) => resultsOn(wrap(factory({})), all));
    expect(results.filter(({ ours, theirs }) => ours && !theirs)).toEqual([]);
  });
});

test('the patterns for addresses agree with their parsers', () => {
  const group = fc.constantFrom('0', 'a', 'FFFF', '1', '2', '3', '', '', '12345', '1.2.3.4');
  const ip = fc.array(group, { maxLength: 9, size: 'max' }).map((groups) => groups.join(':'));
  const local = fc.constantFrom('a', 'A.b', 'a..b', '"a@ b"', 'é', 'a'.repeat(64), 'a'.repeat(65), '');
  const domain = fc.oneof(
    fc.constantFrom('B', 'b.c', '-b', 'b\n', '[1.2.3.4]', '[1.2.3]', `${'b'.repeat(62)}.`.repeat(3) + 'c'),
    ip.map((address) => `[ipV6:${address}]`),
  );
  const email = fc.tuple(local, domain).map((parts) => parts.join('@'));
  for (const [constraint, texts] of [
    [c.IpAddress(), ip],
    [c.Email(), email],
  ] as const) {
    const results = resultsOn(constraint, fc.sample(texts, { seed: SEED, numRuns: 10_000 }));
    expect(results.filter(({ ours, theirs }) => ours !== theirs)).toEqual([]);
    expect(results.filter(({ ours }) => ours).length).toBeGreaterThan(200);
  }
});
