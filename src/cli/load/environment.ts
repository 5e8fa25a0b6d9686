import { existsSync, readFileSync } from 'node:fs';
import { parseEnv } from 'node:util';
import { readText } from './project';

const READS_VARIABLE = /process\.env(?:\.|\[['"])(\w+)/g;
const MOST_NAMED = 5;

/** Adds the file's variables. As in Node, a later file wins, but none replaces an `inherited` variable. */
export function loadEnvFile(path: string, inherited: ReadonlySet<string>): void {
  if (!existsSync(path)) throw new Error('there is no such file.');
  // Node's parser would take a line without "=", or the indent of a comment, for a part of the next name.
  const lines = readText(path).split(/\r\n?|\n/);
  const text = lines.map((line) => (/^\s*(#|$)/.test(line) ? line.trim() : line)).join('\n');
  for (const [key, value] of Object.entries(parseEnv(`${text}\n`))) {
    const name = (key.split('\n').at(-1) as string).trim().replace(/^export\s+/, '');
    if (name !== '' && !inherited.has(name)) process.env[name] = value;
  }
}

/** Gives the sentence that says which of the file's variables are not set, or `undefined` if all are. */
export function unsetVariablesOf(file: string): string | undefined {
  const read = [...readFileSync(file, 'utf8').matchAll(READS_VARIABLE)].map(([, name]) => name);
  const unset = [...new Set(read)].filter((name) => !process.env[name]);
  if (unset.length === 0) return undefined;
  const more = unset.length > MOST_NAMED ? ` and ${unset.length - MOST_NAMED} more` : '';
  return `${unset.slice(0, MOST_NAMED).join(', ')}${more} ${unset.length === 1 ? 'is' : 'are'} not set.`;
}

export const GIVE_ENV_FILE = 'If the settings are in a file, name it: --env-file .env';

interface Address {
  readonly url?: string;
  readonly host?: string;
  readonly database?: string;
  readonly extra?: { readonly connectionString?: string; readonly host?: string; readonly stream?: unknown };
  readonly replication?: { readonly master?: Address };
}

/** A template gives the word for a variable that is not set. */
const isGiven = (text: string | undefined): boolean => Boolean(text) && !/(^|[/@])undefined([:/]|$)/.test(text ?? '');

/** Without an address pg would try the local server, which may well hold another database than the one that was meant. */
export function hasAddress(options: object): boolean {
  const { extra, replication } = options as Address;
  const own = replication?.master ?? (options as Address);
  if (extra?.stream || [own.url, own.host, extra?.connectionString, extra?.host].some(isGiven)) return true;
  if (own.url || own.host) return false;
  // One that names only a database means the local server.
  const { PGDATABASE, PGHOST, PGPORT } = process.env;
  return Boolean(own.database || PGDATABASE || PGHOST || PGPORT);
}
