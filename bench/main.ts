import { cpus } from 'node:os';
import { benchObjects } from './objects';
import { benchScaling } from './scaling';
import { startOwnServer } from './server';
import { benchBatches, benchLatency, benchTransactions, benchWriters, benchWrites } from './writes';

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
  scaling: () => withDatabase((small) => withDatabase((large) => benchScaling(small, large))),
};

async function main(): Promise<void> {
  const named = process.argv.slice(2).filter((argument) => argument !== '--quick');
  const unknown = named.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown)
    throw new Error(`"${unknown}" is no part of the benchmark. Use any of: ${Object.keys(PARTS).join(', ')}.`);
  console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}. Medians, as ratios to the first line.`);
  for (const name of named.length > 0 ? named : Object.keys(PARTS)) await PARTS[name]();
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
