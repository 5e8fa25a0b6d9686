import type { DataSource, EntityMetadata, QueryRunner, Table, TableColumn } from 'typeorm';
import { dataSourceOf } from './runner';

/** What TypeORM's schema builder knows while it runs, but does not publish. */
export interface BuilderInternals {
  readonly queryRunner: QueryRunner;
  readonly entityToSyncMetadatas: readonly EntityMetadata[];
  getTablePath(target: EntityMetadata | Table): string;
  executeSchemaSyncOperationsInProperOrder(): Promise<void>;
}

interface RunnerInternals {
  readonly loadedTables: readonly Table[];
  executeQueries(up: { query: string }[], down: { query: string }[]): Promise<void>;
}

/** Runs a statement as the builder does: `migration:generate` only collects it. */
export function executeChange(runner: QueryRunner, up: string, down?: string): Promise<void> {
  return (runner as unknown as RunnerInternals).executeQueries([{ query: up }], down ? [{ query: down }] : []);
}

type Named = { readonly name?: string };

/** An entity that declares one of our names has taken it over. */
export const isDeclared = (
  { indices, uniques, checks, exclusions, foreignKeys }: EntityMetadata,
  name: string,
): boolean => [...indices, ...uniques, ...checks, ...exclusions, ...foreignKeys].some((each) => each.name === name);

/** One table as the builder has loaded it, beside the entity that it is about to be made to match. */
export class LoadedTable {
  private readonly dataSource: DataSource;
  private readonly metadata: EntityMetadata;
  private readonly table: Table;

  private constructor(dataSource: DataSource, metadata: EntityMetadata, table: Table) {
    this.dataSource = dataSource;
    this.metadata = metadata;
    this.table = table;
  }

  /** Gives them by the path of their entity. A table that is yet to be created has none. */
  static of(builder: BuilderInternals): Map<string, LoadedTable> {
    const { loadedTables } = builder.queryRunner as unknown as RunnerInternals;
    const byPath = new Map(loadedTables.map((table) => [builder.getTablePath(table), table]));
    return new Map(
      builder.entityToSyncMetadatas.flatMap((metadata) => {
        const table = byPath.get(builder.getTablePath(metadata));
        return table ? [[metadata.tablePath, new LoadedTable(dataSourceOf(builder), metadata, table)]] : [];
      }),
    );
  }

  /** These are the indexes and constraints that the builder sees. It cannot see an index on expressions alone. */
  get names(): (string | undefined)[] {
    const { indices, uniques, checks, exclusions, foreignKeys } = this.table;
    return [...indices, ...uniques, ...checks, ...exclusions, ...foreignKeys].map(({ name }) => name);
  }

  /** The builder drops what it sees and the entity does not declare, and rebuilds an index whose columns differ. */
  willDrop(name: string): boolean {
    const isNamed = (each: Named): boolean => each.name === name;
    const [declared, loaded] = [this.metadata.indices.find(isNamed), this.table.indices.find(isNamed)];
    if (declared?.synchronize && loaded) {
      const namesOf = (names: string[]): string => names.toSorted().join();
      const columns = declared.columns.map(({ databaseName }) => databaseName);
      return declared.isUnique !== loaded.isUnique || namesOf(columns) !== namesOf(loaded.columnNames);
    }
    return this.names.includes(name) && !isDeclared(this.metadata, name);
  }

  /** The builder will leave the index or constraint alone, as if it were not there. */
  hide(name: string): void {
    const { table } = this;
    const [sole, second] = table.uniques.find((each) => each.name === name)?.columnNames ?? [];
    const others = <T extends Named>(list: T[]): T[] => list.filter((each) => each.name !== name);
    table.indices = others(table.indices);
    table.uniques = others(table.uniques);
    table.checks = others(table.checks);
    table.exclusions = others(table.exclusions);
    table.foreignKeys = others(table.foreignKeys);
    if (sole !== undefined && second === undefined) (table.findColumnByName(sole) as TableColumn).isUnique = false;
  }

  /** The builder will change the column in some way, or drop it. */
  willChange(name: string): boolean {
    const declared = this.metadata.findColumnWithDatabaseName(name);
    return !declared || this.dataSource.driver.findChangedColumns(this.table.columns, [declared]).length > 0;
  }

  /** The column is in the primary key, which the builder will create anew with other columns. */
  willRekey(name: string): boolean {
    const loaded = this.table.primaryColumns.map((column) => column.name);
    const declared = this.metadata.primaryColumns.map(({ databaseName }) => databaseName);
    return loaded.includes(name) && loaded.toSorted().join() !== declared.toSorted().join();
  }

  /** It will drop the column, create it anew or give it another type, which takes along or breaks what depends on it. */
  willReplace(name: string): boolean {
    const [declared, loaded] = [this.metadata.findColumnWithDatabaseName(name), this.table.findColumnByName(name)];
    if (!declared || !loaded) return true;
    const { driver } = this.dataSource;
    return (
      this.willChange(name) &&
      (loaded.type !== driver.normalizeType(declared) ||
        loaded.length !== driver.getColumnLength(declared) ||
        loaded.isArray !== declared.isArray ||
        loaded.enum !== undefined ||
        declared.asExpression !== undefined)
    );
  }
}
