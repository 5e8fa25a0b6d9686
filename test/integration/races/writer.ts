import { DataSource, EntitySchema } from 'typeorm';
import { IsUnique, installValidation, mapClass } from 'typeorm-constraints';
import { outcomesOf } from '../../support/barrier';

/** A process of five writers, which all try to store one name in several spellings and by several paths. */
async function main(url: string) {
  const item = new EntitySchema<any>({
    name: 'item',
    columns: { id: { type: 'int', primary: true, generated: true }, name: { type: 'text' } },
  });
  const dataSource = new DataSource({ type: 'postgres', url, entities: [item] });
  installValidation(dataSource, {
    sources: [mapClass(item, { properties: { name: [IsUnique({ ignoreCase: true })] } })],
  });
  await dataSource.initialize();
  const items = dataSource.getRepository(item);
  const outcomes = await outcomesOf([
    items.save({ name: 'ada' }),
    items.save({ name: 'Ada' }),
    items.insert({ name: 'ADA' }),
    items.upsert({ name: 'aDa' }, ['id']),
    dataSource.transaction((manager) => manager.save(item, { name: 'adA' })),
  ]);
  await dataSource.destroy();
  console.log(JSON.stringify(outcomes));
}

void main(process.argv[2]);
