import assert from 'node:assert/strict';
import type { DataSource, EntityManager } from 'typeorm';
import { FAULTS } from './account';
import { QUICK, race } from './measure';
import { AccountRow, PlainRow, fill, newRows, open, shareConnections } from './tables';

const STORED = QUICK ? 2000 : 100_000;

/** Each refuses every kind of fault and a duplicate, and stores none of them. */
async function checkAnswers(name: string, { manager }: DataSource): Promise<void> {
  const before = await manager.count(AccountRow);
  for (const fault of [...FAULTS, { email: 'old.1@example.org' }, { handle: 'old_2' }]) {
    await assert.rejects(manager.save(Object.assign(newRows(AccountRow, 1)[0], fault)), `${name} accepts a bad row`);
  }
  assert.equal(await manager.count(AccountRow), before);
}

export async function benchWrites(url: string): Promise<void> {
  const sources = {
    'bare TypeORM': await open(url, 'bare'),
    'typeorm-constraints': await open(url, {}),
    'typeorm-constraints, precheck: false': await open(url, { precheck: false }),
    'class-validator and a query per key': await open(url, 'class-validator'),
  };
  const all = Object.entries(sources);
  const floor: (typeof all)[number] = ['no validation, but one indexed query', await open(url, 'one query')];
  const bare = sources['bare TypeORM'];
  shareConnections([...all, floor].map(([, dataSource]) => dataSource));
  let turn = 0;
  const storedId = (): number => 1 + ((++turn * 7919) % STORED);

  async function raceOn(
    title: string,
    among: typeof all,
    times: number,
    rounds: number,
    work: (manager: EntityManager) => Promise<unknown>,
  ): Promise<void> {
    const contenders = among.map(([name, { manager }]) => ({
      name,
      async run(repeats: number): Promise<void> {
        for (let at = 0; at < repeats; at++) await work(manager);
      },
    }));
    await fill(bare, STORED);
    await race({ title, contenders, times, rounds });
  }

  try {
    await fill(bare, STORED);
    for (const [name, dataSource] of all.slice(1)) await checkAnswers(name, dataSource);
    // A subscriber sees neither the stored row of an update nor which rows an upsert updates.
    const [builders, ours] = [all.slice(0, 3), all.slice(0, 2)];
    await raceOn('save of one row', [...all, floor], 20, 401, (manager) => manager.save(newRows(AccountRow, 1)[0]));
    await raceOn('save of 1,000 rows', all, 3, 21, (manager) => manager.save(newRows(AccountRow, 1000)));
    await raceOn('update of a column that needs no stored value', ours, 20, 201, (manager) =>
      manager.update(AccountRow, storedId(), { age: 40 }),
    );
    await raceOn('update of a unique column', builders, 20, 201, (manager) =>
      manager.update(AccountRow, storedId(), { email: newRows(AccountRow, 1)[0].email }),
    );
    await raceOn('upsert of a new row', builders, 20, 201, (manager) =>
      manager.upsert(AccountRow, newRows(AccountRow, 1), ['handle']),
    );
    await raceOn('upsert of 1,000 rows, half of them stored', builders, 3, 15, (manager) => {
      const rows = newRows(AccountRow, 1000).map((row, at) =>
        at % 2 ? row : Object.assign(row, { handle: `old_${storedId()}` }),
      );
      return manager.upsert(AccountRow, rows, ['handle']);
    });
    await raceOn('save of one row with no declared rule', ours, 20, 401, (manager) =>
      manager.save(newRows(PlainRow, 1)[0]),
    );
    await raceOn('save of 1,000 rows with no declared rule', ours, 3, 21, (manager) =>
      manager.save(newRows(PlainRow, 1000)),
    );
  } finally {
    for (const [, dataSource] of [...all, floor]) await dataSource.destroy();
  }
}
