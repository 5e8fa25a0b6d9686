import { Check, Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn, QueryFailedError } from 'typeorm';
import { Assert, Commit, Min } from 'typeorm-constraints';
import { connect, outcomesOf, raceAt } from '../../support/barrier';
import { refusal, refused, useHarness } from '../../support/data-source';

const db = useHarness();

const withinBudget = (options = {}) =>
  Assert(
    async ({ project, amount }: any, ctx) => {
      await ctx.lock('budget', project);
      const [{ spent }] = await ctx.manager.query('SELECT sum(amount)::int AS spent FROM expense WHERE project = $1', [
        project,
      ]);
      return spent + amount <= 100;
    },
    { database: true, uses: ['project', 'amount'], path: 'amount', ...options },
  );

async function open(rule, options = {}, dataSourceOptions = {}) {
  @Entity('report')
  class Report {
    @PrimaryGeneratedColumn() id;
    @OneToMany(() => Expense, (expense) => expense.report, { cascade: true }) expenses;
  }
  @Entity('expense')
  @Check('expense_even', 'amount <> 13 OR project = 0')
  @rule
  class Expense {
    @PrimaryGeneratedColumn() id;
    @Column('int') project;
    @Column('int') amount;
    @Column('text', { default: '' }) note;
    @ManyToOne(() => Report, (report) => report.expenses) report;
  }
  await db.open([Report, Expense], options, dataSourceOptions);
  return db.dataSource.getRepository<any>(Expense);
}

const amounts = () => db.column('SELECT amount FROM expense ORDER BY id');

describe('ctx.lock', () => {
  test.each([true, false])('makes a rule of your own hold in a race (database: %s)', async (database) => {
    const expenses = await open(withinBudget({ database }));
    const race = () =>
      outcomesOf([
        expenses.save({ project: 1, amount: 60 }),
        expenses.insert({ project: '1', amount: 60 }),
        db.dataSource.transaction((manager) => manager.save('expense', { project: 1, amount: 60 })),
      ]);
    expect(await raceAt(db.url, 'expense', 3, race)).toEqual(['Assert', 'Assert', 'stored']);
    expect(await amounts()).toEqual([60]);
  });

  test('lasts to the end of the transaction, and keeps neither another key nor validate waiting', async () => {
    const expenses = await open(withinBudget());
    const watcher = await connect(db.url);
    const held = async () =>
      (
        await watcher.query(
          `SELECT 1 FROM pg_locks l JOIN pg_database d ON d.oid = l.database WHERE locktype = 'advisory' AND datname = current_database()`,
        )
      ).rowCount;
    await db.dataSource.transaction(async (manager) => {
      await manager.save('expense', { project: 1, amount: 1 });
      await expenses.save({ project: 2, amount: 2 });
      expect(await db.validation.validate(expenses.create({ project: 1, amount: 3 }))).toEqual([]);
      expect(await held()).toBeGreaterThan(0);
    });
    expect(await held()).toBe(0);
    await watcher.end();
  });

  test('takes a key once for a batch, and more keys than the lock table has room for', async () => {
    const expenses = await open(
      Assert(({ project }: any, ctx) => ctx.lock(project).then(() => true), { database: true }),
    );
    const rows = (length, keys) => Array.from({ length }, (_, at) => ({ project: at % keys, amount: 1 }));
    expect((await db.sentBy(() => expenses.insert(rows(50, 1)))).filter((sql) => /advisory/.test(sql))).toHaveLength(1);
    await db.dataSource.transaction(async (manager) => {
      const [{ unit }] = await manager.query(`SELECT current_setting('max_locks_per_transaction')::int AS unit`);
      await manager.insert('expense', rows(unit * 5, Infinity));
      const [{ held }] = await manager.query(
        `SELECT count(*)::int AS held FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()`,
      );
      expect(held).toBeLessThanOrEqual(unit * 4 + 2);
    });
  });

  test('leaves the race to PostgreSQL where every transaction is serializable', async () => {
    const extra = { options: '-c default_transaction_isolation=serializable' };
    const expenses = await open(withinBudget(), {}, { extra });
    const race = () => outcomesOf([1, 2].map(() => expenses.save({ project: 1, amount: 60 })));
    expect(await raceAt(db.url, 'expense', 2, race)).toEqual([expect.stringMatching(/could not serialize/), 'stored']);
    expect(await amounts()).toEqual([60]);
  });

  test('says so where it cannot stop a race', async () => {
    const expenses = await open(withinBudget());
    const row = () => ({ project: 1, amount: 1 });
    await expect(
      db.dataSource.transaction('REPEATABLE READ', (manager) => manager.save('expense', row())),
    ).rejects.toThrow(/Expense: @Assert calls ctx.lock, which cannot stop a race under REPEATABLE READ/);
    await expect(expenses.save(row(), { transaction: false })).rejects.toThrow(/outside a transaction/);
    await expect(expenses.insert({ project: { id: 1 }, amount: 1 })).rejects.toThrow(/gives ctx.lock an object/);
    expect(await amounts()).toEqual([]);
  });
});

