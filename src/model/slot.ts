/** Its subclasses put their private fields on the object that it is given. */
class Lender {
  constructor(owner: object) {
    return owner;
  }
}

export interface Slot<K extends object, V> {
  get(owner: K): V | undefined;
  set(owner: K, value: V): void;
}

/**
 * Does the work of a WeakMap whose keys live for one write. V8 keeps the entries of a WeakMap until a full collection,
 * and with them all that the write made. A private field goes with its owner, and nobody else can see it.
 */
export function newSlot<K extends object, V>(): Slot<K, V> {
  return class Owner extends Lender {
    #value: V | undefined;

    static get(owner: K): V | undefined {
      return #value in owner ? owner.#value : undefined;
    }

    static set(owner: K, value: V): void {
      (#value in owner ? owner : new Owner(owner)).#value = value;
    }
  };
}
