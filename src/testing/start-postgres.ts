import { randomBytes } from 'node:crypto';
import { containerEngineAnswers, startContainer } from './container';
import { createDatabase } from './database';
import { startEmbedded } from './embedded';
import { useExternal } from './external';
import { startError } from './failure';
import { startLocal } from './local';
import { Reaper } from './reaper';

/**
 * Where the test server comes from. `external` is the one that `TEST_DATABASE_URL` names.
 *
 * @example
 * const backend: PostgresBackend = process.env.CI ? 'container' : 'embedded';
 * const postgres = await startPostgres({ backend });
 */
export type PostgresBackend = 'external' | 'local' | 'container' | 'embedded';

/**
 * The options of `startPostgres`.
 *
 * @example
 * const postgres = await startPostgres({ backend: 'embedded' });
 */
export interface StartPostgresOptions {
  /** Only this backend is tried. The default is `TEST_POSTGRES`, or else the first backend that is available. */
  readonly backend?: PostgresBackend;
}

/**
 * A new, empty database for tests, as `startPostgres` gives it.
 *
 * @example
 * let postgres: StartedPostgres;
 * beforeAll(async () => (postgres = await startPostgres()), 120_000);
 * afterAll(() => postgres.stop());
 */
export interface StartedPostgres {
  /** This is the connection string of a new, empty database. */
  readonly url: string;
  readonly backend: PostgresBackend;
  /** Removes the database, and the server if one was started. It is safe to call again. */
  stop(): Promise<void>;
}

/** Each gives the URL of a server, and tells the reaper of what it is about to make. */
const servers: Record<PostgresBackend, (name: string, reaper: Reaper) => string | Promise<string>> = {
  external: useExternal,
  local: startLocal,
  container: startContainer,
  embedded: startEmbedded,
};

/**
 * Gives a new, empty UTF-8 database on real PostgreSQL: on the server of `TEST_DATABASE_URL` if that is set, else on a
 * new server from the programs in `POSTGRES_BIN` if that is set, else in a container of `POSTGRES_IMAGE` if an engine
 * answers, else on embedded PostgreSQL.
 *
 * The server does not keep the process alive, and is removed when the process ends, with or without `stop()`.
 *
 * @example
 * const postgres = await startPostgres();
 * const dataSource = new DataSource({ type: 'postgres', url: postgres.url, entities });
 * // ...
 * await postgres.stop();
 */
export async function startPostgres(options: StartPostgresOptions = {}): Promise<StartedPostgres> {
  const backend = forcedBackend(options) ?? (await availableBackend());
  const name = `typeorm_constraints_${randomBytes(8).toString('hex')}`;
  const reaper = new Reaper();
  try {
    const url = await createDatabase(await servers[backend](name, reaper), name);
    return { url, backend, stop: () => reaper.reap() };
  } catch (error) {
    // The reason for the failed start matters more than a failure to tidy up after it.
    await reaper.reap().catch(() => undefined);
    throw error;
  }
}

function forcedBackend(options: StartPostgresOptions): PostgresBackend | undefined {
  const value = options.backend ?? (process.env.TEST_POSTGRES || undefined);
  if (value === undefined || Object.hasOwn(servers, value)) return value as PostgresBackend | undefined;

  const source = options.backend ? 'The option "backend"' : 'TEST_POSTGRES';
  // Anything but a word may be a connection string in the wrong place, password and all.
  const found = /^[\w-]*$/.test(value) ? `is "${value}", which is no backend` : 'names no backend';
  throw startError(`${source} ${found}. Use "container", "local", "embedded", or "external" with TEST_DATABASE_URL.`);
}

async function availableBackend(): Promise<PostgresBackend> {
  if (process.env.TEST_DATABASE_URL) return 'external';
  if (process.env.POSTGRES_BIN) return 'local';
  return (await containerEngineAnswers()) ? 'container' : 'embedded';
}
