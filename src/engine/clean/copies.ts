import { classOf, membersOf } from '../../model/target';

type Member = (this: object, ...args: unknown[]) => unknown;

/** A copy lacks the `#private` fields, so a getter or a method that fails on it runs on the original. */
function withFallback(member: Member, original: object): Member {
  return function (...args) {
    try {
      return member.apply(this, args);
    } catch (error) {
      if ((error as Error | undefined)?.name !== 'TypeError') throw error;
      return member.apply(original, args);
    }
  };
}

function copyOf(original: object): object {
  const properties: PropertyDescriptorMap = Object.getOwnPropertyDescriptors(original);
  for (const property of Object.values(properties)) {
    Object.assign(property, 'value' in property && { writable: true }, { configurable: true });
  }
  const copy = Object.create(Object.getPrototypeOf(original) as object | null, properties) as object;
  // The object's class need not be the one that has the cleaner, as with a DTO that is inserted.
  const type = classOf(original);
  for (const [name, { get, value }] of type ? membersOf(type) : []) {
    if (Object.hasOwn(copy, name) || !(get ?? typeof value === 'function')) continue;
    const member = withFallback((get ?? value) as Member, original);
    Object.defineProperty(copy, name, { [get ? 'get' : 'value']: member, configurable: true });
  }
  return copy;
}

/** These copies hold the clean values of objects that are not to be changed. */
export class Copies {
  private readonly copies = new Map<object, object>();
  private readonly originals = new Map<object, object>();

  /** Gives each original with its copy. */
  get pairs(): ReadonlyMap<object, object> {
    return this.copies;
  }

  /** Returns the copy of the object, or else the object. */
  latestOf<T extends object>(object: T): T {
    return (this.copies.get(object) as T | undefined) ?? object;
  }

  originalOf<T extends object>(object: T): T {
    return (this.originals.get(object) as T | undefined) ?? object;
  }

  /** Makes the copy if there is none yet. */
  copyOf(original: object): object {
    let copy = this.copies.get(original);
    if (!copy) {
      copy = copyOf(original);
      this.copies.set(original, copy);
      this.originals.set(copy, original);
    }
    return copy;
  }
}
