import type { Column } from '../database/table';
import type { ColumnType, PgColumn } from './column';
import { columnsIn, parseConstant } from './expression';
import { fitOf, maxLengthOf, precisionOf, rangeOf } from './fit';
import { comparableText, isSameText, parsesLosslessly } from './value-text';

export interface RawColumn
  extends
    ColumnType,
    Pick<PgColumn, 'name' | 'position' | 'equals' | 'comparable' | 'notNull' | 'filled' | 'generated'> {
  /** As SQL. */
  readonly default: string | null;
}

const NO_TEXT = /^(int[248]|float[48]|numeric|bool|uuid|date|time(stamp)?(tz)?|interval|jsonb?|bytea|inet)$/;

const PLAIN_WORDS: readonly (readonly [RegExp, string])[] = [
  [/^(citext|varchar|bpchar)$/, 'text'],
  [/^int[248]$/, 'integer'],
  [/^(numeric|float[48])$/, 'number'],
  [/^bool$/, 'boolean'],
  [/^timestamptz$/, 'timestamp'],
  [/^timetz$/, 'time'],
  [/^jsonb$/, 'json'],
];

function defaultTextOf({ filled, generated, default: sql }: RawColumn): Column['defaultText'] {
  if (!filled) return null;
  return sql === null || generated ? undefined : parseConstant(sql);
}

/** Adds to a row of the catalog what its type implies. */
export function toColumn(raw: RawColumn): PgColumn {
  const { type, array, labels } = raw;
  return {
    ...raw,
    typeLabel: raw.typeName.replace(/^("([^"]|"")+"|[^".( ]+)\./, ''),
    holds: labels ? 'value' : (PLAIN_WORDS.find(([names]) => names.test(type))?.[1] ?? type),
    family: /^int[248]$/.test(type) ? 'integer' : /^(text|varchar|bpchar)$/.test(type) ? 'text' : type,
    letterCase: type === 'citext' ? 'ignored' : array || labels || NO_TEXT.test(type) ? 'none' : 'kept',
    maxLength: maxLengthOf(raw),
    range: rangeOf(raw),
    dependsOn: (name) => raw.default === null || columnsIn(raw.default, new Map([[name, raw]])).length > 0,
    defaultText: defaultTextOf(raw),
    printsCanonically: parsesLosslessly(raw) || ((type === 'int8' || type === 'bpchar') && !array),
    rounding: type === 'float4' ? 'single' : type === 'float8' ? 'double' : precisionOf(raw),
    secondPlaces: /^time(stamp)?(tz)?$/.test(type) && raw.modifier >= 0 ? raw.modifier : undefined,
    fit: (value) => fitOf(raw, value),
    same: (first, second) => isSameText(raw, first, second),
    canonical: (text) => comparableText(raw, text),
  };
}
