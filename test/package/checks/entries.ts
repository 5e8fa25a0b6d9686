import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { manifest } from '../application';
import type { Application } from '../application';
import { check } from '../report';
import { run } from '../shell';

export async function checkEntries({ folder, entries }: Application): Promise<void> {
  await check(folder, '`import` and `require` give the same exports and share one registry', () =>
    run(folder, [process.execPath, 'entries.mjs', ...entries]),
  );
}

export async function checkOptionalPeers({ folder, databaseUrl }: Application): Promise<void> {
  await check(folder, 'no optional peer is installed, and `testing` works without', async () => {
    const unwanted = [...Object.keys(manifest.peerDependenciesMeta), '@types/pg', '@types/jest'];
    const installed = unwanted.filter((name) => existsSync(join(folder, 'node_modules', name)));
    assert.deepEqual(installed, []);
    await run(folder, [process.execPath, 'testing.mjs'], { TEST_DATABASE_URL: databaseUrl, TEST_POSTGRES: undefined });
  });
}
