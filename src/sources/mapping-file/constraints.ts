import type { Node } from 'jsonc-parser';
import * as builtIn from '../../constraints';
import { NoCycle, NoOverlap, RowCount } from '../../constraints/across-rows';
import { Exists, IsUnique } from '../../constraints/database';
import { invalidParameter } from '../../model/definition-error';
import type { AnyConstraint } from '../../model/spec';
import { entriesOf } from './json-file';
import { anything, choice, either, flag, listOf, literal, located, mistake, nameIn } from './readers';
import { objectOf, read, reference, refine, text } from './readers';
import type { FieldReaders, Reader, Scope } from './readers';
import { withOperators } from './where';

export type Factory = (...args: never[]) => AnyConstraint;

/** A notation says how one constraint is written in a file. */
interface Notation {
  readonly fields: FieldReaders;
  readonly required: readonly string[];
  create(values: Record<string, unknown>): AnyConstraint;
}

const AN_OBJECT = { types: ['object'], expected: 'an object such as { "constraint": "NotNull" }' } as const;

export const callback: Reader = {
  ...refine(objectOf({ $function: nameIn('functions') }, ['$function']), ({ $function }) => $function),
  expected: '{ "$function": "name" }',
};
export const groups = listOf(nameIn('groups'));
export const constraint: Reader<AnyConstraint> = reference('constraint', AN_OBJECT, () => anyConstraint);

const isCallback = (node: Node): boolean => entriesOf(node).some(([key]) => key.value === '$function');
const texts = listOf(text);
const number = literal<number>('a number', ['number']);
const choices = listOf(either(text, number, flag));
const nextStates = literal('an object', ['object'], { type: 'object', additionalProperties: { type: 'array' } });
const conditions = refine(
  literal('an object', ['object'], { type: 'object', propertyNames: { not: { const: '$function' } } }),
  (value, node, scope) => {
    if (!isCallback(node)) return withOperators(value as object);
    throw mistake(scope, node, 'INVALID_MAPPING', 'Expected fixed values. For values from the context, use "scope".');
  },
);
const conditionsOrCallback: Reader = {
  ...conditions,
  schema: { anyOf: [conditions.schema, callback.schema] },
  read: (node, scope) => (isCallback(node) ? callback : conditions).read(node, scope),
};
const entity = refine(nameIn('classes'), (type) => () => type);

/** A double would round a long number, so its digits go on as text. */
const decimal = either(
  refine(number, (value, node, { file }) => (/^-?[\d.]{16,}$/.test(file.sourceOf(node)) ? file.sourceOf(node) : value)),
  text,
);

/** `NoneOf` compares two texts letter by letter, so there a whole number that a double would round is a bigint. */
const exactNumber = refine(number, (value, node, { file }) =>
  !Number.isSafeInteger(value) && /^-?\d+$/.test(file.sourceOf(node)) ? BigInt(file.sourceOf(node)) : value,
);

const A_SHAPE = { types: ['string', 'array'], expected: '"Class" or ["Class"]' } as const;
const shape: Reader = reference('shape', A_SHAPE, () => anyShape);
const anyShape = either(nameIn('classes'), listOf(shape, 1));

const COMMON: FieldReaders = {
  constraint: text,
  groups,
  message: text,
  code: text,
  payload: anything,
  when: callback,
  uses: texts,
  beforeListeners: flag,
};

/** Every field goes into the factory's options. */
function byOptions(factory: Factory, fields: FieldReaders = {}, required: readonly string[] = []): Notation {
  return { fields, required, create: (options) => factory(options as never) };
}

/** The first field is the factory's first argument. */
function byArgument(factory: Factory, fields: FieldReaders): Notation {
  const [first] = Object.keys(fields);
  return { fields, required: [first], create: ({ [first]: value, ...rest }) => factory(value as never, rest as never) };
}

function pattern(source: never, { flags, ...options }: { flags?: string }): AnyConstraint {
  try {
    return builtIn.Pattern(new RegExp(source, flags), options);
  } catch (error) {
    throw (error as Error).name === 'SyntaxError' ? invalidParameter('Pattern', `${(error as Error).message}.`) : error;
  }
}

/** In a file `constraint` names the rule, so the option of that name is written `index`. */
const unique = ({ index, ...options }: { index?: string }): AnyConstraint =>
  IsUnique({ ...options, constraint: index });

