// These functions tell kinds of value apart without `instanceof`, which fails on a value from another realm.
import { isCollection } from '../model/collection';
import type { Collection } from '../model/collection';
import { isObject } from '../model/objects';

/**
 * A value whose size `Size` and `NotEmpty` can count: a text, a collection or bytes.
 *
 * @example
 * const Short: Constraint<Sized> = Size({ max: 10 });
 */
export type Sized = string | Collection | ArrayBufferView | ArrayBufferLike;

export function hasTag(value: unknown, tag: string): boolean {
  return isObject(value) && Object.prototype.toString.call(value) === `[object ${tag}]`;
}

/** Returns a Date's milliseconds, or NaN for an invalid Date and for anything else. */
export function timeOf(value: unknown): number {
  return hasTag(value, 'Date') ? Date.prototype.getTime.call(value) : NaN;
}

export function isBytes(value: unknown): value is ArrayBufferView | ArrayBufferLike {
  return ArrayBuffer.isView(value) || hasTag(value, 'ArrayBuffer') || hasTag(value, 'SharedArrayBuffer');
}

/**
 * Counts the items of a collection or the bytes of a buffer. Anything else gives NaN, so that every comparison fails.
 */
export function countOf(value: unknown): number {
  if (Array.isArray(value)) return value.length;
  if (isCollection(value)) return (value as ReadonlySet<unknown>).size;
  return isBytes(value) ? value.byteLength : NaN;
}

/** A reference is a function that gives a class, and not the class itself. */
export function isReference(value: unknown): boolean {
  return typeof value === 'function' && !/^class\b/.test(String(value));
}

export function isName(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}
