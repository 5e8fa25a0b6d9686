import { DataSource } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { installValidation } from 'typeorm-constraints';
import type { InstallOptions } from 'typeorm-constraints';
import { useDatabase } from '../../support/database';
import { hasPostgres } from '../../support/server-version';
import { randomPrograms, send } from './random-writes';
import type { Program, Write } from './random-writes';
import { RARE_WRITES } from './rare-writes';
import { ENTITIES, INDEXES, RESET } from './schema';
import { SETUPS, calls } from './setups';
import type { Setup } from './setups';

// For a longer search: SAME_ANSWERS_SEED=7 SAME_ANSWERS_RUNS=500 npm test -- same-answers
const seed = Number(process.env.SAME_ANSWERS_SEED ?? 1);
const runs = Number(process.env.SAME_ANSWERS_RUNS ?? 30);

const database = useDatabase();
const opened: DataSource[] = [];
let bare: DataSource;

const create = () => new DataSource({ type: 'postgres', url: database.url, entities: ENTITIES });

beforeAll(async () => {
  bare = await create().initialize();
  await bare.synchronize();
  await bare.query(INDEXES);
});
afterEach(() => Promise.all(opened.splice(0).map((dataSource) => dataSource.destroy())));
afterAll(() => bare.destroy());

async function open({ options, subscriber }: Setup, precheck: InstallOptions['precheck']): Promise<DataSource> {
  const dataSource = create();
  installValidation(dataSource, { ...options, precheck });
  opened.push(await dataSource.initialize());
  if (subscriber) dataSource.subscribers.push(subscriber);
  return dataSource;
}

const TABLES = ['team', 'member', 'note'];
const ROWS = `SELECT ${TABLES.map((table) => `array(SELECT t::text FROM ${table} t ORDER BY id) AS ${table}`).join()}`;

/** A refused write may use up sequence values, so each write starts from a number of its own. */
const restart = (from: number) => `SELECT ${TABLES.map((table) => `setval('${table}_id_seq', ${from})`).join()}`;

const IN_FAILED_TRANSACTION = '25P02';

async function observe(manager: EntityManager, write: Write) {
  calls.length = 0;
  const given = JSON.parse(JSON.stringify(write));
  const outcome: { result?: unknown; violations?: string[]; error?: string } = await send(manager, given).then(
    (result) => ({ result }),
    (error) =>
      error.violations
        ? { violations: error.violations.map((violation) => JSON.stringify(violation)) }
        : { error: `${error.name}: ${error.message}` },
  );
  const rows = await manager.query(ROWS).catch((error) => {
    if (error.code !== IN_FAILED_TRANSACTION) throw error;
  });
  // A refused write must not leave the caller's objects with the ids of rows that are gone.
  return { ...outcome, objects: given.args, calls: [...calls], usable: rows !== undefined, rows };
}

type Answer = Awaited<ReturnType<typeof observe>>;

/** Gives the answer to each write, up to one that leaves the transaction unusable. */
async function run(dataSource: DataSource, { inTransaction, writes }: Program): Promise<Answer[]> {
  const answers: Answer[] = [];
  const work = async (manager: EntityManager) => {
    for (const [at, write] of writes.entries()) {
      await manager.query(restart(100 * (at + 1)));
      answers.push(await observe(manager, write));
      if (!answers[at].usable) return;
    }
  };
  await bare.query(RESET);
  await (inTransaction ? dataSource.transaction(work) : work(dataSource.manager));
  return answers;
}

/** Gives the answers, once they have proved to be the same. */
async function compare(lookingFirst: DataSource, auto: DataSource, program: Program): Promise<Answer[]> {
  const expected = await run(lookingFirst, program);
  const actual = await run(auto, program);
  for (const [at, answer] of expected.entries()) {
    // It is no fault to keep a transaction usable that `true` loses.
    const compared = answer.usable ? actual[at] : { ...actual[at], usable: false, rows: undefined };
    try {
      expect(compared).toEqual(answer);
    } catch (error) {
      const shown = JSON.stringify({ ...program, writes: program.writes.slice(0, at + 1) });
      throw new Error(`The last write differs: ${shown}\n${error.message}`, { cause: error });
    }
  }
  return expected;
}

test.each(Object.entries(SETUPS).map(([name, setup], at) => [name, setup, at] as const))(
  "with %s, 'auto' answers as precheck: true does",
  async (_name, setup, offset) => {
    const [lookingFirst, auto] = [await open(setup, true), await open(setup, 'auto')];
    const seen: Answer[] = [];
    for (const program of randomPrograms(seed * 100 + offset, runs))
      seen.push(...(await compare(lookingFirst, auto, program)));
    expect(seen.filter(({ result }) => result).length).toBeGreaterThan(seen.length / 5);
    expect(seen.filter(({ violations }) => violations).length).toBeGreaterThan(seen.length / 10);
  },
  60_000 + runs * 500,
);

describe.each([
  ['alone', false],
  ['in a transaction', true],
])('%s', (_where, inTransaction) => {
  test.each(Object.entries(RARE_WRITES))('%s gets the same answer', async (_name, { setup = {}, ...write }) => {
    await compare(await open(setup, true), await open(setup, 'auto'), { inTransaction, writes: [write] });
  });
});

// On an older server one rule has no index, so most writes look first.
(hasPostgres(15) ? test : test.skip)(
  'the random writes are often sent first, so the comparison is not one of a way with itself',
  async () => {
    const countRefusals = async (precheck: InstallOptions['precheck']) => {
      const dataSource = await open({}, precheck);
      const failed = jest.spyOn(dataSource.logger, 'logQueryError');
      for (const program of randomPrograms(seed, 30)) await run(dataSource, program);
      return failed.mock.calls.length;
    };
    expect(await countRefusals('auto')).toBeGreaterThan(3 + (await countRefusals(true)));
  },
);
