import { copyMembers, declareInput, derive, lineageOf } from '../../internal';
import { demand, demandOptions } from '../mistakes';
import type { Class } from '../values';
import { copyTransformerEntries, copyValidatorEntries } from './other-metadata';
import { isDataClass } from './shape';

type Source<T> = abstract new (...args: never[]) => T;
type Merged<T> = T extends readonly [Source<infer First>, ...infer Rest] ? First & Merged<Rest> : unknown;
type Has = (property: string) => boolean;

const SWAGGER_PROPERTY = 'swagger/apiModelProperties';
const SWAGGER_PROPERTIES = 'swagger/apiModelPropertiesArray';
/** Swagger's compiler plugin gives a class this static method. */
const SWAGGER_PLUGIN = '_OPENAPI_METADATA_FACTORY';

type Documented = Class & { [SWAGGER_PLUGIN]?: () => Record<string, object> };

/** A part is what a derived class takes from one class. */
interface Part {
  readonly from: Class;
  readonly has?: Has;
  readonly named?: readonly string[];
  /** It is set where the properties become optional, and says what class-validator's decorators then skip. */
  readonly skips?: 'nullish' | 'undefined';
}

const swaggerNamesOf = ({ prototype }: Class): string[] =>
  ((Reflect.getMetadata(SWAGGER_PROPERTIES, prototype) ?? []) as string[]).map((key) => key.slice(1));

/** A property that a PATCH leaves out gets no default, so its documentation shows none. */
const asOptional = ({ default: _default, ...options }: { default?: unknown }): object => ({
  ...options,
  required: false,
});

function copySwagger({ from, skips }: Part, to: Documented, has: Has): void {
  const names = swaggerNamesOf(from).filter(has);
  const keys = [...new Set([...swaggerNamesOf(to), ...names])].map((name) => `:${name}`);
  if (keys.length > 0) Reflect.defineMetadata(SWAGGER_PROPERTIES, keys, to.prototype);
  for (const name of names) {
    for (const key of Reflect.getMetadataKeys(from.prototype, name) as unknown[]) {
      const value = Reflect.getMetadata(key, from.prototype, name);
      Reflect.defineMetadata(key, skips && key === SWAGGER_PROPERTY ? asOptional(value) : value, to.prototype, name);
    }
  }
  const earlier = to[SWAGGER_PLUGIN];
  to[SWAGGER_PLUGIN] = () => {
    const entries = (lineageOf(from) as Documented[])
      .flatMap((owner) => Object.entries(owner[SWAGGER_PLUGIN]?.() ?? {}))
      .filter(([name]) => has(name))
      .map(([name, options]) => [name, skips ? asOptional(options) : options]);
    return { ...earlier?.(), ...Object.fromEntries(entries) };
  };
}

function take(part: Part, to: Class): void {
  const { from, has = () => true, named = [], skips } = part;
  derive(to, { from, has, named, optional: skips !== undefined, isWhole: part.has === undefined });
  // This keeps them under the whitelist of Nest's own pipe.
  for (const name of named) declareInput(to, name);
  copyMembers(from, to, has);
  copyValidatorEntries(from, to, has, skips);
  copyTransformerEntries(from, to, has);
  copySwagger(part, to, has);
}

function defaultsOf({ from, has, skips }: Part): [string, unknown][] {
  // A constructor that takes arguments cannot be called, so its class gives no defaults.
  if (skips || from.length > 0) return [];
  const entries = Object.entries(Reflect.construct(from, []) as object);
  return entries.filter(([name, value]) => value !== undefined && (has?.(name) ?? true));
}

function classOf<T>(helper: string, parts: readonly Part[], keys: readonly string[] = []): new () => T {
  const problem = 'it takes a class. If it got undefined, look for a circular import.';
  demand(helper, parts.length > 0 && parts.every(({ from }) => isDataClass(from)), problem);
  class Derived {
    constructor() {
      for (const part of parts) Object.assign(this, Object.fromEntries(defaultsOf(part)));
    }
  }
  // Swagger tells schemas apart by name.
  const words = [helper.replace('Type', ''), ...parts.map(({ from }) => from.name), ...keys];
  const name = words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
  Object.defineProperty(Derived, 'name', { value: name });
  for (const part of parts) take(part, Derived);
  return Derived as new () => T;
}

function namesOf(helper: string, keys: readonly PropertyKey[]): string[] {
  demand(helper, Array.isArray(keys as unknown), `it takes a list of properties: ${helper}(CreateUser, ['email']).`);
  return keys.map(String);
}

/**
 * Makes a class for PATCH, with the same properties and rules. A property that is left out is not validated, and gets
 * no default value. `null` is validated, except by class-validator's decorators: as with Nest's helper, they skip it
 * unless `skipNullProperties` is false.
 *
 * @example
 * class CreateNote {
 *   \@NotBlank() text!: string;
 * }
 * class UpdateNote extends PartialType(CreateNote) {}
 */
export function PartialType<T>(
  type: Source<T>,
  options: { readonly skipNullProperties?: boolean } = {},
): new () => Partial<T> {
  demandOptions('PartialType', options, ['skipNullProperties']);
  const skips = options.skipNullProperties === false ? 'undefined' : 'nullish';
  return classOf('PartialType', [{ from: type as Class, skips }]);
}

/**
 * Makes a class with only these properties, and their rules and default values. A client may set each of them, even one
 * that has no rule.
 *
 * @example
 * class SignUp {
 *   \@NotNull() \@Email() email!: string;
 *   \@NotBlank() name!: string;
 * }
 * class ChangeEmail extends PickType(SignUp, ['email']) {}
 */
export function PickType<T, K extends keyof T>(type: Source<T>, keys: readonly K[]): new () => Pick<T, K> {
  const names = namesOf('PickType', keys);
  return classOf('PickType', [{ from: type as Class, has: (name) => names.includes(name), named: names }], names);
}

/**
 * Makes a class without these properties. The others keep their rules and default values.
 *
 * @example
 * class CreateMember {
 *   \@NotBlank() name!: string;
 *   \@OneOf(['member', 'admin']) role!: string;
 * }
 * class SignUp extends OmitType(CreateMember, ['role']) {}
 */
export function OmitType<T, K extends keyof T>(type: Source<T>, keys: readonly K[]): new () => Omit<T, K> {
  const names = namesOf('OmitType', keys);
  return classOf('OmitType', [{ from: type as Class, has: (name) => !names.includes(name) }], names);
}

/**
 * Makes a class with the properties, rules and default values of all these classes.
 *
 * @example
 * class Paging {
 *   \@Min(1) page = 1;
 * }
 * class Filter {
 *   \@Size({ max: 50 }) text?: string;
 * }
 * class Search extends IntersectionType(Paging, Filter) {}
 */
export function IntersectionType<T extends readonly Source<object>[]>(...types: T): new () => Merged<T> {
  return classOf(
    'IntersectionType',
    types.map((from) => ({ from })),
  );
}
