import { Client, DatabaseError } from 'pg';
import { DataSource } from 'typeorm';
import { PostgresDriver } from 'typeorm/driver/postgres/PostgresDriver';
import { peerDependencies } from '../../package.json';
import { useDatabase } from '../support/database';

const database = useDatabase();
let dataSource: DataSource;

beforeAll(async () => {
  dataSource = await new DataSource({ type: 'postgres', url: database.url }).initialize();
});
afterAll(() => dataSource.destroy());

test('a test file gets an empty database of its own', async () => {
  expect(database.url).not.toBe(process.env.SUITE_DATABASE_URL);
  expect(await dataSource.query(`SELECT FROM pg_tables WHERE schemaname = 'public'`)).toEqual([]);
});

test("TypeORM's deep paths come from the same version as its entry point", () => {
  expect(dataSource.driver).toBeInstanceOf(PostgresDriver);
});

test("TypeORM runs on the project's pg, with the pool and the protocol of that version", async () => {
  const suffix = 'USES_OLDEST_PG' in globalThis ? '-oldest' : '';
  const folders = Object.keys(require.cache).flatMap((file) => /node_modules[\\/](pg[\w-]*)/.exec(file)?.[1] ?? []);
  const loaded = new Set(folders.filter((name) => /^pg(-pool|-protocol|-connection-string)?(-oldest)?$/.test(name)));
  expect(loaded).toEqual(
    new Set(['pg', 'pg-pool', 'pg-protocol', 'pg-connection-string'].map((name) => name + suffix)),
  );

  const runner = dataSource.createQueryRunner();
  expect(await runner.connect().finally(() => runner.release())).toBeInstanceOf(Client);
  await expect(dataSource.query('SELECT 1 / 0')).rejects.toHaveProperty('driverError', expect.any(DatabaseError));
});

test('the oldest pg that is tested is the oldest that package.json accepts', () => {
  const { version, dependencies } = jest.requireActual('pg-oldest/package.json');
  expect(peerDependencies.pg).toBe(`^${version}`);
  for (const name of ['pg-pool', 'pg-protocol', 'pg-connection-string']) {
    expect(dependencies[name]).toBe(`^${jest.requireActual(`${name}-oldest/package.json`).version}`);
  }
});
