import { Client } from 'pg';
import { type StartedPostgres, startPostgres } from '../../src/testing/start-postgres';

declare global {
  var suitePostgres: StartedPostgres | undefined;
}

/** Starts the one server of this run. Workers inherit its URL through the environment. */
export default async function globalSetup(): Promise<void> {
  const postgres = await startPostgres();
  globalThis.suitePostgres = postgres;
  process.env.SUITE_DATABASE_URL = postgres.url;
  const client = new Client({ connectionString: postgres.url });
  await client.connect();
  const { rows } = await client.query('SHOW server_version_num').finally(() => client.end());
  process.env.SUITE_SERVER_VERSION = rows[0].server_version_num;
  process.env.SUITE_BACKEND = postgres.backend;
  // On stderr with jest's own report, so that the output of --json stays JSON.
  process.stderr.write(`\nPostgreSQL backend: ${postgres.backend}\n`);
}
