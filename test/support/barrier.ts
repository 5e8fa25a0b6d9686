import { Client } from 'pg';

export async function connect(url: string): Promise<Client> {
  const client = new Client({ connectionString: url });
  await client.connect();
  return client;
}

/** Resolves once this many connections to the client's database are waiting for a lock. */
export async function untilWaiting(client: Client, count: number): Promise<void> {
  const deadline = Date.now() + 45_000;
  for (;;) {
    await client.query('SELECT pg_stat_clear_snapshot()');
    const { rows } = await client.query(
      `SELECT count(*)::int AS waiting FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`,
    );
    if (rows[0].waiting >= count) return;
    if (Date.now() > deadline) throw new Error(`Only ${rows[0].waiting} of ${count} writers reached the barrier.`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

/**
 * Forces a race. The table can be read and its rows locked, but not written, until every writer is waiting: for the
 * table, with its checks behind it, or for a lock that another writer holds.
 */
export async function raceAt<T>(url: string, table: string, writers: number, start: () => Promise<T>): Promise<T> {
  const gate = await connect(url);
  try {
    await gate.query(`BEGIN; LOCK TABLE ${table} IN SHARE MODE`);
    const result = start();
    await Promise.race([untilWaiting(gate, writers), result]);
    await gate.query('COMMIT');
    return await result;
  } finally {
    await gate.end();
  }
}

/** How each write ended: `'stored'`, the codes of its violations, or another error's message. Sorted. */
export async function outcomesOf(writes: Promise<unknown>[]): Promise<string[]> {
  const describe = (error) => error.violations?.map(({ code }) => code).join() ?? error.message;
  return (await Promise.all(writes.map((write) => write.then(() => 'stored', describe)))).sort();
}

/** Holds whoever calls `pass` until the test opens it. `reached` resolves when the first of them arrives. */
export function gate() {
  let open!: () => void;
  let arrive!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  const reached = new Promise<void>((resolve) => (arrive = resolve));
  return { open, reached, pass: () => (arrive(), opened) };
}
