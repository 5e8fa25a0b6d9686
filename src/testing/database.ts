import type * as Pg from 'pg';
import { messageOf, startError } from './failure';
import { loadPeer } from './peers';

// A pattern stands in for `new URL`, which refuses the socket form that pg takes:
// postgres://me@/db?host=/run/postgresql
const SERVER_URL = /^(postgres(?:ql)?:\/\/[^/?#]*)(?:\/[^?#@]*)?(\?[^#]*)?$/;

/** The server's own locale comes first. Which of the others exist depends on its version and operating system. */
const LOCALES = [
  '',
  `LC_COLLATE 'C.UTF-8' LC_CTYPE 'C.UTF-8'`,
  `LC_COLLATE 'en_US.UTF-8' LC_CTYPE 'en_US.UTF-8'`,
  `LOCALE 'C' LOCALE_PROVIDER builtin BUILTIN_LOCALE 'C.UTF-8'`,
  `LOCALE 'C' LOCALE_PROVIDER icu ICU_LOCALE 'und'`,
];

const INSUFFICIENT_PRIVILEGE = '42501';

export function isServerUrl(url: string): boolean {
  return SERVER_URL.test(url);
}

/** Creates an empty UTF-8 database in which `lower()` knows more than ASCII, and gives its URL. */
export async function createDatabase(serverUrl: string, name: string): Promise<string> {
  const url = serverUrl.replace(SERVER_URL, `$1/${name}$2`);
  return withClient(serverUrl, async (server) => {
    const refusals = new Set<string>();
    for (const locale of LOCALES) {
      try {
        await server.query(`CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'UTF8' ${locale}`);
      } catch (error) {
        if ((error as Pg.DatabaseError).code === INSUFFICIENT_PRIVILEGE) {
          throw startError('The role of TEST_DATABASE_URL may not create databases. Give it CREATEDB.', error);
        }
        refusals.add(messageOf(error));
        continue;
      }
      if (await withClient(url, lowersAccents)) return url;
      await server.query(`DROP DATABASE ${name}`);
    }
    throw startError(
      'Could not create a UTF-8 database. The server must be writable and have a locale such as C.UTF-8.',
      [...refusals].join('; '),
    );
  });
}

async function lowersAccents(client: Pg.Client): Promise<boolean> {
  const { rows } = await client.query<{ lowered: string }>(`SELECT lower('É') AS lowered`);
  return rows[0]?.lowered === 'é';
}

async function withClient<Result>(url: string, use: (client: Pg.Client) => Promise<Result>): Promise<Result> {
  const { Client } = loadPeer<typeof Pg>('pg');
  let client: Pg.Client | undefined;
  try {
    client = new Client({ connectionString: url, connectionTimeoutMillis: 15_000 });
    // A lost connection also rejects the query. Unheard, the event would crash the process.
    client.on('error', () => undefined);
    await client.connect();
  } catch (error) {
    await client?.end();
    throw startError('Could not connect to the server. If TEST_DATABASE_URL is set, correct it or unset it.', error);
  }
  try {
    return await use(client);
  } finally {
    await client.end();
  }
}
