import { DataSource, EntitySchema } from 'typeorm';
import type { Harness } from '../../support/data-source';

/** An entity `Item` for the table `item`, with a generated `id`. A column may be given as just its type. */
export function itemSchema(columns, more = {}) {
  const options = Object.entries(columns).map(([name, column]) => [
    name,
    { nullable: true, ...(typeof column === 'string' ? { type: column } : (column as object)) },
  ]);
  const id = { type: 'int', primary: true, generated: true };
  return new EntitySchema<any>({
    name: 'Item',
    tableName: 'item',
    columns: { id, ...Object.fromEntries(options) },
    ...more,
  });
}

/** Runs SQL as another process would, so that the validated data source does not hear of it. */
export async function elsewhere(db: Harness, sql: string) {
  const other = await new DataSource({ type: 'postgres', url: db.url }).initialize();
  try {
    return await other.query(sql);
  } finally {
    await other.destroy();
  }
}

/** Opens the entities on a schema that is written by hand. */
export async function openOn(db: Harness, sql: string, entities: unknown[], options = {}, dataSourceOptions = {}) {
  await elsewhere(db, `DROP SCHEMA public CASCADE; CREATE SCHEMA public; ${sql}`);
  return db.open(entities, options, { dropSchema: false, synchronize: false, ...dataSourceOptions });
}

/** The repository of `itemSchema(columns)` on a schema that is written by hand. */
export async function openItems(db: Harness, sql: string, columns, options = {}, dataSourceOptions = {}) {
  const schema = itemSchema(columns);
  return (await openOn(db, sql, [schema], options, dataSourceOptions)).getRepository(schema);
}
