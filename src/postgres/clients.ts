import type { Client, ClientConfig } from 'pg';
import type { Clients, Query } from '../database/connection';

/** What pg's client and pool know, but do not publish. */

interface StatusSource {
  /** pg has it from 8.22. */
  getTransactionStatus?(): string | null;
  /** pg-native has none. */
  readonly connection?: { on(event: 'readyForQuery', listener: (message: { status: string }) => void): unknown };
}

/** What PostgreSQL last said of each connection's transaction, where pg drops it. */
const statuses = new WeakMap<StatusSource, string>();

export const clients: Clients = {
  watch(client: StatusSource) {
    if (client.getTransactionStatus || statuses.has(client)) return;
    statuses.set(client, 'I');
    client.connection?.on('readyForQuery', ({ status }) => statuses.set(client, status));
  },
  note(client: StatusSource | undefined, isOpen) {
    if (client && !client.connection && statuses.has(client)) statuses.set(client, isOpen ? 'T' : 'I');
  },
  statusOf(client: StatusSource | undefined) {
    const status = client && (client.getTransactionStatus?.() ?? statuses.get(client));
    return status === 'T' ? 'open' : status === 'E' ? 'aborted' : 'idle';
  },
  queryOn: (client: Client) => async (sql, parameters) => (await client.query(sql, parameters)).rows,
};

const SPARE_TIMEOUT_MS = 3000;

export async function withSpareConnection<T>(pool: unknown, work: (query: Query) => Promise<T>): Promise<T> {
  const { Client: PoolClient, options } = pool as { Client: typeof Client; options: ClientConfig };
  // The pool hides the password from a spread.
  const client = new PoolClient({
    ...options,
    password: options.password,
    connectionTimeoutMillis: SPARE_TIMEOUT_MS,
    query_timeout: SPARE_TIMEOUT_MS,
  });
  client.on('error', () => undefined);
  try {
    await client.connect();
    return await work(clients.queryOn(client));
  } finally {
    await client.end().catch(() => undefined);
  }
}
