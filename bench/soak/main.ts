import { setTimeout } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import type { DataSource } from 'typeorm';
import { startOwnServer } from '../server';
import { BREACHES, WRONG_STEPS } from './members';
import { HIDDEN_SLOT, TABLES, TENANTS, createSchema, dataSourceFor } from './schema';
import { Writers } from './writers';

const PROCESSES = 4;
const TIME_LIMIT_MS = 30 * 60_000;
const HEAP_GROWTH_LIMIT = 5 * 2 ** 20;
const OF_WRITERS = `FROM pg_stat_activity WHERE application_name LIKE 'writer %'`;

const { values: options } = parseArgs({
  // `--bare` leaves validation out, to show that the checks can fail.
  options: { writes: { type: 'string', default: '100000' }, bare: { type: 'boolean', default: false } },
});

/** Asks until the server answers, which it does not while it restarts. */
async function count(observer: DataSource, from: string, parameters?: unknown[]): Promise<number> {
  for (let attempt = 1; ; attempt++) {
    try {
      const [row] = await observer.query(`SELECT count(*)::int ${from}`, parameters);
      return row.count as number;
    } catch (error) {
      if (attempt === 300) throw error;
      await setTimeout(100);
    }
  }
}

/** Killing one of its processes makes the server end all the others, and restart through crash recovery. */
async function crashServer(observer: DataSource): Promise<void> {
  const [{ pid }] = await observer.query(`SELECT pid FROM pg_stat_activity WHERE backend_type = 'checkpointer'`);
  process.kill(pid, 'SIGKILL');
  while (
    (await count(observer, `FROM pg_stat_activity WHERE backend_type = 'checkpointer' AND pid <> $1`, [pid])) === 0
  )
    await setTimeout(10);
}

const liveMembersOf = (tenant: string): string => `(SELECT * FROM ${tenant}.member WHERE "deletedAt" IS NULL)`;

/** These are the faults that take several rows, and so show only in a snapshot. */
const SNAPSHOT_FAULTS: [fault: string, queries: string[]][] = [
  [
    'duplicates seen',
    TABLES.map((table) => `SELECT FROM ${table} WHERE "deletedAt" IS NULL GROUP BY lower(name) HAVING count(*) > 1`),
  ],
  ...Object.entries(BREACHES).map(([fault, query]): [string, string[]] => [
    fault,
    TENANTS.map(liveMembersOf).map(query),
  ]),
];

async function lookForFaults(observer: DataSource, seen: Record<string, number>): Promise<void> {
  for (const [fault, queries] of SNAPSHOT_FAULTS)
    seen[fault] = (seen[fault] ?? 0) + (await count(observer, `FROM ((${queries.join(') UNION ALL (')})) found`));
}

/** Does each harm when its share of the writes has been made. Gives how often it saw each fault meanwhile. */
async function disturb(observer: DataSource, writers: Writers, total: number): Promise<Record<string, number>> {
  const terminate = (): Promise<unknown> =>
    count(observer, `FROM (SELECT pg_terminate_backend(pid) ${OF_WRITERS} LIMIT 5) ended`);
  const harms: [number, () => Promise<unknown>][] = [
    ...[0.1, 0.2, 0.3, 0.5, 0.6, 0.8, 0.9].map((share): [number, typeof terminate] => [share, terminate]),
    [0.4, () => crashServer(observer)],
    [0.7, () => writers.replaceOne()],
  ];
  harms.sort(([first], [second]) => first - second);
  const deadline = Date.now() + TIME_LIMIT_MS;
  const seen = {};
  while (!writers.areIdle || harms.length > 0) {
    if (Date.now() > deadline) throw new Error('The writers did not finish in time.');
    if (harms.length > 0 && (writers.areIdle || writers.made >= harms[0][0] * total)) await harms.shift()?.[1]();
    await lookForFaults(observer, seen);
    await setTimeout(10);
  }
  await lookForFaults(observer, seen);
  return seen;
}

async function connectionsLeft(observer: DataSource): Promise<number> {
  // A backend outlives its client by a moment.
  for (let attempt = 0; attempt < 50 && (await count(observer, OF_WRITERS)) > 0; attempt++) await setTimeout(100);
  return count(observer, OF_WRITERS);
}

async function soak(observer: DataSource, writers: Writers, total: number): Promise<boolean> {
  for (let at = 0; at < PROCESSES; at++) writers.start(Math.ceil(total / PROCESSES));
  const seen = await disturb(observer, writers, total);
  for (const [fault, from] of Object.entries(WRONG_STEPS)) seen[fault] = await count(observer, from);
  const { counts, tokens, fates, errors } = writers;
  const inHistory = (how: string): string =>
    `FROM unnest($1::text[]) AS written(token) WHERE ${how} (SELECT FROM public.history WHERE token = written.token)`;
  // The first half of the samples still sees code being compiled.
  const growths = [...writers.running].map(({ heaps }) => (heaps.at(-1) ?? 0) - (heaps[heaps.length >> 1] ?? 0));
  const faults = {
    ...seen,
    'committed states that break a rule': await count(
      observer,
      'FROM public.history WHERE low > high OR stock < 0 OR length(name) < 2',
    ),
    'writes to a hidden row': await count(observer, 'FROM public.history WHERE slot = $1', [HIDDEN_SLOT]),
    'acknowledged writes missing': await count(observer, inHistory('NOT EXISTS'), [tokens.stored]),
    'refused writes stored': await count(observer, inHistory('EXISTS'), [[...tokens.refused, ...tokens.deadlocked]]),
    'writes of a committed transaction missing': await count(observer, inHistory('NOT EXISTS'), [fates.committed]),
    'writes of a rolled-back transaction stored': await count(observer, inHistory('EXISTS'), [fates.rolledBack]),
    'unexpected errors': errors.size,
    'locks left': await count(observer, `FROM pg_locks WHERE pid IN (SELECT pid ${OF_WRITERS})`),
    'transactions left': await count(observer, `${OF_WRITERS} AND state <> 'idle'`),
    'connections left': await writers.finish().then(() => connectionsLeft(observer)),
    'writers whose heap grew by over 5 MB': growths.filter((growth) => growth > HEAP_GROWTH_LIMIT).length,
  };
  console.log(
    `${writers.made} writes: ${counts.stored} acknowledged, ${counts.refused} refused, ${counts.abandoned} abandoned, ${counts.deadlocked} deadlocked, ${counts.unknown} cut off by a fault`,
  );
  console.log(
    `Overlapping writes in transactions: ${fates.committed.length} committed, ${fates.rolledBack.length} rolled back`,
  );
  console.log(`Largest growth of a heap in the second half: ${(Math.max(...growths) / 2 ** 20).toFixed(1)} MB`);
  for (const [fault, found] of Object.entries(faults))
    console.log(`${found === 0 ? 'ok    ' : 'FAILED'} ${fault}: ${found}`);
  for (const error of [...errors].slice(0, 10)) console.log(`       ${error}`);
  return Object.values(faults).every((found) => found === 0);
}

async function main(): Promise<void> {
  const total = Number(options.writes);
  if (!Number.isInteger(total) || total < 100) throw new Error('--writes needs a whole number from 100.');
  const postgres = await startOwnServer();
  const observer = dataSourceFor(postgres.url, 'observer');
  const writers = new Writers(postgres.url, options.bare ? 'bare' : 'validated');
  try {
    await createSchema(await observer.initialize(), postgres.url);
    if (!(await soak(observer, writers, total))) process.exitCode = 1;
  } finally {
    writers.kill();
    if (observer.isInitialized) await observer.destroy();
    await postgres.stop();
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
