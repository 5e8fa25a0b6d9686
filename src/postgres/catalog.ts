import { readTable } from './read-table';
import type { Query } from './sql';
import type { Table } from './table';

/** How long a change to the schema by another process can go unseen. */
const LIFETIME_MS = 60_000;

/** Remembers what PostgreSQL said of each table, because an aborted transaction cannot ask. */
export class Catalog {
  private tables = new Map<string, { table: Table; expires: number }>();

  cached(sql: string): Table | undefined {
    const entry = this.tables.get(sql);
    return entry && entry.expires > performance.now() ? entry.table : undefined;
  }

  async read(query: Query, sql: string): Promise<Table | undefined> {
    // Held across the query: what was read before a `forget` must not outlive it.
    const { tables } = this;
    const table = await readTable(query, sql);
    if (table) tables.set(sql, { table, expires: performance.now() + LIFETIME_MS });
    return table;
  }

  expire(sql: string): void {
    this.tables.delete(sql);
  }

  forget(): void {
    this.tables = new Map();
  }
}
