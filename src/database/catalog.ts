import type { Query } from './connection';
import type { Dialect } from './dialect';
import type { Table } from './table';

/** How long a change to the schema by another process can go unseen. */
const LIFETIME_MS = 60_000;

/** Remembers what the database said of each table, because an aborted transaction cannot ask. */
export class Catalog {
  readonly dialect: Dialect;
  private tables = new Map<string, { table: Table; expires: number }>();
  /** The connections whose open transaction has changed the schema. Others see that only when it ends. */
  private readonly changing = new WeakSet<object>();

  constructor(dialect: Dialect) {
    this.dialect = dialect;
  }

  cached(path: string): Table | undefined {
    const entry = this.tables.get(path);
    return entry && entry.expires > performance.now() ? entry.table : undefined;
  }

  /** Gives `undefined` where only the declaration can be known. That is not remembered, since a table may appear. */
  async read(query: Query, path: string): Promise<Table | undefined> {
    // It is held across the query, since what was read before a `forget` must not outlive it.
    const { tables } = this;
    const table = await this.dialect.readTable(query, path);
    if (table) tables.set(path, { table, expires: performance.now() + LIFETIME_MS });
    return table;
  }

  expire(path: string): void {
    this.tables.delete(path);
  }

  forget(): void {
    this.tables = new Map();
  }

  afterSchemaChange(connection: object): void {
    this.forget();
    this.changing.add(connection);
  }

  /** @param isOver false for the end of a savepoint */
  afterTransaction(connection: object, isOver: boolean): void {
    if (this.changing.has(connection)) this.forget();
    if (isOver) this.changing.delete(connection);
  }
}
