import { isServerUrl } from './database';
import { startError } from './failure';
import type { Reaper } from './reaper';

/** Uses the server of `TEST_DATABASE_URL`. Only the new database is ours to remove. */
export function useExternal(name: string, reaper: Reaper): string {
  const url = process.env.TEST_DATABASE_URL;
  if (!url || !isServerUrl(url)) {
    throw startError(
      `TEST_DATABASE_URL is ${url ? 'not a PostgreSQL URL' : 'not set'}. Set it to ` +
        'postgres://USER:PASSWORD@HOST:PORT/DATABASE, with special characters percent-encoded.',
    );
  }
  reaper.watch({ database: { url, name } });
  return url;
}
