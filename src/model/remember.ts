interface Store<K, V> {
  get(key: K): V | undefined;
  set(key: K, value: V): unknown;
}

/** Returns the entry of a Map or WeakMap, and makes it on first use. */
export function remember<K, V>(store: Store<K, V>, key: K, create: () => NoInfer<V>): V {
  let value = store.get(key);
  if (value === undefined) store.set(key, (value = create()));
  return value;
}

/** This is for `remember` on a hot path, where an arrow function would be allocated on each call. */
export const newMap = <K, V>(): Map<K, V> => new Map();
export const newSet = <T>(): Set<T> => new Set();
export const newList = <T>(): T[] => [];
