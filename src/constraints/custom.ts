import { createConstraint, specsOf } from '../model/constraint';
import type { Constraint } from '../model/constraint';
import type { ConstraintContext, Fields, Message, Params, ValidatorClass } from '../model/context';
import { invalidParameter } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { functionJudge } from '../model/flatten';
import { isObject } from '../model/objects';
import { checkOptions } from '../model/options';
import { COMMON_OPTIONS } from '../model/spec';
import type { AnyConstraint, ConstraintOptions, Judge, Validate } from '../model/spec';

/**
 * A function that makes a constraint from its parameters and the common options, as `defineConstraint` returns it.
 *
 * @example
 * const Even: ConstraintFactory<number> = defineConstraint({ code: 'Even', validate: (n: number) => n % 2 === 0 });
 */
export type ConstraintFactory<T = unknown, P = object> = <O extends object = Fields>(
  options?: Partial<P> & ConstraintOptions<O>,
) => Constraint<NonNullable<T> extends never ? T : unknown extends T ? unknown : NonNullable<T>>;

interface Named {
  /** This is the violation's code, and the key of its message in a bundle. */
  readonly code: string;
  readonly message?: Message;
}

/**
 * What `defineConstraint` takes: a code, a message, and either a `validate` function or a `validator` class.
 *
 * @example
 * const even: ConstraintDefinition<number> = { code: 'Even', message: 'must be even', validate: (n) => n % 2 === 0 };
 * const Even = defineConstraint(even);
 */
export type ConstraintDefinition<T = unknown, P = Params, O = Fields> = Named & {
  /** These fill in the parameters that a use leaves out. */
  readonly defaults?: P;
  /** The rule is called on `null` and `undefined` too, which otherwise pass. */
  readonly nulls?: boolean;
  /**
   * The rule runs with the database rules: after the in-memory ones, if its property passed those and an input changed.
   */
  readonly database?: boolean;
  /**
   * This says what the rule's result depends on. With `'value'` it never reads the stored row, so a patch needs no
   * query for it. With `'object'` it may read any property, so every change runs it. By default it reads the value,
   * what a use lists in `uses`, and perhaps the stored row.
   */
  readonly reads?: 'value' | 'object';
} & (
    | {
        readonly validate: (value: T, ctx: ConstraintContext<P, O>) => boolean | PromiseLike<boolean>;
        readonly validator?: undefined;
      }
    | { readonly validator: ValidatorClass<T, P, O>; readonly validate?: undefined }
  );

/**
 * What `composeConstraints` takes: a code, and the constraints that it is made of.
 *
 * @example
 * const contact: CompositionDefinition = { code: 'Contact', of: [Email(), Url()], mode: 'any' };
 * const Contact = composeConstraints(contact);
 */
export interface CompositionDefinition extends Named {
  readonly of: readonly AnyConstraint[];
  /** This says how many of the parts must pass. The default is `'all'`. */
  readonly mode?: 'all' | 'any' | 'none';
  /** The composition gives one violation of its own, in place of those of its parts. */
  readonly single?: boolean;
}

/** This has one function for each part, which takes what that part takes. */
type Takers<C> = C extends Constraint<infer T> ? (value: T) => void : (value: unknown) => void;

/** A composition takes what every part takes in the mode `'all'`, and else what any of them does. */
type Composed<D extends CompositionDefinition> = D['mode'] extends 'any' | 'none'
  ? Parameters<Takers<D['of'][number]>>[0]
  : Takers<D['of'][number]> extends (value: infer T) => void
    ? T
    : unknown;

const isCommon = (name: string): boolean => (COMMON_OPTIONS as readonly string[]).includes(name);

function checkNamed(owner: string, definition: Named, own: readonly string[]): void {
  checkOptions(owner, definition, ['code', 'message', ...own]);
  if (typeof definition.code !== 'string' || definition.code === '')
    throw invalidParameter(owner, 'it needs a "code".');
}

/**
 * Defines a constraint of your own, as a function or as a class with a `validate` method.
 *
 * @example
 * const Prefixed = defineConstraint({
 *   code: 'Prefixed',
 *   message: 'must start with {prefix}',
 *   defaults: { prefix: 'x-' },
 *   validate: (value: string, ctx) => value.startsWith(ctx.params.prefix),
 * });
 */
export function defineConstraint<T = unknown, P extends object = Params, O = Fields>(
  definition: ConstraintDefinition<T, P, O>,
): ConstraintFactory<T, P> {
  checkNamed('defineConstraint', definition, ['defaults', 'nulls', 'database', 'reads', 'validate', 'validator']);
  const { code, message, defaults = {}, nulls, database, validate, validator } = definition;
  if (typeof (validate ?? validator) !== 'function' || (validate && validator)) {
    throw invalidParameter(code, 'it needs either a "validate" function or a "validator" class.');
  }
  const reserved = Object.keys(defaults).find(isCommon);
  if (reserved) throw invalidParameter(code, `"${reserved}" is an option of every constraint. Rename the parameter.`);
  if (![undefined, 'value', 'object'].includes(definition.reads)) {
    throw invalidParameter(code, `"reads" must be 'value' or 'object'. List single properties in a use's "uses".`);
  }
  const reads = definition.reads === 'object' ? 'all' : undefined;
  const stateless = definition.reads === 'value' || undefined;
  const judge: Judge = validate
    ? functionJudge(validate as Validate, stateless)
    : { type: 'class', validator: validator as ValidatorClass, stateless };

  return function factory(options: object = {}) {
    checkCall(code, options, arguments.length);
    const given = isObject(options) ? Object.entries(options).filter(([name]) => !isCommon(name)) : [];
    // Any other name is a parameter, but for the one slip that would silently put the rule in Default.
    const own = given.map(([name]) => name).filter((name) => name !== 'group' || name in defaults);
    const params = { ...defaults, ...Object.fromEntries(given.filter(([, value]) => value !== undefined)) };
    return createConstraint(
      { kind: factory, isCustom: true, code, message, params, nulls, database, reads, judge },
      options,
      own,
    );
  };
}

/**
 * Defines a constraint from others.
 *
 * @example
 * const Handle = composeConstraints({ code: 'Handle', of: [Size({ min: 3 }), Pattern(/^\w+$/)], single: true });
 */
export function composeConstraints<const D extends CompositionDefinition>(
  definition: D,
): ConstraintFactory<Composed<D>> {
  checkNamed('composeConstraints', definition, ['of', 'mode', 'single']);
  const { code, message, mode = 'all', single = false } = definition;
  const parts = specsOf(`${code}: "of"`, definition.of);
  if (parts.length === 0) throw invalidParameter(code, '"of" is empty. List at least one constraint.');
  if (!['all', 'any', 'none'].includes(mode)) throw invalidParameter(code, `"mode" must be 'all', 'any' or 'none'.`);
  const judge: Judge = { type: 'composition', parts, mode, single };
  const nulls = parts.some((part) => part.nulls);

  return function factory(options: object = {}) {
    checkCall(code, options, arguments.length);
    return createConstraint({ kind: factory, isCustom: true, code, message, params: {}, nulls, judge }, options);
  };
}
