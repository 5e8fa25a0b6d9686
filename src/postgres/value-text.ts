import { isDeepStrictEqual } from 'node:util';
import type { ColumnType } from './column';

// pg publishes no types for this module.
// eslint-disable-next-line @typescript-eslint/no-require-imports
const { prepareValue } = require('pg/lib/utils') as { prepareValue(value: unknown): string | Buffer | null };

/** The text that pg sends for a parameter. */
export function toText(value: unknown): string | null {
  if (typeof value === 'string') return value;
  const prepared = prepareValue(value);
  return prepared === null || typeof prepared === 'string' ? prepared : `\\x${prepared.toString('hex')}`;
}

/** pg parses these types into something that `toText` spells as a cast to text does. That cast unpads a `bpchar`. */
const LOSSLESS = new Set(['text', 'varchar', 'citext', 'uuid', 'int2', 'int4', 'bool', 'bytea']);

export function parsesLosslessly(column: ColumnType): boolean {
  return !column.array && (LOSSLESS.has(column.type) || column.labels !== null);
}

function withoutTrailing(character: string, text: string): string {
  let end = text.length;
  while (text[end - 1] === character) end--;
  return text.slice(0, end);
}

function canonicalNumber(text: string): string {
  const match = /^([+-]?)(\d*)(?:\.(\d*))?$/.exec(text.trim());
  if (!match) return text;
  const [, sign, whole, fraction = ''] = match;
  const digits = `${whole.replace(/^0+/, '')}.${withoutTrailing('0', fraction)}`;
  return sign === '-' && digits !== '.' ? `-${digits}` : digits;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return Symbol();
  }
}

const CANONICAL: Readonly<Record<string, ((text: string) => unknown) | undefined>> = {
  int2: canonicalNumber,
  int4: canonicalNumber,
  int8: canonicalNumber,
  numeric: canonicalNumber,
  float4: (text) => Math.fround(Number(text)),
  float8: Number,
  bool: (text) => /^\s*(t|y|1|on)/i.test(text),
  uuid: (text) => text.toLowerCase().replace(/[-{}]/g, ''),
  bpchar: (text) => withoutTrailing(' ', text),
  time: (text) => (text.length === 5 ? `${text}:00` : text),
  json: parseJson,
  jsonb: parseJson,
};

export function isSameText(column: ColumnType, first: string | null, second: string | null): boolean {
  if (first === second) return true;
  const canonical = column.array ? undefined : CANONICAL[column.type];
  return (
    first !== null &&
    second !== null &&
    canonical !== undefined &&
    isDeepStrictEqual(canonical(first), canonical(second))
  );
}

export function comparableText(column: ColumnType, text: string): string {
  if (column.array) return text;
  const canonical = column.type === 'citext' ? text.toLowerCase() : CANONICAL[column.type]?.(text);
  return ['string', 'boolean'].includes(typeof canonical) ? String(canonical) : text;
}
