import type { Class, EntitySchemaLike } from '../model/target';
import type { ClassDescription } from './describe';
import type { ValidateOptions } from './options';
import type { DataOf, Schema } from './schema/standard-schema';
import type { Violation } from './violation';

/**
 * Validates objects against the rules of their classes, without a write.
 *
 * @example
 * const validator: Validator = createValidator();
 * await validator.assert(user); // throws a ConstraintViolationError if a rule is broken
 */
export interface Validator<Options extends ValidateOptions = ValidateOptions> {
  /** Returns the violations, or an empty list. A plain object needs the option `as`. */
  validate(object: object, options?: Options): Promise<Violation[]>;
  /** Returns the violations without a promise. An async rule is a `ConstraintDefinitionError` here. */
  validateSync(object: object, options?: Options): Violation[];
  /** Throws a `ConstraintViolationError` if there is a violation. */
  assert(object: object, options?: Options): Promise<void>;
  /** Runs the rules of one property. It does not cascade. */
  validateProperty(object: object, property: string, options?: Options): Promise<Violation[]>;
  /** Runs the rules of one property on a value, as if an object held that value alone. It does not cascade. */
  validateValue(
    type: Class | EntitySchemaLike,
    property: string,
    value: unknown,
    options?: Options,
  ): Promise<Violation[]>;
  /** Returns the rules of a class and its superclasses, from every source, as plain data. */
  describe(type: Class | EntitySchemaLike): ClassDescription;
  /** Returns a Standard Schema, with Standard JSON Schema. It hands valid data on as it is, but for its clean values. */
  schema<T extends object, Partial extends boolean = false>(
    type: Class<T> | EntitySchemaLike,
    options?: Omit<Options, 'as' | 'partial' | 'clean'> & { readonly partial?: Partial },
  ): Schema<DataOf<T, Partial>>;
}
