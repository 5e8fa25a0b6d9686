/** A change to one method of one of TypeORM's classes. */
export interface Patch {
  readonly name: string;
  readonly fits: boolean;
  apply(): void;
}

type Method = (...args: unknown[]) => unknown;
type Result<T, K extends keyof T> = T[K] extends (...args: never[]) => infer R ? R : never;

/** @param around gets the instance, and a function that runs TypeORM's own method on it, or on another instance */
export function wrap<T, K extends keyof T & string>(
  type: { readonly name: string; readonly prototype: unknown } | undefined,
  method: K,
  around: (instance: T, original: (instance?: T) => Result<T, K>, args: unknown[]) => Result<T, K>,
): Patch {
  const prototype = type?.prototype as Record<string, Method>;
  return {
    name: `${type?.name}.${method}`,
    fits: typeof prototype?.[method] === 'function',
    apply() {
      const original = prototype[method];
      prototype[method] = function (this: T, ...args: unknown[]) {
        return around(this, (instance = this) => original.apply(instance, args) as Result<T, K>, args);
      };
    },
  };
}
