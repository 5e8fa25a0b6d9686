import type { DataSource } from 'typeorm';
import { isObject } from '../../model/objects';
import { toText } from '../../postgres/value-text';
import { SqlValue } from '../rows/draft';
import { copyValue } from './copy-value';
import type { ColumnMetadata } from './fields';

export type Driver = DataSource['driver'];

export const UNKNOWN = new SqlValue();

/** Stands for a value on which the column's transformer throws. */
export const UNSENDABLE = new SqlValue();

/** Stands for an object of which the transformer takes no copy, as when it has `#private` fields. */
export const UNCOPYABLE = new SqlValue();

function prepare(driver: Driver, column: ColumnMetadata, value: unknown, onError: SqlValue): unknown {
  try {
    const parameter: unknown = driver.preparePersistentValue(value, column);
    return typeof parameter === 'function' ? UNKNOWN : parameter;
  } catch {
    return onError;
  }
}

/**
 * The parameter that TypeORM sends for a value, after the column's transformer. That may edit its argument, so it gets
 * a copy. Where it fails, the parameter is unknown: the write itself will throw the transformer's error, unless a rule
 * refuses the value first.
 */
export function previewParameter(driver: Driver, column: ColumnMetadata, value: unknown): unknown {
  if (value instanceof SqlValue) return value;
  // These are sent inside a function call, not as the column's own input.
  if (value != null && (driver.spatialTypes as unknown[]).includes(column.type)) return UNKNOWN;
  if (!column.transformer || !isObject(value)) return prepare(driver, column, value, UNSENDABLE);
  return prepare(driver, column, copyValue(value, 'instances'), UNCOPYABLE);
}

/** For a rule that compares the stored form. Where no copy will do, the transformer gets the object itself. */
export function toParameter(driver: Driver, column: ColumnMetadata, value: unknown): unknown {
  const parameter = previewParameter(driver, column, value);
  return parameter === UNCOPYABLE ? prepare(driver, column, copyValue(value, 'data'), UNSENDABLE) : parameter;
}

/** Nothing where the value is unknown. */
export function textOfParameter(parameter: unknown): string | null | undefined {
  if (parameter instanceof SqlValue) return undefined;
  try {
    return toText(parameter);
  } catch {
    return undefined;
  }
}

export function textOf(driver: Driver, column: ColumnMetadata, value: unknown): string | null | undefined {
  return textOfParameter(toParameter(driver, column, value));
}

const SPELT_AS_JSON = /^(boolean|jsonb?|smallint|integer|real|double precision)$/;

/** What the property of an omitted column will hold, where its declaration tells. */
export function literalDefaultOf(driver: Driver, column: ColumnMetadata): unknown {
  const literal: unknown = column.default;
  if (literal == null || typeof literal === 'function' || column.transformer) return undefined;
  if (typeof literal !== 'string') return literal;
  if (column.isArray) return literal === '{}' ? [] : undefined;
  try {
    const isJson = SPELT_AS_JSON.test(driver.normalizeType(column));
    return isJson ? JSON.parse(literal) : driver.prepareHydratedValue(literal, column);
  } catch {
    return undefined;
  }
}

/** As a transformer does that encrypts with a random nonce. */
export function storesDifferentlyEachTime(driver: Driver, column: ColumnMetadata, value: unknown): boolean {
  return column.transformer !== undefined && textOf(driver, column, value) !== textOf(driver, column, value);
}
