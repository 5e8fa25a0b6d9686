import { DataSource } from 'typeorm';
import { Commit, installValidation } from 'typeorm-constraints';
import { outcomesOf } from '../../support/barrier';
import { item, rulesOfItem } from './schema';

/** A process of five writers, each on another path. The table starts with 20 admins of one team, whose ids are 1 to 20. */
async function main(url: string, race: string, number: number, atCommit: boolean) {
  const dataSource = new DataSource({ type: 'postgres', url, entities: [item] });
  installValidation(dataSource, rulesOfItem(atCommit ? { groups: [Commit] } : {}));
  await dataSource.initialize();
  const items = dataSource.getRepository(item);
  const idAt = (at: number) => number * 5 + at + 1;
  const creates = (values) => [
    items.save({ ...values }),
    items.insert({ ...values }),
    items.upsert({ ...values }, ['id']),
    dataSource.transaction((manager) => manager.save(item, { ...values })),
    items.save([{ ...values }, {}], { chunk: 1 }),
  ];
  const updates = (valuesFor) => [
    items.save({ id: idAt(0), ...valuesFor(idAt(0)) }),
    items.update(idAt(1), valuesFor(idAt(1))),
    dataSource.transaction((manager) => manager.update(item, idAt(2), valuesFor(idAt(2)))),
  ];
  const next = (id: number) => ({ up: (id % 20) + 1 });
  const writes = {
    max: () => creates({ team: 1 }),
    overlap: () => creates({ room: 1, start: number, end: 10 }),
    min: () => [...updates(() => ({ role: 'guest' })), items.delete(idAt(3)), items.remove({ id: idAt(4) })],
    cycle: () => [...updates(next), ...[3, 4].map((at) => items.update(idAt(at), { up: () => 'id % 20 + 1' }))],
  }[race]();
  const outcomes = await outcomesOf(writes);
  await dataSource.destroy();
  console.log(JSON.stringify(outcomes));
}

const [url, race, number, moment] = process.argv.slice(2);
void main(url, race, Number(number), moment === 'commit');
