import type { DataSource } from 'typeorm';
import { toText } from '../../postgres/value-text';
import { SqlValue } from '../rows/draft';
import type { ColumnMetadata } from './fields';

type Driver = DataSource['driver'];

export const UNKNOWN = new SqlValue();

/**
 * The parameter that TypeORM sends for a value, after the column's transformer. Where that fails, it is unknown: the
 * write itself will throw the transformer's error, unless a rule refuses the value first.
 */
export function toParameter(driver: Driver, column: ColumnMetadata, value: unknown): unknown {
  if (value instanceof SqlValue) return value;
  // These are sent inside a function call, not as the column's own input.
  if (value != null && (driver.spatialTypes as unknown[]).includes(column.type)) return UNKNOWN;
  try {
    const parameter: unknown = driver.preparePersistentValue(value, column);
    return typeof parameter === 'function' ? UNKNOWN : parameter;
  } catch {
    return UNKNOWN;
  }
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

/** As a transformer does that encrypts with a random nonce. */
export function storesDifferentlyEachTime(driver: Driver, column: ColumnMetadata, value: unknown): boolean {
  return column.transformer !== undefined && textOf(driver, column, value) !== textOf(driver, column, value);
}
