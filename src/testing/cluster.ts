import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { chmod, chown, mkdir, readFile, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { type Account, canEnter, outputOf, serverAccount } from './account';
import { startError } from './failure';
import type { Reaper } from './reaper';

const HOST = '127.0.0.1';
const PORT_ATTEMPTS = 10;
const START_TIMEOUT_MS = 60_000;

/** The data is thrown away, so durability only costs time. */
const SETTINGS = [`listen_addresses=${HOST}`, 'unix_socket_directories=', 'fsync=off', 'full_page_writes=off'];

export interface Binaries {
  readonly initdb: string;
  readonly postgres: string;
  readonly majorVersion: number;
}

/** Gives binaries that the account can run. It may put files in `scratch`, which is removed with the server. */
export type BinarySource = (account: Account, scratch: string) => Promise<Binaries>;

interface Cluster {
  readonly folder: string;
  readonly account: Account;
  readonly binaries: Binaries;
  readonly reaper: Reaper;
}

/** Returns the binaries in a folder, or `undefined` if the account cannot run them. */
export async function binariesIn(folder: string, account: Account): Promise<Binaries | undefined> {
  const [initdb, postgres] = [join(folder, 'initdb'), join(folder, 'postgres')];
  const version = (await outputOf(account, postgres, ['--version']))?.match(/\d+/);
  return version ? { initdb, postgres, majorVersion: Number(version[0]) } : undefined;
}

/** Starts a server of its own in a temporary folder. */
export async function startCluster(name: string, reaper: Reaper, source: BinarySource): Promise<string> {
  const account = await serverAccount();
  const folder = resolve((await canEnter(account, resolve(tmpdir()))) ? tmpdir() : '/tmp', name);
  reaper.watch({ folder });
  await mkdir(folder);
  await chmod(folder, 0o711);

  const cluster = { folder, account, reaper, binaries: await source(account, folder) };
  const password = randomBytes(16).toString('hex');
  await initialize(cluster, password);
  return `postgres://postgres:${password}@${HOST}:${await listen(cluster)}/postgres`;
}

async function initialize(cluster: Cluster, password: string): Promise<void> {
  const { folder, account, binaries } = cluster;
  const [data, passwordFile] = [join(folder, 'data'), join(folder, 'password')];
  await mkdir(data, { mode: 0o700 });
  await writeFile(passwordFile, password, { mode: 0o600 });
  if (account.uid !== undefined && account.gid !== undefined) {
    for (const path of [data, passwordFile]) await chown(path, account.uid, account.gid);
  }

  // The built-in provider needs no locale from the operating system.
  const provider = binaries.majorVersion >= 17 ? ['--locale-provider=builtin', '--builtin-locale=C.UTF-8'] : [];
  const locale = ['--encoding=UTF8', '--locale=C', ...provider];
  const access = ['--username=postgres', '--auth=scram-sha-256', `--pwfile=${passwordFile}`];
  const initdb = await run(cluster, binaries.initdb, ['-D', data, '--no-sync', ...locale, ...access]);
  await once(initdb, 'exit');
  if (initdb.exitCode !== 0) {
    throw startError('initdb failed.', (await readLog(cluster)).replaceAll(password, '***'));
  }
}

/** PostgreSQL cannot pick its own port, so another process may take the chosen one first. Then it gets another. */
async function listen(cluster: Cluster): Promise<number> {
  const args = ['-D', join(cluster.folder, 'data'), ...SETTINGS.flatMap((setting) => ['-c', setting])];
  for (let attempt = 1; ; attempt++) {
    const port = await freePort();
    const server = await run(cluster, cluster.binaries.postgres, [...args, '-p', String(port)]);
    server.unref();
    if (await becomesReady(cluster, server)) return port;

    const log = await readLog(cluster);
    if (!log.includes('could not bind') || attempt === PORT_ATTEMPTS) {
      throw startError('PostgreSQL did not start.', log);
    }
  }
}

/** Reads the server's own log: whoever answers on the port may be someone else. */
async function becomesReady(cluster: Cluster, server: ChildProcess): Promise<boolean> {
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (server.exitCode === null && server.signalCode === null && Date.now() < deadline) {
    if ((await readLog(cluster)).includes('ready to accept connections')) return true;
    await setTimeout(10);
  }
  return false;
}

/** The server is detached, so that Ctrl-C leaves the database to the caller's own signal handlers. */
async function run({ folder, account, reaper }: Cluster, program: string, args: string[]): Promise<ChildProcess> {
  const log = openSync(join(folder, 'log'), 'w', 0o600);
  try {
    const child = spawn(program, args, { ...account, cwd: folder, detached: true, stdio: ['ignore', log, log] });
    reaper.watch({ pid: child.pid });
    child.once('exit', () => reaper.watch({ pid: undefined }));
    await once(child, 'spawn');
    return child;
  } finally {
    closeSync(log);
  }
}

function readLog({ folder }: Cluster): Promise<string> {
  return readFile(join(folder, 'log'), 'utf8');
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen({ host: HOST, port: 0, exclusive: true });
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}
