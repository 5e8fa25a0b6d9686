import { ConstraintDefinitionError } from './definition-error';

/** This is any class, abstract ones included. */
export type Class<T = object> = abstract new (...args: never[]) => T;

/** This is TypeORM's `EntitySchema`, as far as rules need it. */
export interface EntitySchemaLike {
  readonly options: { readonly name: string; readonly target?: unknown };
}

/**
 * What rules are declared on: a class, or the name of an `EntitySchema` that has none.
 *
 * @example
 * const nameOf = (target: RuleTarget) => (typeof target === 'string' ? target : target.name);
 */
export type RuleTarget = Class | string;

export function toTarget(type: unknown): RuleTarget | undefined {
  if (typeof type === 'function' || typeof type === 'string') return type as RuleTarget;
  const options = (type as Partial<EntitySchemaLike> | null | undefined)?.options;
  return options && toTarget(options.target ?? options.name);
}

export function targetOf(place: string, type: unknown): RuleTarget {
  const target = toTarget(type);
  if (target !== undefined) return target;
  throw new ConstraintDefinitionError('UNKNOWN_CLASS', `${place} must be a class or an EntitySchema.`);
}

export function nameOf(target: RuleTarget): string {
  return typeof target === 'string' ? target : target.name || '(anonymous class)';
}

/** Returns `Order.total`, or `Order` for the class itself. */
export function placeOf(target: RuleTarget, property?: string): string {
  return property === undefined ? nameOf(target) : `${nameOf(target)}.${property}`;
}

/**
 * Returns the class of an instance, or `undefined` for plain data, from any realm. Data may pose as a prototype or
 * constructor.
 */
export function classOf(object: object): Class | undefined {
  const prototype = Object.getPrototypeOf(object) as object | null;
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return undefined;
  const type: unknown = prototype.constructor;
  return typeof type === 'function' && type.prototype === prototype ? (type as Class) : classOf(prototype);
}

/** Returns the target and its superclasses, the most general first. */
export function lineageOf(target: RuleTarget): RuleTarget[] {
  if (typeof target === 'string') return [target];
  const parent = classOf(target.prototype as object);
  return parent ? [...lineageOf(parent), target] : [target];
}

/** Returns the getters, setters and methods that instances inherit. */
export function membersOf(target: RuleTarget): Map<string, PropertyDescriptor> {
  const members = new Map(
    lineageOf(target).flatMap((type) =>
      typeof type === 'string' ? [] : Object.entries(Object.getOwnPropertyDescriptors(type.prototype)),
    ),
  );
  members.delete('constructor');
  return members;
}

/** Returns one of `membersOf`, with the nearest class that defines it. */
export function findMember(type: Class, name: string): { owner: Class; descriptor: PropertyDescriptor } | undefined {
  for (const owner of lineageOf(type).reverse() as Class[]) {
    const descriptor = name !== 'constructor' && Object.getOwnPropertyDescriptor(owner.prototype, name);
    if (descriptor) return { owner, descriptor };
  }
  return undefined;
}

/** A class with no constructor of its own has a length of 0, and hands its arguments to its superclass. */
export function takesArguments(type: Class): boolean {
  if (type.length > 0) return true;
  const parent = Object.getPrototypeOf(type) as Class;
  return Boolean(parent.prototype) && takesArguments(parent) && !/\bconstructor\s*\(\s*\)/.test(String(type));
}
