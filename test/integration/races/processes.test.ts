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

beforeAll(() => {
  const typeorm = dirname(require.resolve('typeorm')).split(/[\\/]/).at(-1);
  buildSync({
    entryPoints: ['writer.ts', 'state-writer.ts'].map((name) => join(__dirname, name)),
    outdir: folder,
    bundle: true,
    platform: 'node',
    packages: 'external',
    alias: { 'typeorm-constraints': join(root, 'src/index.ts'), typeorm },
  });
});
afterAll(() => rmSync(folder, { recursive: true }));

/** Gives the outcomes of all writers in four processes, sorted. */
async function raceProcesses(file: string, writersUrl: string, writers: number): Promise<string[]> {
  const env = { ...process.env, NODE_PATH: join(root, 'node_modules') };
  const run = (name: string) => promisify(execFile)(process.execPath, [join(folder, file), writersUrl, name], { env });
  const results = await raceAt(database.url, 'item', writers, () => Promise.all(['0', '1', '2', '3'].map(run)));
  return results.flatMap(({ stdout }) => JSON.parse(stdout)).sort();
}

async function race(writersUrl: string, index: boolean) {
  const client = await connect(database.url);
  try {
    await client.query('DROP TABLE IF EXISTS item; CREATE TABLE item (id serial PRIMARY KEY, name text NOT NULL)');
    if (index) await client.query('CREATE UNIQUE INDEX ON item (lower(name))');
    expect(await raceProcesses('writer.js', writersUrl, 20)).toEqual([...Array(19).fill('IsUnique'), 'stored']);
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

test('of 4 processes, one wins under each of Transitions, NotStale and ctx.lock', async () => {
  const client = await connect(database.url);
  try {
    await client.query(`DROP TABLE IF EXISTS item;
      CREATE TABLE item (id serial PRIMARY KEY, status text, note text, version int);
      INSERT INTO item (status, note, version) VALUES ('open', 'a', 1), ('open', 'b', 1)`);
    const outcomes = ['Assert', 'NotStale', 'Transitions', 'stored'].flatMap((outcome) => Array(3).fill(outcome));
    expect(await raceProcesses('state-writer.js', database.url, 12)).toEqual(outcomes);
    const { rows } = await client.query('SELECT version FROM item ORDER BY id');
    expect(rows.map(({ version }) => version)).toEqual([2, 2, 1]);
  } finally {
    await client.end();
  }
});
