import { DataSource, EntitySchema } from 'typeorm';
import { Assert, NotStale, Transitions, installValidation, mapClass } from 'typeorm-constraints';
import { outcomesOf } from '../../support/barrier';

/** A process of three writers: one ends an order in its own way, one edits version 1 of another, and one takes the last seat. */
async function main(url: string, name: string) {
  const item = new EntitySchema<any>({
    name: 'item',
    columns: {
      id: { type: 'int', primary: true, generated: true },
      status: { type: 'text' },
      note: { type: 'text' },
      version: { type: 'int', version: true },
    },
  });
  const isFree = async ({ note }, ctx) => {
    await ctx.lock('seat', note);
    return !(await ctx.manager.existsBy(item, { note }));
  };
  const rules = mapClass(item, {
    constraints: [Assert<any>(isFree, { database: true, uses: ['note'] })],
    properties: { status: [Transitions({ open: ['0', '1', '2', '3'] })], version: [NotStale()] },
  });
  const dataSource = new DataSource({ type: 'postgres', url, entities: [item] });
  installValidation(dataSource, { sources: [rules] });
  const items = (await dataSource.initialize()).getRepository(item);
  const outcomes = await outcomesOf([
    items.update(1, { status: name }),
    items.save({ id: 2, note: name, version: 1 }),
    items.insert({ status: 'open', note: 'seat' }),
  ]);
  await dataSource.destroy();
  console.log(JSON.stringify(outcomes));
}

void main(process.argv[2], process.argv[3]);
