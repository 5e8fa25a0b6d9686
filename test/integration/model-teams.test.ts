import { inspect, isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { DataSource } from 'typeorm';
import type { EntityManager, QueryRunner } from 'typeorm';
import { Commit, ConstraintViolationError } from 'typeorm-constraints';
import { useHarness } from '../support/data-source';
import { useDatabase } from '../support/database';
import { READ_STATE, brokenAcrossRows, brokenInRows } from './model-teams-oracle';
import type { State } from './model-teams-oracle';
import { RULES, SEED, teamEntities } from './model-teams-schema';
import { Draws, KINDS } from './model-teams-writes';
import type { TeamWrite } from './model-teams-writes';

/**
 * Each random write is first made by bare TypeORM in a twin database. The oracle looks at what that stored, and keeps it
 * or takes it back. The validated write must agree, and leave the same rows.
 */

// For a longer search: MODEL_SEED=7 MODEL_RUNS=500 npm test -- integration/model
const seed = Number(process.env.MODEL_SEED ?? 1);
const numRuns = Number(process.env.MODEL_RUNS ?? 30);
const STEPS = 8;
const TIME_LIMIT = 60_000 + numRuns * 2_000;

interface Search {
  /** The rules across rows are in the group `Commit`. */
  readonly atCommit: boolean;
  readonly kinds: string[];
}

const db = useHarness();
const twinDatabase = useDatabase();
let twinSource: DataSource;
let twin: QueryRunner;
let outcomes: Set<string>;

beforeAll(async () => {
  twinSource = new DataSource({
    type: 'postgres',
    url: twinDatabase.url,
    entities: teamEntities([]),
    synchronize: true,
  });
  twin = (await twinSource.initialize()).createQueryRunner();
});
afterAll(() => twin.release().then(() => twinSource.destroy()));

const show = (value: unknown) => inspect(value, { depth: 5, breakLength: 200 });
const stateOf = async (manager: EntityManager): Promise<State> => (await manager.query(READ_STATE))[0];
const errorOf = (work: Promise<unknown>) =>
  work.then(
    () => undefined,
    (error) => error,
  );

function compare(what: string, broken: string[], error, before: State): void {
  const codes: string[] = error?.violations?.map(({ code }) => code) ?? [];
  const faults = {
    'The error is no violation.': error && !(error instanceof ConstraintViolationError),
    [`A write was accepted that breaks ${broken}.`]: !error && broken.length > 0,
    'A write was refused for a rule that it keeps.': codes.some((code) => !broken.includes(code)),
  };
  const fault = Object.keys(faults).find((name) => faults[name]);
  if (fault)
    throw new Error(`${fault}\n${what}\n${error}\noracle: ${broken}\nbefore: ${show(before)}`, { cause: error });
  for (const code of codes) outcomes.add(code);
}

async function compareTables(what: string, manager: EntityManager, before: State): Promise<void> {
  const [stored, wanted] = [await stateOf(manager), await stateOf(twin.manager)];
  if (isDeepStrictEqual(stored, wanted)) return;
  throw new Error(
    `The tables differ.\n${what}\nbefore: ${show(before)}\nstored: ${show(stored)}\nwanted: ${show(wanted)}`,
  );
}

/** Gives the rules that the write breaks, and how many rows it writes. It leaves the twin's transaction open. */
async function imitate({ perform, given = [], restates }: TeamWrite, before: State, atCommit: boolean) {
  await twin.startTransaction();
  await perform(twin.manager);
  const ids = given.filter(
    ({ id, version }) => restates && version !== undefined && before.members.some((row) => row.id === id),
  );
  await twin.query('UPDATE member SET version = version + 1 WHERE id = ANY($1)', [ids.map(({ id }) => id)]);
  const after = await stateOf(twin.manager);
  const broken = [...brokenInRows(before, after, given), ...(atCommit ? [] : brokenAcrossRows(before, after))];
  return {
    broken,
    written: after.members.filter((row) => !before.members.some((old) => isDeepStrictEqual(old, row))).length,
  };
}

/** Gives what it did, or `undefined` where the database itself has refused it and aborted the transaction. */
async function step(
  gen: fc.GeneratorValue,
  manager: EntityManager,
  { atCommit, kinds }: Search,
): Promise<string | undefined> {
  const before = await stateOf(twin.manager);
  const draws = new Draws(gen, before);
  const kind = draws.oneOf(...kinds);
  const write = KINDS[kind](draws);
  if (!write) return '';
  const what = `${kind}, ${manager.queryRunner ? 'inside' : 'outside'} a transaction: ${show(write.input)}`;
  const { broken, written } = await imitate(write, before, atCommit);
  const error = await errorOf(write.perform(manager));
  // An exclusion constraint checks row by row, so it may refuse a state that the write would have left again.
  if (written > 1 && error?.driverError?.code === '23P01') broken.push('NoOverlap');
  await (broken.length > 0 ? twin.rollbackTransaction() : twin.commitTransaction());
  compare(what, broken, error, before);
  outcomes.add(`${kind} ${error ? 'refused' : 'accepted'}`);
  if (manager.queryRunner && error?.transactionAborted) return undefined;
  await compareTables(what, manager, before);
  return what;
}

async function transaction(gen: fc.GeneratorValue, search: Search): Promise<void> {
  const before = await stateOf(twin.manager);
  const runner = db.dataSource.createQueryRunner();
  const done: (string | undefined)[] = [];
  await Promise.all([runner.startTransaction(), twin.startTransaction()]);
  try {
    for (let left = 1 + gen(fc.nat, 2); left > 0 && !done.includes(undefined); left--)
      done.push(await step(gen, runner.manager, search));
    if (done.includes(undefined)) return;
    const broken = search.atCommit ? brokenAcrossRows(before, await stateOf(twin.manager)) : [];
    compare(done.join('\n'), broken, await errorOf(runner.commitTransaction()), before);
    if (broken.length === 0) await twin.commitTransaction();
  } finally {
    for (const each of [runner, twin]) while (each.isTransactionActive) await each.rollbackTransaction();
    await runner.release();
  }
  await compareTables(done.join('\n'), db.dataSource.manager, before);
}

async function explore({ atCommit = false, kinds = Object.keys(KINDS), runs = numRuns } = {}): Promise<void> {
  const search = { atCommit, kinds };
  outcomes = new Set();
  const property = fc.asyncProperty(fc.gen(), async (gen) => {
    await Promise.all([db.dataSource.query(SEED), twin.query(SEED)]);
    for (let done = 0; done < STEPS; done++) {
      if (atCommit || gen(fc.nat, 2) === 0) await transaction(gen, search);
      else await step(gen, db.dataSource.manager, search);
    }
  });
  const { failed, errorInstance } = await fc.check(property, {
    seed,
    numRuns: runs,
    unbiased: true,
    endOnFailure: true,
  });
  while (twin.isTransactionActive) await twin.rollbackTransaction();
  if (failed) throw errorInstance;
}

const missing = (wanted: readonly string[]) => wanted.filter((outcome) => !outcomes.has(outcome));

test(
  'random writes are refused just where they break a rule on stored state, and else do what bare TypeORM does',
  async () => {
    await db.open(teamEntities(RULES));
    await explore();
    const wanted = Object.keys(KINDS).flatMap((kind) => [`${kind} accepted`, `${kind} refused`]);
    // A team that is deleted takes its members with it, which no rule minds.
    expect(missing([...RULES, ...wanted])).toEqual(['delete of a team refused']);
  },
  TIME_LIMIT,
);

test(
  'the same holds where the database has the rules too',
  async () => {
    await db.open(teamEntities(RULES), { applyToSchema: true });
    expect(await db.column(`SELECT 1 FROM pg_constraint WHERE contype = 'x'`)).toHaveLength(1);
    // PostgreSQL's DO NOTHING also leaves out a row that an exclusion constraint refuses, and the twin has none.
    await explore({ kinds: Object.keys(KINDS).filter((kind) => kind !== 'orIgnore') });
    expect(missing(RULES)).toEqual([]);
  },
  TIME_LIMIT,
);

test(
  'in the group Commit, the rules across rows compare the two ends of a transaction',
  async () => {
    await db.open(teamEntities(RULES, [Commit]));
    await explore({ atCommit: true, runs: Math.ceil(numRuns / 2) });
    expect(missing(RULES)).toEqual([]);
  },
  TIME_LIMIT,
);

test.each(RULES)(
  'the search fails without %s',
  async (name) => {
    await db.open(teamEntities(RULES.filter((other) => other !== name)));
    // Without `NotStale`, a version that is written back may show first.
    await expect(explore()).rejects.toThrow(
      new RegExp(`^A write was accepted that breaks ${name}${name === 'NotStale' ? '|^The tables differ' : ''}`),
    );
  },
  TIME_LIMIT,
);
