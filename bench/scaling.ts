import assert from 'node:assert/strict';
import { Session } from 'node:inspector/promises';
import type { HeapProfiler } from 'node:inspector';
import { ConstraintViolationError, createValidator } from 'typeorm-constraints';
import { QUICK, formatTime, timeInTurns } from './measure';
import { team } from './objects';
import { AccountRow, fill, newRows, open, shareConnections } from './tables';

type Work = () => unknown;

/** All bytes that the work allocates, collected or not, which bounds what it can hold at once. */
async function allocatedBy(work: Work): Promise<number> {
  const session = new Session();
  session.connect();
  const options = {
    samplingInterval: 16_384,
    includeObjectsCollectedByMajorGC: true,
    includeObjectsCollectedByMinorGC: true,
  };
  await session.post('HeapProfiler.startSampling', options);
  await work();
  const { profile } = await session.post('HeapProfiler.stopSampling');
  session.disconnect();
  const sum = (node: HeapProfiler.SamplingHeapProfileNode): number =>
    node.children.reduce((bytes, child) => bytes + sum(child), node.selfSize);
  return sum(profile.head);
}

async function compare(title: string, rounds: number, small: Work, large: Work): Promise<void> {
  // The small work is done ten times in a turn, so that both pay alike for collecting garbage.
  const tenTimes = async (): Promise<void> => {
    for (let at = 0; at < 10; at++) await small();
  };
  const contenders = [tenTimes, large].map((run) => ({ name: title, run }));
  const [smallTime, largeTime] = await timeInTurns({ contenders, times: 1, rounds });
  const memory = (10 * (await allocatedBy(large))) / (await allocatedBy(tenTimes));
  const time = (10 * largeTime) / smallTime;
  console.log(
    `  ${title.padEnd(54)}${time.toFixed(1).padStart(6)}× time${memory.toFixed(1).padStart(6)}× memory${formatTime(largeTime).padStart(12)}`,
  );
}

/** Takes two databases, for two sizes of one table. */
export async function benchScaling(smallUrl: string, largeUrl: string): Promise<void> {
  const scale = QUICK ? 0.01 : 1;
  console.log('\nTen times the input (the time is that of the larger)');
  const validator = createValidator();
  for (const size of [1000, 10_000]) {
    // Ten small graphs, since one that is validated ten times would stay in the processor's cache.
    const few = Array.from({ length: 10 }, () => team(size * scale));
    const many = team(10 * size * scale);
    let turn = 0;
    await compare(
      `graph of ${size} and ${size * 10} objects`,
      41,
      () => validator.validateSync(few[turn++ % few.length]),
      () => validator.validateSync(many),
    );
  }

  const [small, large, bare] = [await open(smallUrl, {}), await open(largeUrl, {}), await open(smallUrl, 'bare')];
  shareConnections([small, bare]);
  try {
    await fill(small, 100_000 * scale);
    await fill(large, 1_000_000 * scale);
    const save =
      ({ manager }: typeof small, rows: number) =>
      () =>
        manager.save(newRows(AccountRow, rows));
    await compare('save of 100 rows into 100,000 and 1,000,000', 21, save(small, 100), save(large, 100));
    await compare('save of 500 and 5,000 rows', 9, save(small, 500 * scale), save(small, 5000 * scale));
    await compare('  the same with bare TypeORM', 9, save(bare, 500 * scale), save(bare, 5000 * scale));
    // The last row is a duplicate, so every rule and lookup runs, but TypeORM builds no statement.
    const refuse = (count: number) => () => {
      const rows = newRows(AccountRow, count);
      rows[count - 1].handle = 'old_1';
      return assert.rejects(small.manager.save(rows), ConstraintViolationError);
    };
    await compare('  the same, validated in full and refused', 9, refuse(500 * scale), refuse(5000 * scale));
    const age = (rows: number) => () =>
      small
        .createQueryBuilder()
        .update(AccountRow)
        .set({ age: () => 'age + 0' })
        .where('id <= :rows', { rows })
        .execute();
    await compare('increment of 5,000 and 50,000 rows', 3, age(5000 * scale), age(50_000 * scale));
  } finally {
    await Promise.all([small.destroy(), large.destroy(), bare.destroy()]);
  }
}
