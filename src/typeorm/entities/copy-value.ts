import { types } from 'node:util';
import { define, isObject, isRecord } from '../../model/objects';
import { classOf } from '../../model/target';

/** `data` leaves the instances of the application's classes as they are. A copy of one lacks its `#private` fields. */
type Depth = 'data' | 'instances';

function emptyLike(value: object, depth: Depth): object | undefined {
  if (Array.isArray(value) && (depth === 'instances' || value.constructor.name === 'Array')) {
    return Object.setPrototypeOf([], Object.getPrototypeOf(value) as object) as object;
  }
  if (depth === 'instances' && types.isMap(value)) return new Map();
  if (depth === 'instances' && types.isSet(value)) return new Set();
  const isCopied = isRecord(value) && (depth === 'instances' || !classOf(value));
  return isCopied ? (Object.create(Object.getPrototypeOf(value) as object | null) as object) : undefined;
}

/** Copies a column's value to any depth. */
export function copyValue(value: unknown, depth: Depth, copies?: Map<unknown, object>): unknown {
  if (!isObject(value)) return value;
  if (types.isDate(value)) return Object.setPrototypeOf(new Date(value), Object.getPrototypeOf(value) as object);
  if (types.isUint8Array(value)) return depth === 'data' ? value : Uint8Array.prototype.slice.call(value);
  const known = copies?.get(value);
  const copy = known ?? emptyLike(value, depth);
  if (known || !copy) return known ?? value;
  const seen = (copies ?? new Map<unknown, object>()).set(value, copy);
  const again = (item: unknown): unknown => copyValue(item, depth, seen);
  if (Array.isArray(value)) for (const item of value) (copy as unknown[]).push(again(item));
  else if (types.isMap(value)) for (const [key, item] of value) (copy as Map<unknown, unknown>).set(key, again(item));
  else if (types.isSet(value)) for (const item of value) (copy as Set<unknown>).add(again(item));
  else {
    for (const key of Reflect.ownKeys(value)) {
      const property = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
      if (property.enumerable) define(copy, key as string, again(value[key as string]));
      else Object.defineProperty(copy, key, property);
    }
  }
  return copy;
}
