import type { JsonSchema } from '../../model/json-form';

/** This is a set of JSON values. Null is apart, since nearly every constraint passes it unseen. */
export interface Values {
  /** What the schema says about null is ignored. Its `type` and `enum` never hold null. */
  readonly schema: JsonSchema;
  readonly nullable: boolean;
}

type Keywords = Record<string, unknown>;

/** These keywords say nothing about other types. */
const TYPED: Readonly<Record<string, readonly string[]>> = {
  string: ['minLength', 'maxLength', 'pattern', 'format'],
  number: ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum'],
  array: ['minItems', 'maxItems', 'uniqueItems', 'items'],
};
const NOT_NULL = ['string', 'number', 'boolean', 'object', 'array'];

const typesOf = ({ type }: Keywords): string[] => [(type ?? NOT_NULL) as string | string[]].flat();
const widened = (type: string): string => (type === 'integer' ? 'number' : type);
const kindOf = (keyword: string): string | undefined =>
  Object.keys(TYPED).find((type) => TYPED[type].includes(keyword));

function commonTypes(first: readonly string[], second: readonly string[]): string[] {
  return first.flatMap((type) => {
    const other = second.find((one) => widened(one) === widened(type));
    return other === undefined ? [] : type === other ? type : 'integer';
  });
}

/** Returns one flat schema, as far as its keywords do not clash. */
function allOf(schemas: readonly JsonSchema[]): JsonSchema {
  if (schemas.includes(false)) return false;
  const parts = schemas.filter((schema): schema is Keywords => schema !== true);
  if (parts.length < 2) return parts[0] ?? true;
  const types = parts.map(typesOf).reduce(commonTypes);
  if (types.length === 0) return false;

  const merged: Keywords = parts.some((part) => part.type) ? { type: types.length === 1 ? types[0] : types } : {};
  const rest: unknown[] = [];
  for (const [keyword, value] of parts.flatMap((part) => Object.entries(part))) {
    const kind = kindOf(keyword);
    if (keyword === 'type' || (kind && !types.map(widened).includes(kind))) continue;
    if (JSON.stringify(merged[keyword]) === JSON.stringify(value)) continue;
    if (keyword === 'allOf') rest.push(...(value as unknown[]));
    // Draft 7 ignores whatever stands beside a reference.
    else if (keyword === '$ref' || keyword in merged) rest.push({ [keyword]: value });
    else merged[keyword] = value;
  }
  return rest.length > 0 ? { ...merged, allOf: rest } : merged;
}

function anyOf(schemas: readonly JsonSchema[]): JsonSchema {
  const parts = schemas.filter((schema) => schema !== false);
  return parts.includes(true) || (parts.length < 2 ? (parts[0] ?? false) : { anyOf: parts });
}

export const all = (sets: readonly Values[]): Values => ({
  schema: allOf(sets.map(({ schema }) => schema)),
  nullable: sets.every(({ nullable }) => nullable),
});

export const any = (sets: readonly Values[]): Values => ({
  schema: anyOf(sets.map(({ schema }) => schema)),
  nullable: sets.some(({ nullable }) => nullable),
});

export const not = ({ schema, nullable }: Values): Values => ({
  schema: typeof schema === 'boolean' ? !schema : { not: schema },
  nullable: !nullable,
});

export function toSchema({ schema, nullable }: Values): JsonSchema {
  if (schema === false) return nullable && { type: 'null' };
  if (schema === true) return nullable ? {} : { type: NOT_NULL };
  if (!nullable) return schema.type || schema.enum ? schema : allOf([{ type: NOT_NULL }, schema]);
  if (!Object.keys(schema).every((keyword) => keyword === 'type' || keyword === 'enum' || kindOf(keyword))) {
    return { anyOf: [schema, { type: 'null' }] };
  }
  return {
    ...schema,
    ...('type' in schema && { type: [...typesOf(schema), 'null'] }),
    ...('enum' in schema && { enum: [...(schema.enum as unknown[]), null] }),
  };
}
