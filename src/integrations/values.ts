import type { Fields } from '../core';

export type Class = abstract new (...args: never[]) => object;

export const isRecord = (value: unknown): value is Fields =>
  Object.prototype.toString.call(value) === '[object Object]';

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';

export const isCollection = (value: unknown): value is unknown[] | Set<unknown> | Map<unknown, unknown> =>
  Array.isArray(value) || ['[object Set]', '[object Map]'].includes(Object.prototype.toString.call(value));