test('an Assert with database runs only if one of its inputs changed', async () => {
  const expenses = await open(withinBudget());
  const saved = await expenses.save({ project: 1, amount: 70 });
  await expenses.save({ ...saved, note: 'edited' });
  expect(await refused(expenses.update(saved.id, { amount: 71 }))).toEqual(['amount Assert']);
});

describe('assertCommit', () => {
  test('runs the Commit rules, and leaves the transaction and its commit as they were', async () => {
    const rule = (type) => Min(10, { groups: [Commit] })(type.prototype, 'amount');
    await open(rule);
    const work = db.dataSource.transaction(async (manager) => {
      const saved = await manager.save<any, any>('expense', { project: 1, amount: 1 });
      expect(await refused(db.validation.assertCommit(manager))).toEqual(['amount Min']);
      await manager.update('expense', saved.id, { amount: 10 });
      await db.validation.assertCommit(manager);
      const unfinished = manager.update('expense', saved.id, { amount: 2 });
      expect(await refused(db.validation.assertCommit(manager))).toEqual(['amount Min']);
      await unfinished;
    });
    expect(await refused(work)).toEqual(['amount Min']);
    expect(await amounts()).toEqual([]);
  });

  test('refuses a manager that has no transaction', async () => {
    await open(withinBudget());
    await expect(db.validation.assertCommit(db.dataSource.manager)).rejects.toThrow(
      /the manager of an open transaction/,
    );
  });
});

describe('databaseErrors', () => {
  const wording = { path: 'amount', code: 'Unlucky', message: 'brings bad luck' };
  const partsOf = async (write) =>
    (await refusal(write)).violations.map(({ index, path, code, message }) => ({ index, path, code, message }));
  const none = () => undefined;

  test.each([true, false])('words a check, at the row that broke it (mapErrors: %s)', async (mapErrors) => {
    const expenses = await open(none, { mapErrors, databaseErrors: { expense_even: wording } });
    const rows = () => [1, 13].map((amount) => ({ project: 1, amount }));
    expect(await partsOf(expenses.insert(rows()))).toEqual([{ ...wording, index: 1 }]);
    expect(await partsOf(expenses.manager.save('report', { expenses: rows() }))).toEqual([
      { ...wording, path: 'expenses[1].amount' },
    ]);
    expect(await amounts()).toEqual([]);
  });

  test('keeps what is left out, is translated by its code, and covers a constraint that is checked at commit', async () => {
    const options = {
      databaseErrors: { one_each: { code: 'OneEach' } },
      locale: 'de',
      messages: { de: { OneEach: 'nur eine' } },
    };
    const expenses = await open(none, options);
    await db.dataSource.query(
      'ALTER TABLE expense ADD CONSTRAINT one_each UNIQUE (project) DEFERRABLE INITIALLY DEFERRED',
    );
    await expenses.save({ project: 1, amount: 1 });
    expect(await partsOf(expenses.save({ project: 1, amount: 2 }))).toEqual([
      { path: 'project', code: 'OneEach', message: 'nur eine' },
    ]);
  });

  test.each(['raise_exception', 'check_violation'])(
    'words the %s of a trigger that names a constraint',
    async (state) => {
      const expenses = await open(none, { databaseErrors: { no_sevens: wording } });
      await db.dataSource.query(`CREATE OR REPLACE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      RAISE EXCEPTION 'no' USING ERRCODE = '${state}', CONSTRAINT = CASE NEW.amount WHEN 7 THEN 'no_sevens' ELSE 'other' END; END $$;
      CREATE TRIGGER refuse BEFORE INSERT ON expense FOR EACH ROW EXECUTE FUNCTION refuse()`);
      expect(await partsOf(expenses.save({ project: 1, amount: 7 }))).toEqual([wording]);
      await expect(expenses.save({ project: 1, amount: 8 })).rejects.toThrow(QueryFailedError);
    },
  );

  test('refuses a misspelt part', async () => {
    await expect(open(none, { databaseErrors: { expense_even: { mesage: 'x' } } })).rejects.toThrow(
      /Did you mean "message"/,
    );
  });
});
