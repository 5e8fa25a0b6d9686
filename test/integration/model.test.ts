import { inspect } from 'node:util';
import fc from 'fast-check';
import { DataSource } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { ConstraintViolationError, Max, NotBlank, installValidation, mapClass } from 'typeorm-constraints';
import type { InstallOptions } from 'typeorm-constraints';
import { trackerOptions } from '../../example/data-source-options';
import { Project, Ticket } from '../../example/entities';
import { refused } from '../support/data-source';
import { useDatabase } from '../support/database';
import { Reference, Refusal } from './model-reference';
import type { Tables } from './model-reference';
import { SEED, brokenRules, readTables } from './model-sql';
import { createTenants, plainTenant } from './model-tenants';
import type { Tenant } from './model-tenants';
import { Values } from './model-values';
import { KINDS } from './model-writes';
import type { Write } from './model-writes';

// For a longer search: MODEL_SEED=7 MODEL_RUNS=500 npm test -- integration/model
const seed = Number(process.env.MODEL_SEED ?? 1);
const numRuns = Number(process.env.MODEL_RUNS ?? 40);
const STEPS = 20;

const database = useDatabase();
let dataSource: DataSource;
let outcomes: Set<string>;

beforeAll(async () => {
  dataSource = await new DataSource(trackerOptions(database.url)).initialize();
  await dataSource.runMigrations();
  // The example's checks would hide a rule that fails to run. The tenants keep theirs.
  const drops =
    await dataSource.query(`SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname) AS sql
    FROM pg_constraint WHERE contype = 'c' AND connamespace = 'public'::regnamespace`);
  for (const { sql } of drops) await dataSource.query(sql);
});
afterAll(() => dataSource.destroy());

const show = (value: unknown) => inspect(value, { depth: 5, breakLength: 200, maxStringLength: 12 });

function imitate(write: Write, before: Tables): { reference: Reference; refusal?: string } {
  const reference = new Reference(before);
  try {
    write.imitate(reference);
    return { reference };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return { reference: new Reference(before), refusal: error.message };
  }
}

/** Performs one random write and checks it. Gives the model's tables, or nothing if the transaction is aborted. */
async function step(
  gen: fc.GeneratorValue,
  tenant: Tenant,
  db: EntityManager,
  before: Tables,
): Promise<Tables | undefined> {
  const values = new Values(gen, before);
  const kind = values.oneOf(...Object.keys(KINDS));
  const write = KINDS[kind](values);
  if (!write) return before;

  const { reference, refusal } = imitate(write, before);
  const error = await tenant
    .asApplication(db, () => write.perform(db))
    .then(
      () => undefined,
      (thrown) => thrown,
    );
  const place = db.queryRunner?.isTransactionActive ? 'inside' : 'outside';
  const check = (holds: boolean, fault: string) => {
    if (holds) return;
    const results = `TypeORM: ${error ?? 'accepted'}\nmodel: ${refusal ?? 'accepted'}`;
    throw new Error(
      `${fault}\n${kind}, ${place} a transaction: ${show(write.input)}\n${results}\nbefore: ${show(before)}`,
      { cause: error },
    );
  };

  check(!error || error instanceof ConstraintViolationError, 'The error is no violation.');
  check(!error || !!refusal, 'A write was refused that the model accepts.');
  outcomes.add(`${kind} ${error ? 'refused' : 'accepted'} ${place}`);
  if (place === 'inside' && error?.transactionAborted) {
    // A key that one row gives up and another takes passes the check. The index can still refuse their order.
    const byDatabase = ['Referenced', ...(/^save (of an array|in chunks)$/.test(kind) ? ['IsUnique'] : [])];
    check(
      byDatabase.includes(error.violations[0].code),
      'A refusal that a check could have made aborted the transaction.',
    );
    return undefined;
  }

  const broken = await brokenRules(db);
  check(broken.length === 0, `A stored row breaks a rule: ${broken}`);
  const stored = await readTables(db);
  reference.adoptIds(before, stored);
  check(canonical(stored) === canonical(reference.tables), `The tables differ from the model: ${show(stored)}`);
  check(!!error || !refusal, 'A write was accepted that the model refuses.');
  return reference.tables;
}

