import type { Catalog } from './catalog';
import type { Connection, ConnectionState, Located, Query } from './connection';
import { declaredTable } from './declared-table';
import type { Dialect, Enforcement } from './dialect';
import type { Sample } from './refusal';
import { isFault } from './table';
import type { Declaration, Fault, Table } from './table';

/** The database as one call sees it. Its tables stay as they are for the call, whatever becomes of the catalog's cache. */
export class Database {
  readonly dialect: Dialect;
  readonly connection: Connection;
  /** It is known only where the call had to ask. */
  state: ConnectionState | undefined;
  private readonly catalog: Catalog;
  private readonly tables = new Map<string, Table>();
  private probed: Map<string, Fault | undefined> | undefined;

  constructor(catalog: Catalog, connection: Connection) {
    this.catalog = catalog;
    this.dialect = catalog.dialect;
    this.connection = connection;
  }

  /** For code that runs only where the dialect has it, as installation has made sure. */
  get enforcement(): Enforcement {
    return this.dialect.enforcement as Enforcement;
  }

  /** The table must have been loaded. */
  table(path: string): Table {
    return this.tables.get(path) as Table;
  }

  has(path: string): boolean {
    return this.tables.has(path);
  }

  /** Gives a promise only where the catalog lacks one of the tables, or only the connection can tell which is meant. */
  load(declarations: Iterable<Declaration>): Promise<void> | undefined {
    let missing: Map<string, Declaration> | undefined;
    for (const declaration of declarations) {
      const { path } = declaration;
      const table = this.tables.get(path) ?? this.catalog.cached(declaration);
      if (table) this.tables.set(path, table);
      else (missing ??= new Map()).set(path, declaration);
    }
    return missing && this.find(missing);
  }

  private async find(missing: Map<string, Declaration>): Promise<void> {
    const varying = [...missing.values()].filter(({ path }) => this.catalog.varies(path));
    const variants = varying.length > 0 ? (await this.locate(varying.map(({ path }) => path))).variants : [];
    varying.forEach((declaration, at) => {
      const table = this.catalog.cached(declaration, variants[at]);
      if (table && missing.delete(declaration.path)) this.tables.set(declaration.path, table);
    });
    await this.reload(missing.values());
  }

  private async locate(paths: readonly string[]): Promise<Located> {
    const located = await this.enforcement.locate(this.connection.catalogQuery, paths, this.catalog.settings);
    this.state = located.state;
    return located;
  }

  /** Makes sure that `state` is known, if it may take that to find the table and its rows again. */
  async noteState({ path, varies, access }: Table): Promise<void> {
    if (!this.state && (varies || access.isUnderPolicy || this.catalog.hasSeenSwitch)) await this.locate([path]);
  }

  /** Lets a path stand for a table that an earlier call has read. */
  adopt(path: string, table: Table): void {
    this.tables.set(path, table);
  }

  /** From now on the path stands for the table that an entity had before its name was changed. */
  async loadAs(path: string, declaration: Declaration): Promise<void> {
    this.tables.delete(declaration.path);
    await this.load([declaration]);
    this.tables.set(path, this.table(declaration.path));
  }

  async reload(declarations: Iterable<Declaration>): Promise<void> {
    for (const declaration of declarations) {
      const table = await this.catalog.read(this.connection.catalogQuery, declaration);
      this.tables.set(declaration.path, table ?? declaredTable(declaration, (name) => this.dialect.quote(name)));
      // Its policies may read settings that were not asked for.
      this.state = undefined;
    }
  }

  /** For when a result must not rest on a cached schema. The table must have been loaded. */
  readAfresh(path: string): Promise<Table | undefined> {
    return this.catalog.read(this.connection.catalogQuery, { path, columns: [] });
  }

  /** After a refusal: the cache may be older than what refused the row, and the query may be another connection's. */
  async readAfterRefusal(query: Query, table: Table): Promise<Table> {
    this.catalog.expire(table);
    return (await this.enforcement.rereadTable(query, table)) ?? table;
  }

  /** For a mistake whose fix may be a change to the schema, which the next call should see. */
  distrustSchema(): void {
    this.catalog.forget();
  }

  /** It works in place, since keys and rows of this call hold the table. */
  async refreshColumns(table: Table): Promise<void> {
    const fresh = await this.readAfresh(table.path);
    table.columns = new Map([...table.columns, ...(fresh?.columns ?? [])]);
  }

  /** Tells why each column cannot hold its text. The database is asked only about what cannot be told here, and once. */
  async faultsOf(table: Table, samples: readonly Sample[]): Promise<(Fault | undefined)[]> {
    const keyOf = ({ column, text }: Sample): string => `${column.typeName}\0${text}`;
    const fits = samples.map(({ column, text }) => column.fit(text));
    const isOpen = (index: number): boolean => fits[index] !== 'fits' && !isFault(fits[index]);
    const unknown = new Map(
      samples
        .filter((sample, index) => isOpen(index) && !this.probed?.has(keyOf(sample)))
        .map((sample) => [keyOf(sample), sample]),
    );
    if (unknown.size > 0) {
      const { silentQuery, inTransaction } = this.connection;
      const faults = await this.enforcement.probe(silentQuery, inTransaction, table, [...unknown.values()]);
      const probed = (this.probed ??= new Map());
      [...unknown.keys()].forEach((key, index) => probed.set(key, faults[index]));
    }
    return fits.map((fit, index) =>
      isFault(fit) ? fit : isOpen(index) ? this.probed?.get(keyOf(samples[index])) : undefined,
    );
  }
}
