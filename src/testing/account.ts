import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { startError } from './failure';

/** An account says whom a program runs as, and with what environment. Without ids, it is the current user. */
export interface Account {
  readonly uid?: number;
  readonly gid?: number;
  readonly env: NodeJS.ProcessEnv;
}

/** PostgreSQL refuses to run as root, so root borrows an account that exists already. */
export async function serverAccount(): Promise<Account> {
  const self = { env: serverEnvironment() };
  if (process.getuid?.() !== 0) return self;

  for (const user of ['nobody', 'postgres', 'daemon']) {
    const [uid, gid] = await Promise.all(['-u', '-g'].map((flag) => outputOf(self, 'id', [flag, user])));
    // `spawn` takes signed ids, and macOS prints that of nobody unsigned.
    if (uid && gid) return { ...self, uid: Number(uid) | 0, gid: Number(gid) | 0 };
  }
  throw startError('PostgreSQL cannot run as root, and there is no user "nobody". Add it, or run as another user.');
}

export async function canEnter(account: Account, folder: string): Promise<boolean> {
  return account.uid === undefined || (await outputOf(account, 'test', ['-x', folder])) !== undefined;
}

/** Returns what a program prints, or `undefined` if it fails. */
export async function outputOf(account: Account, program: string, args: string[]): Promise<string | undefined> {
  try {
    return (await promisify(execFile)(program, args, { ...account, cwd: '/' })).stdout;
  } catch {
    return undefined;
  }
}

/** The caller's PostgreSQL settings are for another server, and the log is read in English. */
function serverEnvironment(): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(PG|LANG|LC_)/.test(name));
  const path = process.platform === 'win32' ? {} : { PATH: '/usr/bin:/bin:' + (process.env.PATH ?? '') };
  return { ...Object.fromEntries(inherited), ...path, LC_ALL: 'C' };
}
