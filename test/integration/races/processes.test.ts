import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { connect, raceAt } from '../../support/barrier';
import { useDatabase } from '../../support/database';
import { pgbouncerPath, startPgBouncer } from '../../support/pgbouncer';

const database = useDatabase();
const root = join(__dirname, '../../..');
const folder = mkdtempSync(join(tmpdir(), 'writers-'));
const writer = join(folder, 'writer.js');

beforeAll(() => {
  const typeorm = dirname(require.resolve('typeorm')).split(/[\\/]/).at(-1);
  buildSync({
    entryPoints: [join(__dirname, 'writer.ts')],
    outfile: writer,
    bundle: true,
    platform: 'node',
    packages: 'external',
    alias: { 'typeorm-constraints': join(root, 'src/index.ts'), typeorm },
  });
});
afterAll(() => rmSync(folder, { recursive: true }));

async function race(writersUrl: string, index: boolean) {
  const client = await connect(database.url);
  try {
    await client.query('DROP TABLE IF EXISTS item; CREATE TABLE item (id serial PRIMARY KEY, name text NOT NULL)');
    if (index) await client.query('CREATE UNIQUE INDEX ON item (lower(name))');
    const env = { ...process.env, NODE_PATH: join(root, 'node_modules') };
    const run = () => promisify(execFile)(process.execPath, [writer, writersUrl], { env });
    const results = await raceAt(database.url, 'item', 20, () => Promise.all([run(), run(), run(), run()]));
    expect(results.flatMap(({ stdout }) => JSON.parse(stdout)).sort()).toEqual([
      ...Array(19).fill('IsUnique'),
      'stored',
    ]);
    expect((await client.query('SELECT lower(name) FROM item')).rows).toEqual([{ lower: 'ada' }]);
  } finally {
    await client.end();
  }
}

if (!pgbouncerPath) console.warn('Skipping the tests behind PgBouncer: pgbouncer is not installed.');

describe.each([
  ['with an index', true],
  ['without an index', false],
])('20 writers from 4 processes race for one value %s', (_name, index) => {
  test('one row is stored, and 19 get a violation', () => race(database.url, index));

  (pgbouncerPath ? test : test.skip)('the same holds behind PgBouncer in transaction mode', async () => {
    const pooler = await startPgBouncer(database.url, 20);
    try {
      await race(pooler.url, index);
    } finally {
      await pooler.stop();
    }
  });
});
