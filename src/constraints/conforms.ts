import type { Constraint } from '../model/constraint';
import type { Fields, Segment } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import type { JsonForm, JsonSchema } from '../model/json-form';
import { isObject, isThenable } from '../model/objects';
import type { BuiltInReport, ConstraintOptions, Judge, Validate } from '../model/spec';
import { builtIn } from './built-in';
import { wordingOf } from './foreign-wording';

interface ForeignResult {
  readonly issues?: readonly { readonly message: string; readonly path?: readonly unknown[] | undefined }[] | undefined;
}

/** This is what is read of a Standard Schema: https://standardschema.dev */
export interface ForeignSchema {
  readonly '~standard': {
    readonly version: 1;
    readonly validate: (value: unknown) => ForeignResult | Promise<ForeignResult>;
  };
}

type Converting = { readonly jsonSchema: { input(options: { readonly target: string }): Fields } };

export function isForeignSchema(schema: unknown): schema is ForeignSchema {
  const standard = (schema as Partial<ForeignSchema> | null | undefined)?.['~standard'];
  return standard?.version === 1 && typeof standard.validate === 'function';
}

/** The path ends where a key is no text or number, as that of a Map may be. */
function segmentsOf(path: readonly unknown[] = []): Segment[] {
  const keys = Array.from(path, (step) => (isObject(step) ? step.key : step));
  const end = keys.findIndex((key) => typeof key !== 'string' && typeof key !== 'number');
  return (end < 0 ? keys : keys.slice(0, end)) as Segment[];
}

/** A recursive schema runs out of stack on a value that is nested deep enough, and any client can send one. */
function refuseTooDeep(error: unknown): false {
  if (isObject(error) && error.name === 'RangeError' && /call stack/.test(String(error.message))) return false;
  throw error;
}

/** Gives the schema's own JSON Schema, if it means the same inside another document of either draft. */
function embeddable(schema: ForeignSchema): JsonSchema {
  try {
    const [older, newer] = ['draft-07', 'draft-2020-12'].map((target) => {
      const own = (schema['~standard'] as unknown as Converting).jsonSchema.input({ target });
      return JSON.stringify({ ...own, $schema: undefined });
    });
    // The `anyOf` keeps its keywords apart from those of the property's other rules.
    return older !== newer || /"\$(?:ref|id)":/.test(older) || { anyOf: [JSON.parse(older)] };
  } catch {
    // The library writes no JSON Schema, or none for this schema.
    return true;
  }
}

/**
 * The value is one that a Standard Schema accepts, such as one of zod, valibot or arktype. Each issue is a violation at
 * its own path, in the schema's words, but without the value. The value is stored as it was given, so the schema's defaults and transforms have
 * no effect.
 *
 * @example
 * \@Column('jsonb') \@Conforms(z.record(z.string(), z.number().min(0))) prices!: Record<string, number>;
 */
export function Conforms<O extends object = Fields>(
  schema: ForeignSchema,
  options: ConstraintOptions<O> = {},
): Constraint {
  const isSchema = isForeignSchema(schema);
  // A schema may itself be a class.
  checkCall('Conforms', isSchema || schema, arguments.length, 2);
  demand('Conforms', isSchema, 'it needs a Standard Schema, as zod, valibot and arktype make: Conforms(z.string()).');
  const validate: Validate = (value, ctx) => {
    const conclude = ({ issues }: ForeignResult): boolean => {
      for (const issue of issues ?? []) {
        const path = segmentsOf(issue.path);
        ctx.report({ path, wording: wordingOf(issue, value, path) } as BuiltInReport);
      }
      return !issues;
    };
    try {
      const result = schema['~standard'].validate(value);
      return isThenable(result) ? (result as Promise<ForeignResult>).then(conclude, refuseTooDeep) : conclude(result);
    } catch (error) {
      return refuseTooDeep(error);
    }
  };
  const json: JsonForm = {
    // The conversion waits until it is asked for, since a lazy schema may not be complete yet.
    get loose() {
      return embeddable(schema);
    },
    strict: false,
  };
  const judge: Judge = { type: 'function', validate, stateless: true };
  return builtIn(Conforms, 'Conforms', options, judge, { json });
}