const ACROSS_ROWS: FieldReaders = { scope: either(text, texts), where: conditions, path: text };

const timed = (factory: Factory): Notation => byOptions(factory, { timeZone: text });
const withHost = (factory: Factory): Notation => byOptions(factory, { requireTld: flag, international: flag });
const compared = (factory: Factory): Notation =>
  byArgument(factory, { property: text, inclusive: flag, timeZone: text });

/** The type makes a new built-in a compile error until it is listed here. Fields may be added, never changed. */
export const BUILT_INS: Readonly<
  Record<keyof typeof builtIn | 'IsUnique' | 'Exists' | 'NoOverlap' | 'RowCount' | 'NoCycle', Notation>
> = {
  NotNull: byOptions(builtIn.NotNull),
  Null: byOptions(builtIn.Null),
  NotEmpty: byOptions(builtIn.NotEmpty),
  NotBlank: byOptions(builtIn.NotBlank),
  AssertTrue: byOptions(builtIn.AssertTrue),
  AssertFalse: byOptions(builtIn.AssertFalse),
  IsString: byOptions(builtIn.IsString),
  IsBoolean: byOptions(builtIn.IsBoolean),
  IsArray: byOptions(builtIn.IsArray),
  IsObject: byOptions(builtIn.IsObject),
  IsNumber: byOptions(builtIn.IsNumber, { text: flag }),
  IsDate: byOptions(builtIn.IsDate),
  Conforms: byArgument(builtIn.Conforms, { schema: nameIn('schemas') }),
  Size: byOptions(builtIn.Size, { min: number, max: number }),
  UniqueElements: byOptions(builtIn.UniqueElements, { by: text }),
  Min: byArgument(builtIn.Min, { min: decimal, inclusive: flag }),
  Max: byArgument(builtIn.Max, { max: decimal, inclusive: flag }),
  Range: byOptions(builtIn.Range, { min: decimal, max: decimal }),
  Digits: byOptions(builtIn.Digits, { integer: number, fraction: number }, ['integer', 'fraction']),
  Integer: byOptions(builtIn.Integer),
  MultipleOf: byArgument(builtIn.MultipleOf, { step: decimal }),
  Positive: byOptions(builtIn.Positive),
  PositiveOrZero: byOptions(builtIn.PositiveOrZero),
  Negative: byOptions(builtIn.Negative),
  NegativeOrZero: byOptions(builtIn.NegativeOrZero),
  Past: timed(builtIn.Past),
  PastOrPresent: timed(builtIn.PastOrPresent),
  Future: timed(builtIn.Future),
  FutureOrPresent: timed(builtIn.FutureOrPresent),
  Pattern: byArgument(pattern, { pattern: text, flags: text }),
  Email: withHost(builtIn.Email),
  Hostname: withHost(builtIn.Hostname),
  Url: byOptions(builtIn.Url, { protocols: texts }),
  Uuid: byOptions(builtIn.Uuid, { versions: listOf(number) }),
  IpAddress: byOptions(builtIn.IpAddress, { version: choice(4, 6) }),
  Normalized: byOptions(builtIn.Normalized, { form: choice('NFC', 'NFD', 'NFKC', 'NFKD') }),
  NoWildcards: byOptions(builtIn.NoWildcards),
  CountryCode: byOptions(builtIn.CountryCode),
  CurrencyCode: byOptions(builtIn.CurrencyCode),
  LanguageTag: byOptions(builtIn.LanguageTag),
  TimeZone: byOptions(builtIn.TimeZone),
  Luhn: byOptions(builtIn.Luhn),
  CreditCardNumber: byOptions(builtIn.CreditCardNumber),
  Isbn: byOptions(builtIn.Isbn),
  Ean: byOptions(builtIn.Ean),
  Iban: byOptions(builtIn.Iban),
  OneOf: byArgument(builtIn.OneOf, { values: choices }),
  NoneOf: byArgument(builtIn.NoneOf, { values: listOf(either(text, exactNumber, flag)) }),
  Upload: byOptions(builtIn.Upload, { maxBytes: number, types: texts, extensions: texts }),
  EqualsProperty: byArgument(builtIn.EqualsProperty, { property: text }),
  GreaterThanProperty: compared(builtIn.GreaterThanProperty),
  LessThanProperty: compared(builtIn.LessThanProperty),
  AtLeastOneOf: byArgument(builtIn.AtLeastOneOf, { properties: texts }),
  ExactlyOneOf: byArgument(builtIn.ExactlyOneOf, { properties: texts }),
  Assert: byArgument(builtIn.Assert, { predicate: callback, path: text, database: flag }),
  Valid: byOptions(builtIn.Valid, {
    type: refine(shape, (type) => () => type),
    convert: listOf(listOf(nameIn('groups'), 2)),
  }),
  Each: byArgument(builtIn.Each, { constraints: listOf(constraint), keys: listOf(constraint) }),
  Trim: byOptions(builtIn.Trim),
  LowerCase: byOptions(builtIn.LowerCase),
  Clean: byArgument(builtIn.Clean, { clean: callback }),
  Immutable: byOptions(builtIn.Immutable),
  NotStale: byOptions(builtIn.NotStale),
  Transitions: byArgument(builtIn.Transitions, { transitions: nextStates, initial: choices }),
  IsUnique: byOptions(unique, {
    scope: either(text, texts, callback),
    ignoreCase: flag,
    where: conditions,
    nulls: choice('distinct', 'equal'),
    index: text,
    precheck: choice(true, false, 'auto'),
    entity,
    column: text,
    except: callback,
  }),
  Exists: byArgument(Exists, { entity, column: text, where: conditionsOrCallback, withDeleted: flag }),
  NoOverlap: byOptions(NoOverlap, { from: text, to: text, inclusive: flag, ...ACROSS_ROWS }, ['from', 'to']),
  RowCount: byOptions(RowCount, { min: number, max: either(number, callback), ...ACROSS_ROWS }),
  NoCycle: byOptions(NoCycle, ACROSS_ROWS),
};

