import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { binariesIn, startCluster } from './cluster';
import { startError } from './failure';
import type { Reaper } from './reaper';

const OLDEST_VERSION = 13;
/** Debian and Ubuntu keep the server's programs off the PATH, in a folder for each version. */
const DEBIAN_ROOT = '/usr/lib/postgresql';

/** Starts a server from the programs of an installed PostgreSQL. It never touches a server that is running. */
export function startLocal(name: string, reaper: Reaper): Promise<string> {
  const folder = findInstalled(process.env);
  if (!folder) {
    throw startError('PostgreSQL is not installed. Install it, or set POSTGRES_BIN to the folder that holds "initdb".');
  }
  return startCluster(name, reaper, async (account) => {
    const binaries = await binariesIn(folder, account);
    const fix = 'Set POSTGRES_BIN to the folder that holds "initdb" and "postgres".';
    if (!binaries) {
      const user = account.uid === undefined ? '' : ' by a user other than root';
      throw startError(`"${join(folder, 'postgres')}" is missing, or cannot be run${user}. ${fix}`);
    }
    if (binaries.majorVersion < OLDEST_VERSION) {
      const found = `"${binaries.postgres}" is PostgreSQL ${binaries.majorVersion}`;
      throw startError(`${found}, but ${OLDEST_VERSION} or later is needed. ${fix}`);
    }
    return binaries;
  });
}

/** Returns the folder of the programs: `POSTGRES_BIN`, else the first on the PATH, else Debian's newest. */
export function findInstalled({ POSTGRES_BIN, PATH = '' }: NodeJS.ProcessEnv): string | undefined {
  if (POSTGRES_BIN) return resolve(POSTGRES_BIN);
  const versions = existsSync(DEBIAN_ROOT) ? readdirSync(DEBIAN_ROOT) : [];
  const debian = versions.sort((a, b) => parseFloat(b) - parseFloat(a)).map((name) => join(DEBIAN_ROOT, name, 'bin'));
  const folders = [...PATH.split(delimiter).filter(Boolean), ...debian].map((folder) => resolve(folder));
  // A package of client tools may have initdb without the server.
  return folders.find((folder) => ['initdb', 'postgres'].every((program) => existsSync(join(folder, program))));
}
