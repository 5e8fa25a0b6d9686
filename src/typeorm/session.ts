import type { EntityManager, EntityMetadata, QueryRunner } from 'typeorm';
import { requestOf } from '../engine/request';
import type { Request } from '../engine/request';
import type { Phase } from '../model/lifecycle';
import { fitOf, isFault } from '../postgres/fit';
import type { Fault } from '../postgres/fit';
import { probe } from '../postgres/probe';
import type { Sample } from '../postgres/probe';
import type { Query, Row } from '../postgres/sql';
import type { Table } from '../postgres/table';
import { isInTransaction, silentQuery } from './adapter/connection';
import type { Settings } from './ambient';
import type { EntityRules } from './entities/entity-rules';
import { tableSqlOf } from './entities/fields';
import type { Installation } from './installation';

/** The work of one call on one connection. */
export class Session {
  readonly installation: Installation;
  readonly runner: QueryRunner;
  readonly settings: Settings;
  /** By table path. They stay as they are for the call, whatever becomes of the catalog's cache. */
  private readonly tables = new Map<string, Table | undefined>();
  /** For the groups that the caller names, which hold for every entity. */
  private readonly requests: { [P in Phase]?: Request } = {};
  private probed: Map<string, Fault | undefined> | undefined;

  constructor(installation: Installation, runner: QueryRunner, settings: Settings) {
    this.installation = installation;
    this.runner = runner;
    this.settings = settings;
  }

  get manager(): EntityManager {
    return this.runner.manager;
  }

  readonly query: Query = (sql, parameters) => this.runner.query(sql, parameters) as Promise<Row[]>;

  /** Rules that read the database call this first. Outside a write there is nothing to prepare. */
  prepareDatabase(): Promise<void> | undefined {
    return undefined;
  }

  requestFor(rules: EntityRules, phase: Phase): Request {
    const asked = this.settings.groups?.[phase];
    if (asked) return (this.requests[phase] ??= requestOf(asked));
    return (rules.requests[phase] ??= requestOf(
      rules.root.type.model.validateOn[phase] ?? this.installation.groups[phase],
    ));
  }

  /** Nothing on another database than PostgreSQL, or where the table does not exist. */
  tableOf(metadata: EntityMetadata): Table | undefined {
    return this.tables.get(metadata.tablePath);
  }

  /** Gives a promise only where the catalog lacks one of them. */
  readTables(metadatas: Iterable<EntityMetadata>): Promise<void> | undefined {
    if (!this.installation.isPostgres) return undefined;
    const missing: EntityMetadata[] = [];
    for (const metadata of metadatas) {
      if (this.tables.has(metadata.tablePath)) continue;
      const cached = this.installation.catalog.cached(tableSqlOf(metadata));
      this.tables.set(metadata.tablePath, cached);
      if (!cached) missing.push(metadata);
    }
    return missing.length === 0 ? undefined : this.readMissing(missing);
  }

  private async readMissing(metadatas: readonly EntityMetadata[]): Promise<void> {
    for (const metadata of metadatas) await this.refreshTable(metadata);
  }

  async refreshTable(metadata: EntityMetadata): Promise<void> {
    this.tables.set(metadata.tablePath, await this.rereadTable(metadata));
  }

  /** In place, since keys and rows of this call hold the table. */
  async refreshColumns(table: Table): Promise<void> {
    const fresh = await this.installation.catalog.read(silentQuery(this.runner), table.sql);
    table.columns = new Map([...table.columns, ...(fresh?.columns ?? [])]);
  }

  /** For when a verdict must not rest on a cached schema. */
  rereadTable(metadata: EntityMetadata, query = silentQuery(this.runner)): Promise<Table | undefined> {
    return this.installation.catalog.read(query, tableSqlOf(metadata));
  }

  /** Why each column cannot hold its text. PostgreSQL is asked only about what cannot be told here, and only once. */
  async faultsOf(table: Table, samples: readonly Sample[]): Promise<(Fault | undefined)[]> {
    const keyOf = ({ column, text }: Sample): string => `${column.sqlType}\0${text}`;
    const fits = samples.map(({ column, text }) => fitOf(column, text));
    const isOpen = (index: number): boolean => fits[index] !== 'fits' && !isFault(fits[index]);
    const unknown = new Map(
      samples
        .filter((sample, index) => isOpen(index) && !this.probed?.has(keyOf(sample)))
        .map((sample) => [keyOf(sample), sample]),
    );
    if (unknown.size > 0) {
      const { serverVersion } = table;
      const target = { query: silentQuery(this.runner), serverVersion, inTransaction: isInTransaction(this.runner) };
      const faults = await probe(target, [...unknown.values()]);
      const probed = (this.probed ??= new Map());
      [...unknown.keys()].forEach((key, index) => probed.set(key, faults[index]));
    }
    return fits.map((fit, index) =>
      isFault(fit) ? fit : isOpen(index) ? this.probed?.get(keyOf(samples[index])) : undefined,
    );
  }
}
