import { DataSource } from 'typeorm';
import { PostgresDriver } from 'typeorm/driver/postgres/PostgresDriver';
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
