import type { ConstraintDescription } from '../../core';
import type { SchemaObject } from './document';

/**
 * The JSON Schema of a rule covers every type that the rule accepts: `Min` takes decimal strings too. OpenAPI wants one
 * type, so these functions keep what is said about the declared one.
 */

const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems', 'minProperties'];
const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems', 'maxProperties'];

const KEYWORDS: Readonly<Record<string, readonly string[] | undefined>> = {
  string: ['minLength', 'maxLength', 'pattern'],
  number: ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf'],
  array: ['minItems', 'maxItems', 'uniqueItems', 'items'],
};

const FORMATS: Readonly<Record<string, string | undefined>> = {
  Email: 'email',
  Url: 'uri',
  Uuid: 'uuid',
  Hostname: 'hostname',
};

const ALL_TYPES = ['string', 'number', 'boolean', 'array', 'object'];

export const widened = (type: string): string => (type === 'integer' ? 'number' : type);

const asObject = (json: unknown): SchemaObject => (typeof json === 'object' ? (json as SchemaObject) : {});

/** Returns the types that the schema accepts, without null. */
export function typesIn(json: unknown): string[] {
  const { type = ALL_TYPES, enum: values, allOf = [], anyOf } = asObject(json);
  return [type]
    .flat()
    .map(widened)
    .filter((name) => name !== 'null' && (!values || values.some((value) => value !== null && typeof value === name)))
    .filter((name) => allOf.every((part) => typesIn(part).includes(name)))
    .filter((name) => !anyOf || anyOf.some((part) => typesIn(part).includes(name)));
}

function both(first: SchemaObject, second: SchemaObject): SchemaObject {
  const merged = { ...first };
  for (const [keyword, value] of Object.entries(second)) {
    const earlier = merged[keyword];
    if (earlier === undefined || earlier === value) merged[keyword] = value;
    else if (LOWER_BOUNDS.includes(keyword)) merged[keyword] = Math.max(earlier as number, value as number);
    else if (UPPER_BOUNDS.includes(keyword)) merged[keyword] = Math.min(earlier as number, value as number);
    else if (keyword === 'enum') merged.enum = merged.enum?.filter((each) => second.enum?.includes(each));
    else if (keyword === 'items') merged.items = { allOf: [earlier, value] as SchemaObject[] };
    else if (keyword === 'allOf') merged.allOf = [...(earlier as SchemaObject[]), ...(value as SchemaObject[])];
    else merged.allOf = [...(merged.allOf ?? []), { [keyword]: value }];
  }
  return merged;
}

/** Returns what the schema says about values of one type. Its `items` are left as they are. */
export function keywordsFor(json: unknown, type: string): SchemaObject {
  const schema = asObject(json);
  const own: SchemaObject = Object.fromEntries(
    (KEYWORDS[type] ?? []).filter((keyword) => keyword in schema).map((keyword) => [keyword, schema[keyword]]),
  );
  const ofType = (values: unknown[]): unknown[] => values.filter((value) => value !== null && typeof value === type);
  if (type === 'number' && [schema.type].flat().includes('integer')) own.type = 'integer';
  if (schema.enum) own.enum = ofType(schema.enum);
  // This is the pattern of `NotBlank`. Few tools can tell from it that the text is not empty.
  if (own.pattern === '\\S') own.minLength = Math.max(1, Number(own.minLength ?? 0));
  const refused = ofType(asObject(schema.not).enum ?? []);
  if (refused.length > 0) own.not = { enum: refused };

  const branches = (schema.anyOf ?? [])
    .filter((part) => typesIn(part).includes(type))
    .map((part) => keywordsFor(part, type));
  const saysAnything = branches.length > 0 && branches.every((branch) => Object.keys(branch).length > 0);
  const chosen = branches.length === 1 ? branches : saysAnything && type !== 'array' ? [{ anyOf: branches }] : [];
  return [...(schema.allOf ?? []).map((part) => keywordsFor(part, type)), ...chosen].reduce(both, own);
}

/** OpenAPI 3.0 has a flag where JSON Schema has a second bound. */
export function withFlaggedBounds({
  exclusiveMinimum: above,
  exclusiveMaximum: below,
  ...rest
}: SchemaObject): SchemaObject {
  const { minimum = -Infinity, maximum = Infinity } = rest as Record<string, number | undefined>;
  return {
    ...rest,
    ...(typeof above === 'number' && above >= minimum && { minimum: above, exclusiveMinimum: true }),
    ...(typeof below === 'number' && below <= maximum && { maximum: below, exclusiveMaximum: true }),
  };
}

/** Returns the rules with the parts of each composition that needs all of them. */
export function partsOf(rules: readonly ConstraintDescription[]): ConstraintDescription[] {
  return rules.flatMap((rule) => (rule.conditional ? [] : rule.mode === 'all' ? partsOf(rule.parts ?? []) : [rule]));
}

export function formatOf(rules: readonly ConstraintDescription[]): string | undefined {
  return rules
    .map(({ constraint, params }) => {
      if (constraint === 'IpAddress' && params.version) return `ipv${params.version}`;
      return constraint === 'Email' && params.international ? 'idn-email' : FORMATS[constraint];
    })
    .find(Boolean);
}
