import { newSet, remember } from '../model/remember';
import type { Query } from './connection';
import type { Dialect } from './dialect';
import type { Declaration, Table } from './table';

/** How long a change to the schema by another process can go unseen. */
const LIFETIME_MS = 60_000;

interface Entry {
  readonly table: Table;
  readonly expires: number;
}

/** What one name has meant, for each tenant and role. */
interface Meanings {
  /** The oldest comes first. */
  readonly variants: Map<string, Entry>;
  latest: Entry;
  varies: boolean;
}

/** Remembers what the database said of each table, because an aborted transaction cannot ask. */
export class Catalog {
  readonly dialect: Dialect;
  /** The names of the settings that policies read. */
  readonly settings = new Set<string>();
  /** The application has been seen to choose a tenant or a role, so any name may have another meaning by now. */
  hasSeenSwitch = false;
  private names = new Map<string, Meanings>();
  /** By path, the columns of all the entities that share the table. */
  private readonly declared = new Map<string, Set<string>>();
  /** The connections whose open transaction has changed the schema. Others see that only when it ends. */
  private readonly changing = new WeakSet<object>();

  constructor(dialect: Dialect) {
    this.dialect = dialect;
  }

  /** Only the connection can tell which of the cached tables the name means. */
  varies(path: string): boolean {
    const meanings = this.names.get(path);
    return meanings !== undefined && (meanings.varies || this.hasSeenSwitch);
  }

  /** A table that lacks a declared column is not given, since a migration is about to add that. */
  cached({ path, columns }: Declaration, variant?: string): Table | undefined {
    const meanings = this.names.get(path);
    if (variant === undefined && this.varies(path)) return undefined;
    const entry = variant === undefined ? meanings?.latest : meanings?.variants.get(variant);
    if (!entry || entry.expires <= performance.now()) return undefined;
    return columns.every((name) => entry.table.columns.has(name)) ? entry.table : undefined;
  }

  /** Gives `undefined` where only the declaration can be known. That is not remembered, since a table may appear. */
  async read(query: Query, { path, columns }: Declaration): Promise<Table | undefined> {
    // It is held across the query, since what was read before a `forget` must not outlive it.
    const { names } = this;
    const declared = remember(this.declared, path, newSet);
    for (const name of columns) declared.add(name);
    const table = await this.dialect.readTable(query, { path, columns: [...declared] });
    if (!table) return undefined;
    for (const name of table.access.settings) this.settings.add(name);
    const now = performance.now();
    const entry = { table, expires: now + LIFETIME_MS };
    const meanings = remember(names, path, () => ({ variants: new Map(), latest: entry, varies: false }));
    const { variants } = meanings;
    for (const [variant, { expires }] of variants) {
      if (expires > now) break;
      variants.delete(variant);
    }
    variants.delete(table.variant);
    variants.set(table.variant, entry);
    meanings.latest = entry;
    meanings.varies = table.varies || variants.size > 1;
    return table;
  }

  expire({ path, variant }: Table): void {
    const meanings = this.names.get(path);
    if (meanings?.varies) meanings.variants.delete(variant);
    else this.names.delete(path);
  }

  forget(): void {
    this.names = new Map();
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
