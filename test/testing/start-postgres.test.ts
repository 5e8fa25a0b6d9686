import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer, Server } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { type StartedPostgres, startPostgres, type StartPostgresOptions } from 'typeorm-constraints/testing';
import { findInstalled } from '../../src/testing/local';
import { expectEmptyUnicodeDatabase, folderOf, processesIn, query, withoutSettings } from './support';

const environment = process.env;
const started: StartedPostgres[] = [];

async function start(options?: StartPostgresOptions): Promise<StartedPostgres> {
  const postgres = await startPostgres(options);
  started.push(postgres);
  return postgres;
}

/** Everything that printing the error would show. */
function failureOf(options?: StartPostgresOptions): Promise<string> {
  return start(options).then(
    () => 'It started.',
    (error) => inspect(error, { showHidden: true, depth: null }),
  );
}

beforeEach(() => {
  process.env = withoutSettings(environment);
});

afterEach(async () => {
  process.env = environment;
  jest.restoreAllMocks();
  jest.dontMock('testcontainers');
  await Promise.all(started.splice(0).map((postgres) => postgres.stop()));
});

describe('embedded PostgreSQL', () => {
  test('gives an empty Unicode database on loopback, and stop() removes it however often it is called', async () => {
    Object.assign(process.env, { LC_ALL: 'xx_XX.nowhere', PGDATA: '/nowhere', PGCLIENTENCODING: 'LATIN1' });
    const { url, backend, stop } = await start({ backend: 'embedded' });
    const folder = await folderOf(url);
    expect(backend).toBe('embedded');
    await expectEmptyUnicodeDatabase(url);
    expect(await query(url, 'SHOW listen_addresses')).toEqual([{ listen_addresses: '127.0.0.1' }]);
    await expect(query(url.replace(/:\w+@/, ':wrong@'), 'SELECT')).rejects.toMatchObject({ code: '28P01' });
    expect(processesIn(folder)).toHaveLength(1);

    await Promise.all([stop(), stop()]);
    await stop();
    expect(processesIn(folder)).toEqual([]);
    expect(existsSync(folder)).toBe(false);
  });

  test('several run at once, and stopping one leaves the others', async () => {
    const [first, ...others] = await Promise.all([1, 2, 3].map(() => start({ backend: 'embedded' })));
    await first.stop();
    await expect(query(first.url, 'SELECT')).rejects.toThrow();
    for (const { url } of others) await expectEmptyUnicodeDatabase(url);
  });

  test('takes another port when the chosen one is lost to another process', async () => {
    const rival = createServer().listen(0, '127.0.0.1');
    await once(rival, 'listening');
    const taken = rival.address() as AddressInfo;
    const address = jest.spyOn(Server.prototype, 'address').mockReturnValueOnce(taken);
    try {
      const { url } = await start({ backend: 'embedded' });
      expect(address).toHaveNthReturnedWith(1, taken);
      expect(new URL(url).port).not.toBe(String(taken.port));
      await expectEmptyUnicodeDatabase(url);
    } finally {
      rival.close();
    }
  });
});

describe('an installed PostgreSQL', () => {
  const installed = findInstalled(environment);
  if (!installed) console.warn('PostgreSQL is not installed, so the local backend is not tested.');
  const whereInstalled = installed ? test : test.skip;

  whereInstalled.each([{ TEST_POSTGRES: 'local' }, { POSTGRES_BIN: installed }])(
    'runs a server of its own with %j, which stop() removes',
    async (settings) => {
      Object.assign(process.env, { POSTGRES_BIN: environment.POSTGRES_BIN ?? '' }, settings);
      const { url, backend, stop } = await start();
      const folder = await folderOf(url);
      expect(backend).toBe('local');
      await expectEmptyUnicodeDatabase(url);
      expect(processesIn(folder)).toEqual([expect.stringContaining(installed)]);

      await stop();
      expect(processesIn(folder)).toEqual([]);
      expect(existsSync(folder)).toBe(false);
    },
  );

  test('a POSTGRES_BIN without PostgreSQL in it fails without a fallback', async () => {
    process.env.POSTGRES_BIN = __dirname;
    await expect(start()).rejects.toThrow(`"${join(__dirname, 'postgres')}" is missing, or cannot be run`);
  });

  test('a version before 13 is refused', async () => {
    const folder = (process.env.POSTGRES_BIN = mkdtempSync('/tmp/old-postgres-'));
    try {
      chmodSync(folder, 0o755);
      writeFileSync(join(folder, 'postgres'), '#!/bin/sh\necho "postgres (PostgreSQL) 12.22"', { mode: 0o755 });
      await expect(start()).rejects.toThrow('is PostgreSQL 12, but 13 or later is needed');
    } finally {
      rmSync(folder, { recursive: true });
    }
  });
});

