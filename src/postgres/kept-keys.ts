import type { Query } from '../database/connection';
import type { RawRow, Restriction, Selection, WrittenRows } from '../database/rows';
import type { Table } from '../database/table';
import { idSql, idsSql } from './candidates';
import { pgColumn } from './column';
import { pagesOf } from './cursor';
import { SelectList } from './select-list';
import { Parameters, quote, temporaryName } from './sql';

/**
 * Keeps the keys of many rows on the server, in a setting that ends with the transaction. Unlike a temporary table, that
 * needs no right, and can be filled by the very statement that finds the rows.
 */

export const PAGE_SIZE = 1000;

interface SqlRestriction extends Restriction {
  /** @param qualifier the table's name with a dot, where columns need it */
  readonly sql: (parameters: Parameters, qualifier?: string) => string;
}

export const restrictionOf = (sql: SqlRestriction['sql']): Restriction =>
  ({ isRestriction: true, sql }) as SqlRestriction;

export const restrictionSql = (restriction: Restriction, parameters: Parameters, qualifier?: string): string =>
  (restriction as SqlRestriction).sql(parameters, qualifier);

export class KeptKeys {
  private readonly name = temporaryName().replace('_constraints_', '_constraints.keys_');
  private readonly table: Table;
  private readonly columns: readonly string[];

  constructor(table: Table, columns: readonly string[]) {
    this.table = table;
    this.columns = columns;
  }

  /** Entries of a select list or a RETURNING list, which `aggregateSql` reads. */
  static listOf(columns: readonly string[]): string[] {
    return columns.map((name, at) => `CAST(${quote(name)} AS text) AS "#key${at}"`);
  }

  get aggregateSql(): string {
    return `json_agg(ARRAY[${this.columns.map((_, at) => `"#key${at}"`).join(', ')}])::text`;
  }

  /** Gives an expression that keeps this JSON, and is true. */
  keepSql(json: string): string {
    return `set_config('${this.name}', ${json}, true) IS NOT NULL`;
  }

  get restriction(): Restriction {
    const { table, columns, name } = this;
    const typed = columns.map((column, at) => idSql(`"#kept" ->> ${at}`, pgColumn({ table }, column)));
    const keys = `SELECT ${typed.join(', ')} FROM json_array_elements(current_setting('${name}')::json) "#kept"`;
    return restrictionOf(
      (_, qualifier = '') => `(${columns.map((column) => qualifier + quote(column)).join(', ')}) IN (${keys})`,
    );
  }

  async release(query: Query): Promise<void> {
    // In an aborted transaction this fails, and the rollback lets go of the keys.
    await query(`SELECT ${this.keepSql("''")}`).catch(() => undefined);
  }
}

/** Gives the rows that meet the restriction, page by page. */
export async function* readRestricted(
  query: Query,
  selection: Selection,
  restriction: Restriction,
): AsyncGenerator<RawRow[]> {
  const [list, parameters] = [new SelectList(selection), new Parameters()];
  const sql = `SELECT ${list.sql} FROM ${selection.table.quoted} WHERE ${restrictionSql(restriction, parameters)}`;
  for await (const page of pagesOf(query, sql, parameters.values, PAGE_SIZE)) yield page.map((row) => list.read(row));
}

export async function* readWritten(
  query: Query,
  selection: Selection,
  { ids, kept, rows: returned }: WrittenRows,
): AsyncGenerator<RawRow[]> {
  if (returned) return yield returned;
  if (kept) return yield* readRestricted(query, selection, kept);
  const [{ table }, list] = [selection, new SelectList(selection)];
  for (let start = 0; start < ids.length; start += PAGE_SIZE) {
    const parameters = new Parameters();
    const among = idsSql(
      { table, columns: selection.primaryKey(), ids: ids.slice(start, start + PAGE_SIZE) },
      parameters,
    );
    const rows = await query(`SELECT ${list.sql} FROM ${table.quoted} WHERE ${among}`, parameters.values);
    yield rows.map((row) => list.read(row));
  }
}
