import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { benchAcross } from './across';
import { drawChart } from './chart';
import { results } from './measure';
import { benchObjects } from './objects';
import { benchScaling } from './scaling';
import { startOwnServer } from './server';
import { benchBatches, benchLatency, benchTransactions, benchWriters, benchWrites } from './writes';

const CHART_FILE = join(__dirname, '../docs/images/speed.svg');

async function withDatabase(work: (url: string) => Promise<void>): Promise<void> {
  const postgres = await startOwnServer();
  try {
    await work(postgres.url);
  } finally {
    await postgres.stop();
  }
}

const PARTS: Readonly<Record<string, () => Promise<void>>> = {
  objects: benchObjects,
  writes: () => withDatabase(benchWrites),
  batches: () => withDatabase(benchBatches),
  latency: () => withDatabase(benchLatency),
  transactions: () => withDatabase(benchTransactions),
  writers: () => withDatabase(benchWriters),
  across: () => withDatabase(benchAcross),
  scaling: () => withDatabase((small) => withDatabase((large) => benchScaling(small, large))),
};

async function main(): Promise<void> {
  const { values: options, positionals: named } = parseArgs({
    options: { quick: { type: 'boolean' }, chart: { type: 'boolean' } },
    allowPositionals: true,
  });
  if (options.chart && (options.quick || named.length > 0)) throw new Error('--chart needs the whole benchmark.');
  const unknown = named.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown)
    throw new Error(`"${unknown}" is no part of the benchmark. Use any of: ${Object.keys(PARTS).join(', ')}.`);
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}. Medians, as ratios to the first line.`);
  for (const name of named.length > 0 ? named : Object.keys(PARTS)) await PARTS[name]();
  if (named.length > 0) return;
  // It is drawn even when it is not kept, so that CI finds a race that was renamed.
  const chart = drawChart(results);
  if (options.chart) writeFileSync(CHART_FILE, chart);
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
