import assert from 'node:assert/strict';
import { join } from 'node:path';
import type { Application } from '../application';
import { check } from '../report';
import { run } from '../shell';

/** Needs the table that the program leaves. */
export async function checkCommand({ folder, databaseUrl }: Application): Promise<void> {
  const command = (...args: string[]) =>
    run(folder, [join(folder, 'node_modules/.bin/typeorm-constraints'), ...args], { DATABASE_URL: databaseUrl });

  await check(folder, 'the command runs on a data source in TypeScript', async () => {
    assert.match(await command('--help'), /explain.*check.*audit/s);
    assert.match(await command('explain', '-d', 'ormconfig.ts'), /email +IsUnique.*user_email_key/s);
  });
}
