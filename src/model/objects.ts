/** These functions tell values apart and set their keys, whatever realm or caller the values come from. */

export function isFunction(value: unknown): boolean {
  return typeof value === 'function';
}

/** This is the test of `NotNull`. The engine knows it by its identity, and saves the call where there is a value. */
export function isPresent(value: unknown): boolean {
  return value != null;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}

/** A record is an object whose properties are its content: no array, Map, Date, buffer or promise. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

/** Sets an own property without running a setter, so that a key such as `__proto__` stays text. */
export function define(object: object, key: string, value: unknown): void {
  Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}

/**
 * Does what `{ ...base, ...more }` does, for code that runs on every write. Where `more` has a new key, the spread gives
 * each result a hidden class of its own in Node 20, which slows all the code that reads it.
 */
export function extend<Base extends object, const More extends object>(
  base: Base,
  more: More | undefined,
): Base & More {
  return Object.assign({}, base, more);
}

/** Reads the property that a rule names. A name with dots leads into an embedded object. */
export function readNamed(object: Readonly<Record<string, unknown>>, name: string): unknown {
  if (!name.includes('.') || name in object) return object[name];
  return name.split('.').reduce<unknown>((owner, key) => (isObject(owner) ? owner[key] : undefined), object);
}
