import { forEachElement, isCollection, isMap } from '../../model/collection';
import type { Collection } from '../../model/collection';
import { isThenable } from '../../model/objects';
import type { Path } from '../../model/path';
import type { Rule } from '../../model/rule';
import type { Spec } from '../../model/spec';
import { mistake } from '../failure';

/** Returns a collection of the results, or the same one if no element has changed. */
export function mapElements(
  collection: Collection,
  path: Path | undefined,
  map: (element: unknown, path: Path) => unknown,
): Collection {
  const entries: [key: unknown, element: unknown][] = [];
  let hasChanged = false;
  forEachElement(
    collection,
    (element, segment, key) => {
      const result = map(element, { parent: path, key: segment, element: true });
      hasChanged ||= !Object.is(result, element);
      entries.push([key, result]);
    },
    () => false,
  );
  if (!hasChanged) return collection;
  if (isMap(collection)) return new Map(entries);
  const elements = entries.map(([, element]) => element);
  return Array.isArray(collection) ? elements : new Set(elements);
}

/** JavaScript throws these for a value that it cannot read, as `new URL(text)` or `text.trim()` on a number does. */
const isAboutValue = (error: unknown): boolean =>
  ['TypeError', 'RangeError', 'SyntaxError'].includes((error as Error | undefined)?.name as string);

/** It hears of each value that a cleaner changes, or cannot read. */
export type Observer = (what: 'changed' | 'unreadable', spec: Spec, value: unknown, path: Path | undefined) => void;

/** Runs one cleaner on the value of its property. */
export function cleanValue(rule: Rule, spec: Spec, value: unknown, path: Path | undefined, tell: Observer): unknown {
  const { judge } = spec;
  if (value == null) return value;
  if (judge.type === 'each') {
    // The `Each` itself refuses what is no collection.
    if (!isCollection(value)) return value;
    return mapElements(value, path, (element, at) => cleanValue(rule, judge.parts[0], element, at, tell));
  }
  if (judge.type !== 'clean') return value;
  let result: unknown;
  try {
    result = judge.clean(value);
  } catch (error) {
    if (!isAboutValue(error)) throw error;
    tell('unreadable', spec, value, path);
    return value;
  }
  if (result === undefined) throw mistake('NO_VERDICT', spec, { rule }, 'returned nothing. Return the value, or null.');
  if (Object.is(result, value)) return value;
  if (isThenable(result)) {
    result.then(undefined, () => undefined);
    throw mistake(
      'ASYNC_RULE',
      spec,
      { rule },
      'is asynchronous, which a cleaner cannot be. Do that work in a listener.',
    );
  }
  tell('changed', spec, value, path);
  return result;
}
