import { isDeepStrictEqual } from 'node:util';
import type { DataSource } from 'typeorm';
import type { Dialect } from '../../database/dialect';
import { isObject } from '../../model/objects';
import { copyValue } from './copy-value';
import type { ColumnMetadata } from './fields';
import { SqlValue, UNKNOWN } from './sql-value';

/** Stands for a value on which the column's transformer throws. */
export const UNSENDABLE = new SqlValue();

/** Stands for an object of which the transformer takes no copy, as when it has `#private` fields. */
export const UNCOPYABLE = new SqlValue();

/** Turns the values of properties into what TypeORM sends for them, and back. */
export class Codec {
  readonly dialect: Dialect;
  private readonly dataSource: DataSource;

  constructor(dataSource: DataSource, dialect: Dialect) {
    this.dataSource = dataSource;
    this.dialect = dialect;
  }

  private get driver(): DataSource['driver'] {
    return this.dataSource.driver;
  }

  /** Such a value is sent inside a function call, not as the column's own input. */
  isSpatial(column: ColumnMetadata): boolean {
    return (this.driver.spatialTypes as unknown[]).includes(column.type);
  }

  /** Tells what a column holds whose value may be a Date or text. A transformer chooses the form itself. */
  timeKindOf(column: ColumnMetadata): 'date' | 'time' | 'instant' | undefined {
    const { type, transformer, isArray } = column;
    if (transformer || isArray) return undefined;
    if (type === 'date' || type === 'time') return type;
    return type === Date || (typeof type === 'string' && /^(timestamp|datetime$)/.test(type)) ? 'instant' : undefined;
  }

  isInserted(column: ColumnMetadata): boolean {
    const isSerial = column.isGenerated && column.generationStrategy === 'increment';
    return column.isInsert && !(isSerial && this.dialect.ignoresGivenSerials);
  }

  private prepare(column: ColumnMetadata, value: unknown, onError: SqlValue): unknown {
    try {
      const parameter: unknown = this.driver.preparePersistentValue(value, column);
      return typeof parameter === 'function' ? UNKNOWN : parameter;
    } catch {
      return onError;
    }
  }

  /**
   * Gives the parameter that TypeORM sends for a value, after the column's transformer. That may edit its argument, so
   * it is tried on a copy. Where it fails, the parameter is unknown: the write itself will throw the transformer's error,
   * unless a rule refuses the value first.
   */
  preview(column: ColumnMetadata, value: unknown): unknown {
    if (value instanceof SqlValue) return value;
    if (value != null && this.isSpatial(column)) return UNKNOWN;
    if (!column.transformer || !isObject(value)) return this.prepare(column, value, UNSENDABLE);
    const copy = copyValue(value, 'instances');
    const parameter = this.prepare(column, copy, UNCOPYABLE);
    // One that leaves the copy as it was is safe to run on the object itself, which it may know by its identity.
    return parameter === UNCOPYABLE || !isDeepStrictEqual(copy, value)
      ? parameter
      : this.prepare(column, value, UNSENDABLE);
  }

  /** For a rule that compares the stored form. Where no copy will do, the transformer gets the object itself. */
  parameter(column: ColumnMetadata, value: unknown): unknown {
    const parameter = this.preview(column, value);
    return parameter === UNCOPYABLE ? this.prepare(column, copyValue(value, 'data'), UNSENDABLE) : parameter;
  }

  /** Gives `undefined` where the value is unknown. */
  textOfParameter(parameter: unknown): string | null | undefined {
    if (parameter instanceof SqlValue) return undefined;
    try {
      return this.dialect.textOf(parameter);
    } catch {
      return undefined;
    }
  }

  text(column: ColumnMetadata, value: unknown): string | null | undefined {
    return this.textOfParameter(this.parameter(column, value));
  }

  /** Gives what TypeORM would put into the entity. A transformer gets a copy here too. */
  hydrate(column: ColumnMetadata, raw: unknown): unknown {
    return this.driver.prepareHydratedValue(column.transformer ? copyValue(raw, 'instances') : raw, column);
  }

  /** Gives what the property of an omitted column will hold, where its declaration tells. */
  literalDefault(column: ColumnMetadata): unknown {
    const literal: unknown = column.default;
    if (literal == null || typeof literal === 'function' || column.transformer) return undefined;
    if (typeof literal !== 'string') return literal;
    if (column.isArray) return literal === '{}' ? [] : undefined;
    try {
      return this.dialect.spellsAsJson(this.driver.normalizeType(column))
        ? JSON.parse(literal)
        : this.hydrate(column, literal);
    } catch {
      return undefined;
    }
  }

  /** A transformer does that if it encrypts with a random nonce. */
  storesDifferentlyEachTime(column: ColumnMetadata, value: unknown): boolean {
    return column.transformer !== undefined && this.text(column, value) !== this.text(column, value);
  }
}
