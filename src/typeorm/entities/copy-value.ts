import { types } from 'node:util';
import type { Fields } from '../../model/context';
import { define, isObject, isRecord } from '../../model/objects';
import { classOf } from '../../model/target';

/** `data` leaves the instances of the application's classes as they are. A copy of one lacks its `#private` fields. */
type Depth = 'data' | 'instances';

const likewise = <T extends object>(copy: T, value: object): T =>
  Object.setPrototypeOf(copy, Object.getPrototypeOf(value) as object) as T;

/** It goes by the name, since the value may come from another realm. */
const isBuiltIn = (value: object, name: string): boolean => value.constructor.name === name;

function emptyLike(value: object, depth: Depth): object | undefined {
  const all = depth === 'instances';
  if (Array.isArray(value)) return all || isBuiltIn(value, 'Array') ? likewise([], value) : undefined;
  if (types.isDate(value)) return all || isBuiltIn(value, 'Date') ? likewise(new Date(+value), value) : undefined;
  if (types.isMap(value)) return all ? likewise(new Map(), value) : undefined;
  if (types.isSet(value)) return all ? likewise(new Set(), value) : undefined;
  const isCopied = all ? !ArrayBuffer.isView(value) : isRecord(value) && !classOf(value);
  return isCopied ? (Object.create(Object.getPrototypeOf(value) as object | null) as object) : undefined;
}

/** Copies a column's value to any depth. */
export function copyValue(value: unknown, depth: Depth, copies?: Map<unknown, object>): unknown {
  if (!isObject(value)) return value;
  if (types.isUint8Array(value)) return depth === 'data' ? value : Uint8Array.prototype.slice.call(value);
  const known = copies?.get(value);
  const copy = known ?? emptyLike(value, depth);
  if (known || !copy) return known ?? value;
  const seen = (copies ?? new Map<unknown, object>()).set(value, copy);
  const again = (item: unknown): unknown => copyValue(item, depth, seen);
  if (Array.isArray(value)) {
    for (const item of value) (copy as unknown[]).push(again(item));
    return copy;
  }
  if (types.isMap(value)) for (const [key, item] of value) (copy as Map<unknown, unknown>).set(key, again(item));
  if (types.isSet(value)) for (const item of value) (copy as Set<unknown>).add(again(item));
  for (const key of Reflect.ownKeys(value)) {
    const property = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
    if (property.enumerable) define(copy, key as string, again((value as Fields)[key as string]));
    else Object.defineProperty(copy, key, property);
  }
  return copy;
}
