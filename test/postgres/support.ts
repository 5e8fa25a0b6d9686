import { Client } from 'pg';
import { readTable } from '../../src/postgres/read-table';
import { useDatabase } from '../support/database';

/** A connection for the file, with `setup` run once. Each test has a transaction that is rolled back. */
export function useConnection(setup: string) {
  const database = useDatabase();
  let client: Client;
  beforeAll(async () => {
    client = new Client(database.url);
    await client.connect();
    await client.query(setup);
  });
  beforeEach(() => client.query('BEGIN'));
  afterEach(() => client.query('ROLLBACK'));
  afterAll(() => client.end());
  const query = async (sql: string, parameters?: unknown[]) => (await client.query(sql, parameters)).rows;
  return { query, table: async () => (await readTable(query, { path: 'item', columns: [] }))! };
}
