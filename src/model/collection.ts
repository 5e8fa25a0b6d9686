import type { Segment } from './context';

/**
 * An array, a Set or a Map: what `Each` and `Valid` look into.
 *
 * @example
 * const AtMostThree = defineConstraint({
 *   code: 'AtMostThree',
 *   validate: (items: Items) => [...items.values()].length <= 3,
 * });
 */
export type Collection = readonly unknown[] | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>;

/** `instanceof` misses another realm's collections, and the tag misses a subclass that has a tag of its own. */
function isKind(value: unknown, tag: string, type: new () => object): boolean {
  const own = (value as { [Symbol.toStringTag]?: unknown } | null | undefined)?.[Symbol.toStringTag];
  return own !== undefined && (own === tag || value instanceof type);
}

export function isMap(value: unknown): value is ReadonlyMap<unknown, unknown> {
  return isKind(value, 'Map', Map);
}

export function isCollection(value: unknown): value is Collection {
  return Array.isArray(value) || isKind(value, 'Set', Set) || isMap(value);
}

/** Visits each element with the segment that names it: a Map's key where that is text or a number, else its position. */
export function forEachElement(
  collection: Collection,
  visit: (element: unknown, segment: Segment, key: unknown) => void,
  stopped: () => boolean,
): void {
  let position = 0;
  if (isMap(collection)) {
    for (const [key, element] of collection) {
      if (stopped()) return;
      const named = typeof key === 'string' || typeof key === 'number';
      visit(element, named ? key : position, key);
      position++;
    }
  } else {
    for (const element of collection) {
      if (stopped()) return;
      visit(element, position++, undefined);
    }
  }
}