const canonical = (tables: Tables) => inspect(tables, { depth: null, sorted: true, maxArrayLength: null });

/** A few writes, refused ones among them, and then a commit or a rollback. */
async function transaction(gen: fc.GeneratorValue, tenant: Tenant, db: EntityManager, before: Tables): Promise<Tables> {
  const runner = db.queryRunner ?? dataSource.createQueryRunner();
  let tables: Tables | undefined = before;
  await runner.startTransaction();
  try {
    for (let left = 1 + gen(fc.nat, 3); left > 0 && tables; left--)
      tables = await step(gen, tenant, runner.manager, tables);
    if (tables && gen(fc.nat, 3) > 0) await runner.commitTransaction();
    else tables = before;
  } finally {
    if (runner.isTransactionActive) await runner.rollbackTransaction();
    if (!db.queryRunner) await runner.release();
  }
  expect(await readTables(db)).toEqual(tables);
  return tables;
}

/** Throws at the first fault. It is not shrunk: its report is one write and the tables before it. */
async function explore(tenants = [plainTenant(dataSource)], runs = numRuns): Promise<void> {
  outcomes = new Set();
  const property = fc.asyncProperty(fc.gen(), async (gen) => {
    const tables: Tables[] = [];
    for (const { connect, seed } of tenants)
      tables.push(await connect((db) => db.query(seed).then(() => readTables(db))));
    for (let done = 0; done < STEPS; done++) {
      const at = done % tenants.length;
      const perform = gen(fc.nat, 2) === 0 ? transaction : step;
      tables[at] = await tenants[at].connect((db) => perform(gen, tenants[at], db, tables[at]));
    }
  });
  const { failed, errorInstance } = await fc.check(property, {
    seed,
    numRuns: runs,
    unbiased: true,
    endOnFailure: true,
  });
  if (failed) throw errorInstance;
}

test(
  'random writes store no row that breaks a rule, and get the results and the tables of a plain model',
  async () => {
    installValidation(dataSource);
    await explore();

    const wanted = Object.keys(KINDS).flatMap((kind) =>
      ['accepted inside', 'accepted outside', 'refused inside', 'refused outside'].map(
        (outcome) => `${kind} ${outcome}`,
      ),
    );
    expect(wanted.filter((outcome) => !outcomes.has(outcome))).toEqual([]);
  },
  60_000 + numRuns * 3_000,
);

test(
  'they do so for two tenants on one pool, and a role with few rights under row-level security',
  async () => {
    installValidation(dataSource);
    const { tenants, drop } = await createTenants(dataSource, database.url);
    await explore(tenants, Math.ceil(numRuns / 2)).finally(drop);
  },
  60_000 + numRuns * 3_000,
);

test('a new project takes no ticket of another company by cascade', async () => {
  installValidation(dataSource);
  await dataSource.query(SEED);
  const before = await readTables(dataSource.manager);
  const project = { companyId: 1, ownerId: 1, name: 'new', tickets: [{ companyId: 2, title: 'a' }] };
  expect(await refused(dataSource.manager.save(Project, project))).toEqual(['tickets[0].projectId Exists']);
  expect(await readTables(dataSource.manager)).toEqual(before);
});

describe('the search fails', () => {
  test('with validation uninstalled', async () => {
    installValidation(dataSource).uninstall();
    await expect(explore()).rejects.toThrow(
      /^(The error is no violation|A stored row breaks a rule|The tables differ)/,
    );
  });

  test.each<[string, InstallOptions, RegExp]>([
    ['a rule that passes everything', { overrides: [[NotBlank, () => true]] }, /^A stored row breaks a rule: .* blank/],
    ['no rules on removal', { groups: { remove: [] } }, /^The tables differ from the model/],
    [
      'a rule too many',
      { sources: [mapClass(Ticket, { properties: { estimatedHours: [Max(4)] } })] },
      /^A write was refused that the model accepts/,
    ],
  ])('with %s', async (_name, options, fault) => {
    installValidation(dataSource, options);
    await expect(explore()).rejects.toThrow(fault);
  });
});
