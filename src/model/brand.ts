/** Makes `instanceof` accept an instance of the same class from another copy of this package. */
export function brand(type: { readonly prototype: object }, name: string): void {
  const mark = Symbol.for(`typeorm-constraints.${name}`);
  Object.defineProperty(type.prototype, mark, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      // A subclass inherits this method, and must accept only its own instances.
      if (this !== type) return Function.prototype[Symbol.hasInstance].call(this, value);
      return typeof value === 'object' && value !== null && mark in value;
    },
  });
}
