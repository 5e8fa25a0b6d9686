import { seeded } from './random';

/** One way of doing the work. `run` does it `times` times. */
export interface Contender {
  readonly name: string;
  run(times: number): unknown;
}

export interface Race {
  readonly title: string;
  /** The first is the baseline. */
  readonly contenders: readonly Contender[];
  readonly times: number;
  readonly rounds: number;
  /** These rounds come first and are not timed. The default is a quarter of `rounds`. */
  readonly warmUps?: number;
}

/** `--quick` proves that the benchmark runs. Its figures mean nothing. */
export const QUICK = process.argv.includes('--quick');

export function median(values: readonly number[]): number {
  return values.toSorted((first, second) => first - second)[values.length >> 1];
}

export function formatTime(milliseconds: number): string {
  if (milliseconds < 0.001) return `${(milliseconds * 1e6).toFixed(0)} ns`;
  return milliseconds < 1 ? `${(milliseconds * 1e3).toFixed(1)} µs` : `${milliseconds.toFixed(1)} ms`;
}

const below = seeded(1);

/** So that no contender always follows the same one, and inherits its garbage. */
function shuffled(length: number): number[] {
  const order: number[] = [];
  for (let at = 0; at < length; at++) order.splice(below(at + 1), 0, at);
  return order;
}

/** The median time of one piece of work for each contender. They take turns, each round in another order. */
export async function timeInTurns({
  contenders,
  times,
  rounds,
  warmUps = rounds >> 2,
}: Omit<Race, 'title'>): Promise<number[]> {
  const [repeats, counted, untimed] = QUICK ? [1, 1, 0] : [times, rounds, warmUps];
  const samples = contenders.map((): number[] => []);
  for (let round = -untimed; round < counted; round++) {
    for (const at of shuffled(contenders.length)) {
      const start = performance.now();
      await contenders[at].run(repeats);
      if (round >= 0) samples[at].push((performance.now() - start) / repeats);
    }
  }
  return samples.map(median);
}

/** Each race that has run, by its title: the ratio of each contender to the first. */
export const results = new Map<string, ReadonlyMap<string, number>>();

export async function race({ title, ...rest }: Race): Promise<void> {
  const medians = await timeInTurns(rest);
  results.set(title, new Map(rest.contenders.map(({ name }, at) => [name, medians[at] / medians[0]])));
  console.log(`\n${title}`);
  rest.contenders.forEach(({ name }, at) => {
    const ratio = `${(medians[at] / medians[0]).toFixed(2)}×`;
    console.log(`  ${name.padEnd(44)}${ratio.padStart(9)}${formatTime(medians[at]).padStart(12)}`);
  });
}
