import assert from 'node:assert/strict';
import type { Client } from 'pg';
import { DataSource } from 'typeorm';
import { installValidation } from 'typeorm-constraints';
import type { InstallOptions } from 'typeorm-constraints';
import { connect } from '../../support/barrier';
import { useDatabase } from '../../support/database';
import { compare, leaksOf } from './compare';
import { Programs, show, writesOf } from './programs';
import type { Program } from './programs';
import { COLLECTION_RULES, FAILING_RULES, PASSING_RULES, WARNING_RULES, occasions } from './rules';
import { run, thrown } from './run';
import type { Outcome } from './run';
import { ENTITIES, TRIGGERS } from './schema';
import { shrink } from './shrink';
import { KINDS } from './writes';

// For a longer search: DIFFERENTIAL_SEED=7 DIFFERENTIAL_RUNS=500 npm test -- integration/differential
const seed = Number(process.env.DIFFERENTIAL_SEED ?? 1);
const runs = Number(process.env.DIFFERENTIAL_RUNS ?? 50);
const SHRINK_MS = 3_000;
const TIME_LIMIT = 120_000 + runs * 2_000;

const generator = new Programs(seed);
const programs = Array.from({ length: runs }, () => generator.next());

const database = useDatabase();
const dataSources: DataSource[] = [];
const expected: Outcome[] = [];
let observer: Client;
let bare: DataSource;

async function open(validation?: InstallOptions): Promise<DataSource> {
  // A connection that goes back to the pool in a transaction holds its locks until the pool closes it.
  const extra = { idleTimeoutMillis: 500 };
  const dataSource = new DataSource({ type: 'postgres', url: database.url, entities: ENTITIES, extra });
  if (validation) installValidation(dataSource, validation);
  dataSources.push(await dataSource.initialize());
  return dataSource;
}

beforeAll(async () => {
  observer = await connect(database.url);
  bare = await open();
  await bare.synchronize();
  await bare.query(TRIGGERS);
  for (const program of programs) expected.push(await run(observer, bare, program, true));
}, TIME_LIMIT);
afterAll(() => Promise.all([observer.end(), ...dataSources.map((dataSource) => dataSource.destroy())]));

type Failure = { program: Program; detail: string };

/** The programs that differ from bare TypeORM, by the kind of difference. */
async function differing(dataSource: DataSource, patient = false): Promise<Map<string, Failure[]>> {
  const found = new Map<string, Failure[]>();
  for (const [at, program] of programs.entries()) {
    for (const { kind, detail } of compare(program, expected[at], await run(observer, dataSource, program, patient))) {
      found.set(kind, [...(found.get(kind) ?? []), { program, detail }]);
    }
  }
  return found;
}

/** Fails with a count and a small example for each kind of difference. */
async function assertAgrees(dataSource: DataSource, patient = false): Promise<void> {
  const found = await differing(dataSource, patient);
  if (found.size === 0) return;
  const failures = [...found.values()].flat();
  const parts = [
    `${new Set(failures.map(({ program }) => program)).size} of ${runs} programs differ with seed ${seed}.`,
  ];
  for (const [kind, failing] of found) {
    let { detail } = failing[0];
    const deadline = Date.now() + SHRINK_MS;
    const differs = async (program: Program) => {
      if (Date.now() > deadline) return false;
      const differences = compare(
        program,
        await run(observer, bare, program, true),
        await run(observer, dataSource, program, patient),
      );
      const difference = differences.find((other) => other.kind === kind);
      detail = difference?.detail ?? detail;
      return difference !== undefined;
    };
    const example = show(await shrink(failing[0].program, differs));
    parts.push(`${kind}: ${failing.length} programs, such as\n${example}\n${detail}`);
  }
  assert.fail(parts.join('\n\n'));
}

test('the programs use every kind of write, and roll some back', () => {
  const used = new Set(programs.flatMap(({ steps }) => writesOf(steps)).map(({ kind }) => kind));
  expect(Object.keys(KINDS).filter((kind) => !used.has(kind))).toEqual([]);
  expect(expected.filter(({ undone }) => undone.size > 0).length).toBeGreaterThan(runs / 5);
  expect(expected.flatMap(leaksOf)).toEqual([]);
});

test('bare TypeORM agrees with itself, so no difference comes from timing', () => assertAgrees(bare, true), TIME_LIMIT);

test('validation with no rules does what bare TypeORM does', async () => assertAgrees(await open({})), TIME_LIMIT);

test(
  'validation with rules that read and lock all they can does what bare TypeORM does',
  async () => {
    await assertAgrees(await open({ sources: PASSING_RULES }));
    expect([...occasions].sort()).toEqual(['before listeners', 'commit', 'create', 'remove', 'update']);
  },
  TIME_LIMIT,
);

/** Gives the codes of the warnings, once the programs have agreed with bare TypeORM. */
async function warningsUnder(options: InstallOptions): Promise<string[]> {
  const codes = new Set<string>();
  const onWarning = (violations) => violations.forEach(({ code }) => codes.add(code));
  await assertAgrees(await open({ ...options, onWarning }));
  return [...codes].sort();
}

const BROKEN = ['AfterStatement', 'Early', 'Exists', 'Fails', 'Immutable', 'IsUnique', 'Max', 'NotValidated'];
BROKEN.push('NoOverlap', 'NoCycle', 'TooMany', 'Transitions');

test(
  'with reportOnly, writes that break rules do what they do in bare TypeORM',
  async () => {
    thrown.violations = 0;
    const codes = await warningsUnder({ sources: FAILING_RULES, reportOnly: true });
    expect(codes).toEqual([...BROKEN, 'AtCommit', 'TooManyAtCommit', 'OnRemove', 'Warned', 'Clean'].sort());
    expect(thrown.violations).toBe(0);
  },
  TIME_LIMIT,
);

test(
  'writes that break Warning rules do what they do in bare TypeORM',
  async () => expect(await warningsUnder({ sources: WARNING_RULES })).toEqual(BROKEN.toSorted()),
  TIME_LIMIT,
);

test(
  'rules on a collection differ only by loading its rows',
  async () => {
    const found = await differing(await open({ sources: COLLECTION_RULES }));
    expect([...found.keys()].sort()).toEqual(['constructors', 'entity events', 'queries']);
    const lines = [...found.get('entity events'), ...found.get('queries')].flatMap(({ detail }) => detail.split('\n'));
    const isLoading = /^ +validated \d+: (\["afterLoad",\{"\(class\)":"Part"|"\w+Query SELECT")/;
    expect(lines.filter((line) => !isLoading.test(line))).toEqual([]);
  },
  TIME_LIMIT,
);
