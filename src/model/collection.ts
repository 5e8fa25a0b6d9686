import type { Segment } from './context';

export type Collection = readonly unknown[] | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>;

export function isCollection(value: unknown): value is Collection {
  return Array.isArray(value) || value instanceof Set || value instanceof Map;
}

/** Visits each element with the segment that names it: a Map's key where that is text or a number, else its position. */
export function forEachElement(
  collection: Collection,
  visit: (element: unknown, segment: Segment, key: unknown) => void,
  stopped: () => boolean,
): void {
  let position = 0;
  if (collection instanceof Map) {
    for (const [key, element] of collection as Map<unknown, unknown>) {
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
