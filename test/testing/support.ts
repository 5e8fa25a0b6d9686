import { execFileSync } from 'node:child_process';
import { dirname } from 'node:path';
import { Client } from 'pg';

export async function query<Row = Record<string, unknown>>(url: string, sql: string): Promise<Row[]> {
  const client = new Client({ connectionString: url });
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

export async function folderOf(url: string): Promise<string> {
  const [{ data_directory }] = await query<{ data_directory: string }>(url, 'SHOW data_directory');
  return dirname(data_directory);
}

/** The command lines of running processes that mention a path. */
export function processesIn(path: string): string[] {
  const all = execFileSync('ps', ['-A', '-ww', '-o', 'args'], { encoding: 'utf8' });
  return all.split('\n').filter((line) => line.includes(path));
}

export async function expectEmptyUnicodeDatabase(url: string): Promise<void> {
  const sql = `
    SELECT current_setting('server_encoding') AS encoding, lower('É') AS lowered,
           (SELECT count(*)::int FROM pg_stat_user_tables) AS tables`;
  expect(await query(url, sql)).toEqual([{ encoding: 'UTF8', lowered: 'é', tables: 0 }]);
}

export function withoutSettings(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return { ...env, TEST_POSTGRES: '', TEST_DATABASE_URL: '', POSTGRES_BIN: '' };
}
