import { isObject } from './objects';

const DEEPEST = 32;

/** Returns a copy that survives `JSON.stringify` unchanged. What JSON has no form for becomes text. */
export function toPlainData(value: unknown, ancestors: readonly object[] = []): unknown {
  if (typeof value === 'function') return value.name;
  if (typeof value === 'number') return Number.isFinite(value) ? value + 0 : String(value);
  if (typeof value === 'bigint' || typeof value === 'symbol') return String(value);
  if (Object.prototype.toString.call(value) === '[object RegExp]') return String(value);
  if (!isObject(value)) return value;
  if (ancestors.includes(value) || ancestors.length === DEEPEST) return '…';

  const copy = (inner: unknown): unknown => toPlainData(inner, [...ancestors, value]) ?? null;
  if (typeof value.toJSON === 'function') return copy(value.toJSON());
  if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>, copy);
  const entries = Object.entries(value).filter(([, inner]) => inner !== undefined);
  return Object.fromEntries(entries.map(([key, inner]) => [key, copy(inner)]));
}
