import { DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { installValidation } from 'typeorm-constraints';
import { useHarness } from '../../support/data-source';

/** Makes an entity with an `id`, from the decorators of each property and of the class. */
export function entity(table: string, properties: Record<string, any[]>, ...onClass: any[]): any {
  const name = table[0].toUpperCase() + table.slice(1);
  const type = { [name]: class {} }[name];
  PrimaryGeneratedColumn()(type.prototype, 'id');
  for (const [key, decorators] of Object.entries(properties)) for (const each of decorators) each(type.prototype, key);
  for (const each of [Entity(table), ...onClass]) each(type);
  return type;
}

export function useSchema() {
  const db = useHarness();
  const pending = async (dataSource = db.dataSource) => {
    const { upQueries, downQueries } = await dataSource.driver.createSchemaBuilder().log();
    return { up: upQueries.map(({ query }) => query), down: downQueries.map(({ query }) => query).reverse() };
  };
  return {
    db,
    /** What `migration:generate` would write. */
    pending,
    /** Synchronizes a new schema, and makes sure that nothing is left to do. */
    async apply(entities: unknown[], options: object = {}, dataSourceOptions: object = {}) {
      await db.open(entities, { applyToSchema: true, ...options }, dataSourceOptions);
      expect((await pending()).up).toEqual([]);
      expect(await db.validation.check()).toEqual([]);
    },
    /** Opens the same schema with other entities, and changes nothing. */
    reopen: (entities: unknown[], options: object = {}, dataSourceOptions: object = {}) =>
      db.open(
        entities,
        { applyToSchema: true, ...options },
        { dropSchema: false, synchronize: false, ...dataSourceOptions },
      ),
    /** Starts as NestJS does, where the data source is initialized before validation is installed. */
    async startLate(entities: unknown[]) {
      const dataSource = new DataSource({ type: 'postgres', url: db.url, entities, synchronize: true } as never);
      await dataSource.initialize();
      await installValidation(dataSource, { applyToSchema: true })
        .synchronizeRules()
        .finally(() => dataSource.destroy());
    },
    async run(statements: string[]) {
      for (const sql of statements) await db.dataSource.query(sql);
    },
    /** Gives `'stored'`, or the SQLSTATE with which the statement is refused. */
    raw: (sql: string, parameters?: unknown[]): Promise<string> =>
      db.dataSource.query(sql, parameters).then(
        () => 'stored',
        ({ code }) => code,
      ),
    /** The indexes and constraints other than primary keys, each with its oid if that is asked for. */
    objects: (withOid = false) =>
      db.column(`SELECT name || CASE WHEN ${withOid} THEN ' ' || oid ELSE '' END FROM (
        SELECT conname::text COLLATE "C" AS name, oid, connamespace AS space FROM pg_constraint WHERE contype IN ('c', 'f')
        UNION ALL SELECT relname, oid, relnamespace FROM pg_class JOIN pg_index ON indexrelid = oid WHERE NOT indisprimary) x
        WHERE space::regnamespace::text !~ '^(pg_|information_schema)' ORDER BY name`) as Promise<string[]>,
  };
}

export const withoutHashes = (names: string[]) => names.map((name) => name.replace(/_[\da-f]{14}$/, ''));

export const [CHECK, UNIQUE, FOREIGN, EXCLUSION] = ['23514', '23505', '23503', '23P01'];