function parametersOf(factory: Factory): string[] {
  try {
    return Object.keys(factory().params);
  } catch {
    // It needs arguments, so its parameters cannot be learnt.
    return [];
  }
}

/** A user's constraint takes any parameter, but for one that differs from a known name by letter case alone. */
function notationOf(factory: Factory, node: Node): Notation {
  const parameters = parametersOf(factory);
  const taken = [...parameters, ...Object.keys(COMMON)].map((name) => name.toLowerCase());
  const free = entriesOf(node)
    .map(([key]) => key.value as string)
    .filter((name) => !taken.includes(name.toLowerCase()));
  return byOptions(factory, Object.fromEntries([...parameters, ...free].map((name) => [name, anything])));
}

function readConstraint(node: Node, scope: Scope): AnyConstraint {
  const entry = entriesOf(node).find(([key]) => (key.value as string).toLowerCase() === 'constraint');
  if (!entry) throw mistake(scope, node, 'INVALID_MAPPING', `"constraint" is missing. Expected ${AN_OBJECT.expected}.`);
  const named = read(nameIn<Notation | Factory>('constraints'), entry[1], scope);
  const { fields, required, create } = typeof named === 'function' ? notationOf(named, node) : named;
  const { constraint: _name, ...values } = objectOf({ ...fields, ...COMMON }, required).read(node, scope);
  return located(scope, node, () => create(values));
}

function schemaOf([name, { fields, required }]: [string, Notation]): object {
  const own = Object.fromEntries(Object.entries(fields).map(([field, reader]) => [field, reader.schema]));
  return {
    if: { properties: { constraint: { const: name } } },
    then: {
      ...(Object.keys(own).length > 0 && { properties: own }),
      ...(required.length > 0 && { required }),
      propertyNames: { anyOf: [{ $ref: '#/definitions/common' }, ...Object.keys(own).map((key) => ({ const: key }))] },
    },
  };
}

const anyConstraint: Reader<AnyConstraint> = {
  ...AN_OBJECT,
  schema: {
    ...objectOf({ ...COMMON, constraint: { ...text, schema: { ...text.schema, examples: Object.keys(BUILT_INS) } } }, [
      'constraint',
    ]).schema,
    additionalProperties: true,
    allOf: Object.entries(BUILT_INS).map(schemaOf),
  },
  read: readConstraint,
};

export const definitions = {
  constraint: anyConstraint.schema,
  common: { enum: Object.keys(COMMON) },
  shape: anyShape.schema,
};
