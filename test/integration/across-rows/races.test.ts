import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { connect, gate, outcomesOf, raceAt, untilWaiting } from '../../support/barrier';
import { useHarness } from '../../support/data-source';
import { EXCLUSION, item, rulesOfItem } from './schema';
import { auditOf } from './support';

const db = useHarness();
const root = join(__dirname, '../../..');
const folder = mkdtempSync(join(tmpdir(), 'across-rows-'));
const writer = join(folder, 'writer.js');

beforeAll(() => {
  const typeorm = dirname(require.resolve('typeorm')).split(/[\\/]/).at(-1);
  const alias = { 'typeorm-constraints': join(root, 'src/index.ts'), typeorm };
  buildSync({
    entryPoints: [join(__dirname, 'writer.ts')],
    outfile: writer,
    bundle: true,
    platform: 'node',
    packages: 'external',
    alias,
  });
});
afterAll(() => rmSync(folder, { recursive: true }));

beforeEach(async () => {
  await db.open([item], rulesOfItem());
  await db.dataSource.query(`INSERT INTO item (team, role) SELECT 1, 'admin' FROM generate_series(1, 20)`);
});

test.each([
  ['max', 'write', 'Max', 5, 'SELECT'],
  ['min', 'write', 'Min', 19, 'SELECT'],
  ['min', 'commit', 'Min', 19, 'SELECT'],
  ['cycle', 'write', 'NoCycle', 19, 'SELECT'],
  ['overlap', 'write', 'NoOverlap', 1, 'SELECT'],
  ['overlap', 'write', 'NoOverlap', 1, EXCLUSION],
])(
  '20 writers from 4 processes race for %s, checked at the %s: %s lets %d through',
  async (race, moment, code, stored, sql) => {
    await db.dataSource.query(sql);
    const env = { ...process.env, NODE_PATH: join(root, 'node_modules') };
    const run = (number) =>
      promisify(execFile)(process.execPath, [writer, db.url, race, String(number), moment], { env });
    const results = await raceAt(db.url, 'item', 20, () => Promise.all([0, 1, 2, 3].map(run)));
    expect(results.flatMap(({ stdout }) => JSON.parse(stdout)).sort()).toEqual([
      ...Array(20 - stored).fill(code),
      ...Array(stored).fill('stored'),
    ]);
    expect(await auditOf(db.validation, item)).toEqual([]);
  },
);

test.each(['SELECT', EXCLUSION])('a writer waits for one of its own scope, and for no other (%#)', async (sql) => {
  await db.dataSource.query(sql);
  const [items, open, observer] = [db.dataSource.getRepository(item), gate(), await connect(db.url)];
  const holder = db.dataSource.transaction(async (manager) => {
    await manager.insert(item, { team: 1, room: 1, start: 1, end: 5 });
    await open.pass();
  });
  try {
    await open.reached;
    await items.insert({ team: 2, room: 2, start: 1, end: 5 });
    const waiting = outcomesOf([items.insert({ team: 1 }), items.insert({ room: 1, start: 4, end: 6 })]);
    await untilWaiting(observer, 2);
    open.open();
    expect(await waiting).toEqual(['NoOverlap', 'stored']);
  } finally {
    open.open();
    await Promise.all([holder, observer.end()]);
  }
});

test('batches that name the same scopes in opposite orders do not deadlock', async () => {
  const rows = (teams) => teams.map((team) => ({ team, room: team, start: 1, end: 1 }));
  const items = db.dataSource.getRepository(item);
  const orders = [[2, 3, 4], [4, 3, 2], [3, 4, 2], Array.from({ length: 300 }, (_, at) => 301 - at)];
  const outcomes = await raceAt(db.url, 'item', 4, () => outcomesOf(orders.map((teams) => items.insert(rows(teams)))));
  expect(outcomes).toEqual(Array(4).fill('stored'));
});

test('where every transaction is SERIALIZABLE, the database stops the race', async () => {
  await db.open([item], rulesOfItem(), { extra: { options: '-c default_transaction_isolation=serializable' } });
  await db.dataSource.query(`INSERT INTO item (team, role) VALUES (1, 'admin'), (1, 'admin')`);
  const [first, items] = [gate(), db.dataSource.getRepository(item)];
  const slow = outcomesOf([db.dataSource.transaction((manager) => manager.delete(item, 1).then(first.pass))]);
  await first.reached;
  await items.delete(2).finally(first.open);
  expect([await slow, await items.count()]).toEqual([[expect.stringMatching(/could not serialize/)], 1]);
});
