import { randomBytes } from 'node:crypto';
import type { ColumnType } from './column';

export function quote(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`;
}

/** A parameter that pg sends as it is, and that a query logger cannot print. */
class Hidden {
  readonly #value: unknown;

  constructor(value: unknown) {
    this.#value = value;
  }

  toPostgres(): unknown {
    return this.#value;
  }

  toJSON(): string {
    return '(hidden)';
  }
}

/** The bound parameters of one statement. */
export class Parameters {
  readonly values: unknown[];

  constructor(earlier: readonly unknown[] = []) {
    this.values = [...earlier];
  }

  /** Gives the placeholder. */
  add(value: string | null | readonly (string | number | null)[]): string {
    return `$${this.values.push(new Hidden(value))}`;
  }
}

export function whereSql(conditions: readonly string[]): string {
  return conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : '';
}

/** An array of a domain can be compared only with its own type. */
export function castTypeOf(column: ColumnType, isExact: boolean): string {
  if (column.array && !column.builtIn) return column.typeName;
  return isExact ? column.castType : column.storedType;
}

/**
 * The value as its column would store and compare it. A domain's constraints are left out, since an old row may break them.
 *
 * @param isExact the value is only sought, so the column's length and scale must not cut or round it
 */
export function castSql(input: string, column: ColumnType, isExact = false): string {
  return `CAST(${input} AS ${castTypeOf(column, isExact)})${column.collation ? ` COLLATE ${column.collation}` : ''}`;
}

/** Names a cursor or a setting. */
export const temporaryName = (): string => `typeorm_constraints_${randomBytes(8).toString('hex')}`;

export const quotePath = (path: string): string => path.split('.').map(quote).join('.');

/** Blanks out names and texts in quotes, so that no keyword is found in one. */
export const withoutQuoted = (sql: string): string =>
  sql.replace(/"(?:[^"]|"")*"|'(?:[^']|'')*'/g, (quoted) => '_'.repeat(quoted.length));

/** The protocol counts the parameters of a statement in 16 bits. */
export const PARAMETER_LIMIT = 65_535;
