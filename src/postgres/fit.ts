import { isIP } from 'node:net';
import { isFault } from '../database/table';
import type { Fit } from '../database/table';
import type { ColumnType } from './column';
import { toText } from './value-text';

/** PostgreSQL adds the size of a length word to each type modifier. */
const HEADER = 4;
const INTEGER_BITS: Readonly<Record<string, bigint | undefined>> = { int2: 15n, int4: 31n, int8: 63n };
const DECIMAL = /^[+-]?(?=\.?\d)(\d*)(?:\.(\d*))?$/;
const TIME = /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?(Z|[+-](0\d|1[0-4])(:[0-5]\d)?)?$/;

export function maxLengthOf({ type, modifier }: ColumnType): number | undefined {
  return (type === 'varchar' || type === 'bpchar') && modifier >= 0 ? modifier - HEADER : undefined;
}

export function precisionOf(column: ColumnType): { precision: number; scale: number } | undefined {
  if (column.type !== 'numeric' || column.modifier < 0) return undefined;
  const packed = column.modifier - HEADER;
  // The scale is a signed number of 11 bits.
  return { precision: packed >> 16, scale: ((packed & 0x7ff) ^ 0x400) - 0x400 };
}

export function rangeOf(column: ColumnType): { min: number | string; max: number | string } | undefined {
  const bits = INTEGER_BITS[column.type];
  if (bits !== undefined) {
    const convert = bits < 53n ? Number : String;
    return { min: convert(-(1n << bits)), max: convert((1n << bits) - 1n) };
  }
  const { precision = 0, scale = -1 } = precisionOf(column) ?? {};
  if (scale < 0 || scale > precision) return undefined;
  const max = `${'9'.repeat(precision - scale) || '0'}${scale > 0 ? '.' : ''}${'9'.repeat(scale)}`;
  return { min: `-${max}`, max };
}

const usual = (isUsual: boolean): Fit => (isUsual ? 'fits' : 'unusual');

function fitText(text: string, column: ColumnType): Fit {
  const max = maxLengthOf(column);
  if (max === undefined || text.length <= max) return 'fits';
  let end = 0;
  for (let count = 0; count < max && end < text.length; count++) {
    end += (text.codePointAt(end) as number) > 0xffff ? 2 : 1;
  }
  // PostgreSQL cuts off excess spaces.
  return /[^ ]/.test(text.slice(end)) ? 'Size' : 'fits';
}

function fitInteger(text: string, column: ColumnType): Fit {
  if (!/^[+-]?\d{1,30}$/.test(text)) return 'unusual';
  if (text.length < 5) return 'fits';
  const [value, limit] = [BigInt(text), 1n << (INTEGER_BITS[column.type] as bigint)];
  return value >= -limit && value < limit ? 'fits' : 'Range';
}

function fitNumeric(text: string, column: ColumnType): Fit {
  const match = text.length < 1000 && DECIMAL.exec(text);
  const limits = precisionOf(column);
  if (!match || !limits) return usual(Boolean(match));
  const [whole, fraction] = [match[1].replace(/^0+/, ''), match[2] ?? ''];
  const room = limits.precision - limits.scale;
  const mayRoundOver = fraction.length > limits.scale && whole.length === room && /^9*$/.test(whole);
  return usual(limits.scale >= 0 && whole.length <= room && !mayRoundOver);
}

function isDate(text: string): boolean {
  if (!/^(?!0000)\d{4}-\d\d-\d\d$/.test(text)) return false;
  const date = new Date(text);
  return date.getUTCDate() === Number(text.slice(8));
}

const fitLabel = (text: string, { labels }: ColumnType): Fit => (labels?.includes(text) ? 'fits' : 'OneOf');
const fitFloat = (text: string): Fit => usual(text.length < 30 && DECIMAL.test(text));
const fitTime = (text: string): Fit => usual(TIME.test(text));
const fitMoment = (text: string): Fit =>
  usual(isDate(text.slice(0, 10)) && (text.length === 10 || (/[T ]/.test(text[10]) && TIME.test(text.slice(11)))));

function fitJson(text: string): Fit {
  try {
    JSON.parse(text);
  } catch {
    return 'unusual';
  }
  // jsonb has no NUL, no lone surrogate, and no number beyond the range of numeric.
  return usual(!/\\u(0000|d[89a-f])|\de[+-]?\d{4,}([\s,\]}]|$)/i.test(text));
}

const TYPES = new Map(
  Object.entries<(text: string, column: ColumnType) => Fit>({
    text: fitText,
    citext: fitText,
    varchar: fitText,
    bpchar: fitText,
    int2: fitInteger,
    int4: fitInteger,
    int8: fitInteger,
    numeric: fitNumeric,
    float4: fitFloat,
    float8: fitFloat,
    bool: (text) => usual(/^(true|false|[tf01])$/.test(text)),
    uuid: (text) => usual(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text)),
    date: fitMoment,
    timestamp: fitMoment,
    timestamptz: fitMoment,
    time: fitTime,
    timetz: fitTime,
    json: fitJson,
    jsonb: fitJson,
    bytea: (text) => usual(text.length % 2 === 0 && /^\\x[\da-f]*$/.test(text)),
    inet: (text) => usual(isIP(text) !== 0 && !text.includes('%')),
  }),
);

/** Every encoding of a database has ASCII, and LATIN1 has exactly the first 256 characters. */
export function mayLackCharacter({ encoding }: ColumnType, text: string): boolean {
  if (encoding === 'UTF8' || encoding === 'SQL_ASCII') return false;
  return (encoding === 'LATIN1' ? /[\u0100-\uffff]/ : /[\u0080-\uffff]/).test(text);
}

function fitScalar(column: ColumnType, text: string): Fit {
  if (text.includes('\0')) return 'ColumnType';
  const fit = (column.labels ? fitLabel : TYPES.get(column.type))?.(text, column) ?? 'opaque';
  if (isFault(fit) || !mayLackCharacter(column, text)) return fit;
  return column.encoding === 'LATIN1' ? 'ColumnType' : 'opaque';
}

function fitBaseType(column: ColumnType, value: unknown): Fit {
  // pg sends bytes in binary form, which each type reads in its own way.
  if (ArrayBuffer.isView(value)) return column.type === 'bytea' && !column.array ? 'fits' : 'opaque';
  if (!column.array) return fitScalar(column, toText(value) as string);
  if (!Array.isArray(value) || value.some(Array.isArray)) {
    return toText(value)?.includes('\0') ? 'ColumnType' : 'unusual';
  }
  const fits = value.map((element: unknown) =>
    element == null ? 'fits' : fitScalar(column, toText(element) as string),
  );
  return fits.find(isFault) ?? fits.find((fit) => fit !== 'fits') ?? 'fits';
}

/** What can be said of a parameter without asking PostgreSQL. Each result but `unusual` and `opaque` is certain. */
export function fitOf(column: ColumnType, value: unknown): Fit {
  const fit = value == null ? 'fits' : fitBaseType(column, value);
  return fit === 'fits' && column.checked ? 'opaque' : fit;
}
