import { checkReadable, checkSpec } from './check-spec';
import { hookClassValidator } from './class-validator-hook';
import { decorated } from './decorator';
import { ConstraintDefinitionError } from './definition-error';
import { Warning } from './group';
import { methodRulesFor } from './method';
import { isFunction } from './objects';
import { checkOptions, checkValues } from './options';
import type { Expectations } from './options';
import { declarationsFor, inUse } from './registry';
import { remember } from './remember';
import { shared } from './shared';
import { COMMON_OPTIONS } from './spec';
import type { AnyConstraint, ConstraintOptions, Spec } from './spec';
import { findMember, placeOf } from './target';
import type { Class } from './target';

type Maybe<T> = T | null | undefined;

/**
 * This is an object whose member `K` holds a `T`: itself, in a lazy relation, or as the result of a method. A private
 * member is not in `keyof`, so its type cannot be checked.
 */
type Holding<O, K, T> = {
  readonly [P in K & keyof O]?: unknown extends O[P] ? unknown : Maybe<T> | PromiseLike<Maybe<T>> | (() => Maybe<T>);
};

/**
 * A rule for values of type `T`, as `Size()` or `Email()` returns it. Use it as a decorator, or as a value in a list.
 *
 * @example
 * const Title = (): Constraint<string> => Size({ max: 80 });
 *
 * class Post {
 *   \@Title() title!: string;
 *   \@Each([Title()]) headings!: string[];
 * }
 */
export interface Constraint<T = unknown> extends AnyConstraint {
  (target: Class<T>): void;
  (target: object, method: string | undefined, parameter: number): void;
  <O extends object, K extends string>(target: O & Holding<O, K, T>, key: K, descriptor?: PropertyDescriptor): void;
}

/** This is the name, unless `O` has such a property. A type that lists none, such as `object`, may have any. */
type Missing<O, Name extends string> = string extends Name
  ? never
  : keyof O extends keyof typeof Object.prototype
    ? never
    : Name extends keyof O
      ? never
      : Name extends `${infer Head extends keyof O & string}.${infer Rest}`
        ? Missing<NonNullable<O[Head]>, Rest>
        : Name;

/** No object has this type where a name is missing, and the compiler's message quotes the key. */
type Having<O, Name extends string> = { readonly [P in Missing<O, Name> as `a public property named ${P}`]: never };

/** This is the name of a property of `O`, or a path into one. */
export type NameIn<O> = (keyof O & string) | `${keyof O & string}.${string}`;

/**
 * A constraint that names other properties. As a decorator, it compiles only in a class that has them.
 *
 * @example
 * const AfterStart = (): CrossFieldConstraint<Date, 'start'> => GreaterThanProperty('start');
 */
export interface CrossFieldConstraint<T, Name extends string> extends AnyConstraint {
  <O extends object>(target: Class<O> & Having<O, Name>): void;
  (target: object, method: string | undefined, parameter: number): void;
  <O extends object, K extends string>(
    target: O & Holding<O, K, T> & Having<O, Name>,
    key: K,
    descriptor?: PropertyDescriptor,
  ): void;
}

const specs = shared('specs', () => new WeakMap<object, Spec>());

const COMMON_VALUES: Expectations = {
  message: [(value) => typeof value === 'string' || isFunction(value), 'a template or a function'],
  code: [(value) => typeof value === 'string' && value !== '', 'a name'],
  when: [isFunction, 'a function of the object'],
  uses: [(value) => Array.isArray(value) && value.every((name) => typeof name === 'string'), 'a list of properties'],
  beforeListeners: [(value) => typeof value === 'boolean', 'true or false'],
};

function commonOptions(code: string, options: object, own: readonly string[]): ConstraintOptions {
  checkOptions(code, options, [...own, ...COMMON_OPTIONS]);
  const given = Object.entries(options).filter(([name, value]) => !own.includes(name) && value !== undefined);
  const common = Object.fromEntries(given);
  checkValues(code, common, COMMON_VALUES);
  return Object.freeze(common);
}

/** Returns the constraints that decorators have put on the property, for the caller to add to. */
function declareProperty(type: Class, property: string): AnyConstraint[] {
  hookClassValidator(specsOf);
  return remember(declarationsFor(type).properties, property, () => []);
}

/** Records that a client may set the property, whether or not it has a constraint. */
export function declareInput(type: Class, property: string): void {
  declareProperty(type, property);
  (declarationsFor(type).inputs ??= new Set()).add(property);
}

function declare(constraint: AnyConstraint, spec: Spec, target: unknown, key: unknown, position: unknown): void {
  const { type, member } = decorated(spec.code, target, key);
  const place = placeOf(type, member);
  if (member === undefined && typeof position === 'number') {
    throw new ConstraintDefinitionError(
      'WRONG_PLACE',
      `${place}: @${spec.code} stands on a parameter of the constructor, where nothing would run it. ` +
        'Declare the property in the body of the class, and move it there.',
    );
  }
  checkSpec(place, spec, member === undefined ? 'class' : 'property');

  // Decorators are applied from the bottom up, so `unshift` restores the order in which they are written.
  if (member === undefined) {
    hookClassValidator(specsOf);
    declarationsFor(type).constraints.unshift(constraint);
  } else if (typeof position === 'number') {
    remember(methodRulesFor(type, member).parameters, position, () => []).unshift(constraint);
  } else {
    checkReadable(place, findMember(type, member)?.descriptor);
    declareProperty(type, member).unshift(constraint);
  }
}

/**
 * Makes every constraint, built-in or not.
 *
 * @param options the factory's last argument
 * @param own the names that it may hold beside the common ones
 */
export function createConstraint<T>(
  definition: Omit<Spec, 'options'>,
  options: object,
  own: readonly string[] = [],
): Constraint<T> {
  const params = Object.freeze({ ...definition.params });
  const spec: Spec = Object.freeze({ ...definition, params, options: commonOptions(definition.code, options, own) });
  const constraint = Object.assign(
    (target: unknown, key?: unknown, position?: unknown): void => declare(constraint, spec, target, key, position),
    { code: spec.options.code ?? spec.code, params },
  );
  specs.set(constraint, spec);
  inUse.warnings ||= [spec.options.groups].flat().includes(Warning);
  return Object.freeze(constraint);
}

/** Returns the specs behind a list that a user wrote. */
export function specsOf(place: string, constraints: unknown): Spec[] {
  if (!Array.isArray(constraints)) {
    throw new ConstraintDefinitionError('INVALID_CONSTRAINT', `${place} needs an array of constraints: [NotNull()].`);
  }
  return (constraints as object[]).map((constraint) => {
    const spec = specs.get(constraint);
    if (spec) return spec;
    const message = `${place} holds something that is no constraint. Call the factory: NotNull(), not NotNull.`;
    throw new ConstraintDefinitionError('INVALID_CONSTRAINT', message);
  });
}

/** Works like `specsOf`, and checks that the list may be declared in this place. */
export function checkedSpecs(place: string, constraints: unknown, on: 'class' | 'property'): Spec[] {
  const list = specsOf(place, constraints);
  for (const spec of list) checkSpec(place, spec, on);
  return list;
}
