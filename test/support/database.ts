import { randomBytes } from 'node:crypto';
import { createDatabase } from '../../src/testing/database';

export interface TestDatabase {
  readonly url: string;
}

/**
 * Gives the test file an empty database on the suite's server. Call it at the top of the file, and read `url` in a
 * later hook or in a test.
 */
export function useDatabase(): TestDatabase {
  let url: string | undefined;

  beforeAll(async () => {
    const suiteUrl = process.env.SUITE_DATABASE_URL;
    const suiteName = suiteUrl?.match(/typeorm_constraints_[0-9a-f]{16}/g)?.at(-1);
    if (!suiteUrl || !suiteName) throw new Error('useDatabase() needs the global setup of jest.config.js.');
    // Named after the suite's database, it is dropped with that one. An afterAll here would run before the file's own.
    url = await createDatabase(suiteUrl, `${suiteName}_${randomBytes(6).toString('hex')}`);
  });

  return {
    get url() {
      if (!url) throw new Error('The database does not exist yet. Read its url in a beforeAll hook or in a test.');
      return url;
    },
  };
}