describe('TEST_DATABASE_URL', () => {
  let server: StartedPostgres;
  const databases = () => query(server.url, 'SELECT datname FROM pg_database ORDER BY 1');

  beforeAll(async () => {
    server = await startPostgres({ backend: 'embedded' });
  });
  afterAll(() => server.stop());

  test('gives a throwaway database on that server, with the same parameters', async () => {
    const before = await databases();
    await query(server.url, 'CREATE TABLE kept ()');
    process.env.TEST_DATABASE_URL = `${server.url}?application_name=mine`;

    const { url, backend, stop } = await start();
    expect(backend).toBe('external');
    await expectEmptyUnicodeDatabase(url);
    expect(await query(url, 'SHOW application_name')).toEqual([{ application_name: 'mine' }]);

    await stop();
    expect(await databases()).toEqual(before);
    expect(await query(server.url, 'SELECT FROM kept')).toEqual([]);
  });

  test('stop() drops a database that is in use', async () => {
    process.env.TEST_DATABASE_URL = server.url;
    const before = await databases();
    const { url, stop } = await start();
    const { Client } = await import('pg');
    const client = new Client({ connectionString: url }).on('error', () => undefined);
    await client.connect();

    await stop();
    expect(await databases()).toEqual(before);
  });

  test.each(['SQL_ASCII', 'UTF8'])('lower() works though the template is %s in the C locale', async (encoding) => {
    const plain = await start({ backend: 'embedded' });
    for (const sql of [
      `CREATE DATABASE plain TEMPLATE template0 ENCODING '${encoding}' LOCALE 'C' LOCALE_PROVIDER libc`,
      `ALTER DATABASE template0 RENAME TO former`,
      `ALTER DATABASE plain RENAME TO template0`,
    ]) {
      await query(plain.url, sql);
    }
    process.env.TEST_DATABASE_URL = plain.url;

    const { url, stop } = await start();
    await expectEmptyUnicodeDatabase(url);
    await stop();
  });

  test('a role that cannot create databases is told what it lacks', async () => {
    await query(server.url, `CREATE ROLE reader LOGIN PASSWORD 'hunter2'`);
    process.env.TEST_DATABASE_URL = server.url.replace(/postgres:\w+@/, 'reader:hunter2@');
    const failure = await failureOf();
    expect(failure).toContain('CREATEDB');
    expect(failure).not.toContain('hunter2');
  });

  test.each([
    ['a wrong password', 'postgres://postgres:hunter2@HOST/postgres', 'password authentication failed'],
    ['a bad port', 'postgres://postgres:hunter2@HOSTx/postgres', 'Invalid URL'],
    ['an unescaped password', 'postgres://postgres:1/hunter2@HOST/postgres', 'not a PostgreSQL URL'],
    ['another scheme', 'mysql://postgres:hunter2@HOST/postgres', 'not a PostgreSQL URL'],
  ])('%s fails without a fallback, and the error holds no password', async (_case, url, reason) => {
    process.env.TEST_DATABASE_URL = url.replace('HOST', new URL(server.url).host);
    const failure = await failureOf();
    expect(failure).toContain('TEST_DATABASE_URL');
    expect(failure).toContain(reason);
    expect(failure).not.toContain('hunter2');
  });
});

describe('the choice of backend', () => {
  function withoutEngine(): void {
    jest.doMock('testcontainers', () => ({
      ...jest.requireActual<object>('testcontainers'),
      getContainerRuntimeClient: () => Promise.reject(new Error('No engine.')),
    }));
  }

  test('is embedded when no engine answers', async () => {
    withoutEngine();
    expect((await start()).backend).toBe('embedded');
  });

  test('does not fall back from a forced container', async () => {
    withoutEngine();
    process.env.TEST_POSTGRES = 'container';
    await expect(start()).rejects.toThrow('No container engine answers');
  });

  test('TEST_POSTGRES wins over TEST_DATABASE_URL, and the option over both', async () => {
    Object.assign(process.env, { TEST_POSTGRES: 'embedded', TEST_DATABASE_URL: 'nonsense' });
    expect((await start()).backend).toBe('embedded');
    await expect(start({ backend: 'external' })).rejects.toThrow('TEST_DATABASE_URL is not a PostgreSQL URL');
  });

  test('an unknown backend is refused with the choices, and a URL in its place is not repeated', async () => {
    process.env.TEST_POSTGRES = 'docker';
    await expect(start()).rejects.toThrow('TEST_POSTGRES is "docker", which is no backend. Use "container"');
    await expect(start({ backend: 'toString' as never })).rejects.toThrow('The option "backend" is "toString"');

    process.env.TEST_POSTGRES = 'postgres://me:hunter2@localhost/db';
    expect(await failureOf()).toMatch(/^(?!.*hunter2).*TEST_POSTGRES names no backend/s);
  });
});

(environment.SUITE_BACKEND === 'container' ? describe : describe.skip)('a container', () => {
  test('is chosen when an engine answers, is published on loopback only, and is removed by stop()', async () => {
    const { url, backend, stop } = await start();
    expect(backend).toBe('container');
    await expectEmptyUnicodeDatabase(url);

    const engine = await (await import('testcontainers')).getContainerRuntimeClient();
    const container = engine.container.getById(new URL(url).pathname.slice(1));
    const { NetworkSettings } = await container.inspect();
    expect(NetworkSettings.Ports['5432/tcp']).toEqual([{ HostIp: '127.0.0.1', HostPort: new URL(url).port }]);

    await stop();
    await expect(container.inspect()).rejects.toMatchObject({ statusCode: 404 });
  });
});
