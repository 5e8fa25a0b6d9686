import type { Segment } from '../../model/context';
import { ValidationLimitError } from '../errors';
import type { Violation } from '../violation';

interface SchemaIssue {
  readonly message: string;
  readonly path: readonly Segment[];
  readonly code: string;
}

/**
 * What a Standard Schema answers: the value if it is valid, and otherwise the issues.
 *
 * @example
 * const result = await validator.schema(User)['~standard'].validate(body);
 * if (result.issues) console.log(result.issues[0].path, result.issues[0].message);
 */
export type SchemaResult<T> =
  { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

type Converter = (options: { readonly target: string }) => Record<string, unknown>;

/**
 * The rules of a class as a Standard Schema and a Standard JSON Schema, both of version 1: https://standardschema.dev
 *
 * @example
 * const schema = validator.schema(User);
 * const jsonSchema = schema['~standard'].jsonSchema.input({ target: 'draft-2020-12' });
 */
export interface Schema<T = unknown> {
  readonly '~standard': {
    readonly version: 1;
    readonly vendor: string;
    /** It gives a promise only where a rule did. `libraryOptions` may hold this call's `context` and `locale`. */
    readonly validate: (
      value: unknown,
      options?: { readonly libraryOptions?: Record<string, unknown> | undefined } | undefined,
    ) => SchemaResult<T> | Promise<SchemaResult<T>>;
    /** This supports the targets `'draft-2020-12'` and `'draft-07'`. */
    readonly jsonSchema: { readonly input: Converter; readonly output: Converter };
    /** This exists only as a type. */
    readonly types?: { readonly input: T; readonly output: T } | undefined;
  };
}

type Whole = Date | ArrayBufferView | Blob | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>;
type Method = (...args: never[]) => unknown;

/** Plain data for a class has no methods, and with `Partial` any property may be missing, at any depth. */
export type DataOf<T, Partial> = T extends Whole
  ? T
  : T extends readonly unknown[]
    ? { [K in keyof T]: DataOf<T[K], Partial> }
    : T extends object
      ? true extends Partial
        ? { [K in keyof T as NonNullable<T[K]> extends Method ? never : K]?: DataOf<T[K], Partial> }
        : { [K in keyof T as NonNullable<T[K]> extends Method ? never : K]: DataOf<T[K], Partial> }
      : T;

export interface Checked {
  /** This is the input, or a copy of it that has the clean values. */
  readonly value: unknown;
  readonly violations: readonly Violation[];
}

type Judge = (value: unknown, libraryOptions: Record<string, unknown>) => Checked | Promise<Checked>;

/** Input past a limit is bad data, which a consumer expects as an issue. */
function refuseOversized(error: unknown): { issues: SchemaIssue[] } {
  if (!(error instanceof ValidationLimitError)) throw error;
  return { issues: [{ message: error.message, path: [], code: error.name }] };
}

export function standardSchema<T>(
  judge: Judge,
  toJsonSchema: (draft: string, isClean: boolean) => Record<string, unknown>,
): Schema<T> {
  const validate: Schema<T>['~standard']['validate'] = (input, options) => {
    const conclude = ({ value, violations }: Checked): SchemaResult<T> =>
      violations.length === 0
        ? { value: value as T }
        : { issues: violations.map(({ message, segments, code }) => ({ message, path: segments, code })) };
    try {
      const checked = judge(input, options?.libraryOptions ?? {});
      return 'violations' in checked ? conclude(checked) : checked.then(conclude, refuseOversized);
    } catch (error) {
      return refuseOversized(error);
    }
  };
  const converter =
    (isClean: boolean): Converter =>
    (options) =>
      toJsonSchema(options?.target, isClean);
  return {
    '~standard': {
      version: 1,
      vendor: 'typeorm-constraints',
      validate,
      jsonSchema: { input: converter(false), output: converter(true) },
    },
  };
}
