import { AsyncResource } from 'node:async_hooks';
import { Column, DeleteDateColumn, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { Assert, Commit, IsUnique, NotBlank, Remove, withValidation } from 'typeorm-constraints';
import {
  StorageDriver,
  addTransactionalDataSource,
  initializeTransactionalContext,
  runInTransaction,
} from 'typeorm-transactional';
import { connect, gate, outcomesOf, untilWaiting } from '../../support/barrier';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

let inRule: (row, ctx) => unknown;
beforeEach(() => (inRule = () => undefined));
const hook = async (row, ctx) => (await inRule(row, ctx), true);

@Entity('item')
@Assert(hook)
@Assert(hook, { groups: [Remove] })
@Assert((row: any) => row.name !== 'late', { groups: [Commit], code: 'Late' })
class Item {
  @PrimaryGeneratedColumn() id;
  @Column('text') @NotBlank() @IsUnique() name;
  @Column('int', { default: 0 }) n;
  @DeleteDateColumn() deletedAt;
}

@Entity('plain')
class Plain {
  @PrimaryGeneratedColumn() id;
  @Column('text') @NotBlank() @IsUnique() name;
}

const STOPPED = 'The write was stopped, because the transaction that it was called in has been rolled back.';
const names = (table = 'item') => db.column(`SELECT name FROM ${table} ORDER BY name`);
const state = () => db.dataSource.query('SELECT name, n, "deletedAt" IS NULL AS live FROM item ORDER BY id');
const outside = AsyncResource.bind((work: () => any) => work());

async function open(options = {}) {
  await db.open([Item, Plain], {}, options);
  await db.dataSource.query(`INSERT INTO item (name) VALUES ('old')`);
  return db.dataSource.createQueryRunner();
}

/** Starts a write that stays in its rule, and so keeps the connection, until the gate opens. */
async function startHeld(manager, entity: any = Item) {
  const held = gate();
  inRule = (row) => row.name === 'held' && held.pass();
  const outcome = outcomesOf([manager.insert(entity, { name: 'held' })]);
  await held.reached;
  return { open: held.open, outcome };
}

const WRITES = {
  save: (m) => m.save(Item, { name: 'new' }),
  'save in chunks': (m) => m.save(Item, [{ name: 'x' }, { name: 'y' }], { chunk: 1 }),
  'save without listeners': (m) => m.save(Item, { id: 1, n: 1 }, { listeners: false }),
  'a skipped insert': (m) => withValidation({ skip: true }, () => m.insert(Item, { name: 'new' })),
  insert: (m) => m.insert(Item, { name: 'new' }),
  upsert: (m) => m.upsert(Item, { id: 1, name: 'new' }, ['id']),
  update: (m) => m.update(Item, 1, { name: 'new' }),
  increment: (m) => m.increment(Item, { id: 1 }, 'n', 1),
  remove: (m) => m.remove(Item, { id: 1 }),
  softRemove: (m) => m.softRemove(Item, { id: 1 }),
  delete: (m) => m.delete(Item, 1),
  softDelete: (m) => m.softDelete(Item, 1),
};

describe.each(Object.entries(WRITES))('%s, while it waits for its turn', (_name, write) => {
  test('never reaches the database after a rollback', async () => {
    const runner = await open();
    const before = await state();
    await runner.startTransaction();
    const held = await startHeld(runner.manager);
    const outcome = outcomesOf([write(runner.manager)]);
    await runner.rollbackTransaction();
    db.queries = [];
    held.open();
    expect([await held.outcome, await outcome]).toEqual([[STOPPED], [STOPPED]]);
    expect(db.queries).toEqual([]);
    await runner.release();
    expect(await state()).toEqual(before);
  });

  test('is part of a commit that comes meanwhile', async () => {
    const runner = await open();
    const before = await state();
    await runner.startTransaction();
    const held = await startHeld(runner.manager);
    const outcome = outcomesOf([write(runner.manager)]);
    const ended = runner.commitTransaction().then(() => runner.release());
    held.open();
    await ended;
    expect(db.queries.at(-1)).toBe('COMMIT');
    expect([await held.outcome, await outcome]).toEqual([['stored'], ['stored']]);
    expect((await state()).filter(({ name }) => name !== 'held')).not.toEqual(before);
  });
});

test('a refused save takes with it all that ran beside it', async () => {
  await open();
  let writes;
  const failing = db.dataSource.transaction((manager) =>
    Promise.all((writes = ['a', ' ', 'b', 'c'].map((name) => manager.save(Item, { name })))),
  );
  expect(await refused(failing)).toEqual(['name NotBlank']);
  await Promise.allSettled(writes);
  expect(await names()).toEqual(['old']);
});

test('a write that is called while the rollback is on its way is stopped, but not one from its listener', async () => {
  const runner = await open();
  let late;
  db.dataSource.subscribers.push({
    beforeQuery({ query }) {
      if (query === 'ROLLBACK') late = outcomesOf([outside(() => runner.manager.insert(Item, { name: 'a' }))]);
    },
    afterTransactionRollback: async ({ manager }) => void (await manager.insert(Item, { name: 'logged' })),
  });
  await runner.startTransaction();
  await runner.rollbackTransaction();
  await runner.release();
  expect(await late).toEqual([STOPPED]);
  expect(await names()).toEqual(['logged', 'old']);
});

test('the Commit rules see a write that the commit had to wait for', async () => {
  const runner = await open();
  await runner.startTransaction();
  const held = await startHeld(runner.manager);
  const outcome = outcomesOf([runner.manager.insert(Item, { name: 'late' })]);
  const commit = refused(runner.commitTransaction());
  held.open();
  expect([await commit, await outcome]).toEqual([['Late'], ['stored']]);
  await runner.rollbackTransaction();
  await runner.release();
  expect(await names()).toEqual(['old']);
});

describe('savepoints', () => {
  const failNested = (manager) =>
    manager.transaction(async (inner) => {
      await inner.save(Item, { name: 'inner' });
      throw new Error('undo');
    });

  test.each([
    ['before', (manager) => [manager.save(Item, { name: 'outer' }), failNested(manager)]],
    ['just after', (manager) => [failNested(manager), manager.save(Item, { name: 'outer' })]],
  ])('a write that is called %s a nested transaction begins survives its rollback', async (_when, start) => {
    await open();
    expect(await db.dataSource.transaction((manager) => outcomesOf(start(manager)))).toEqual(['stored', 'undo']);
    expect(await names()).toEqual(['old', 'outer']);
  });

  test('a write that waits in a nested transaction does not land in the outer one', async () => {
    await open();
    await db.dataSource.transaction(async (manager) => {
      let held, outcome;
      const nested = manager.transaction(async (inner) => {
        held = await startHeld(inner);
        outcome = outcomesOf([inner.save(Item, { name: 'inner' })]);
        throw new Error('undo');
      });
      await expect(nested).rejects.toThrow('undo');
      await manager.save(Item, { name: 'outer' });
      held.open();
      expect([await held.outcome, await outcome]).toEqual([[STOPPED], [STOPPED]]);
    });
    expect(await names()).toEqual(['old', 'outer']);
  });

  test("a listener's nested transaction holds no write of the others", async () => {
    await open();
    db.dataSource.subscribers.push({
      afterInsert: ({ entity, manager }) => (entity.name.length === 1 ? outcomesOf([failNested(manager)]) : undefined),
    });
    await db.dataSource.transaction((manager) =>
      Promise.all(['a', 'b', 'c'].map((name) => manager.save(Item, { name }))),
    );
    expect(await names()).toEqual(['a', 'b', 'c', 'old']);
  });

  test('a raw statement is not undone with a refused save in chunks', async () => {
    await open();
    const held = gate();
    inRule = (row) => row.name === 'held' && held.pass();
    await db.dataSource.transaction(async (manager) => {
      const save = refused(manager.save(Item, [{ name: 'held' }, { name: ' ' }], { chunk: 1 }));
      await held.reached;
      const raw = manager.query(`INSERT INTO item (name) VALUES ('raw')`);
      held.open();
      expect(await save).toEqual(['[1] name NotBlank']);
      await raw;
    });
    expect(await names()).toEqual(['old', 'raw']);
  });
});

describe("on the caller's runner", () => {
  test('a write that was called before the transaction began is no part of it', async () => {
    const runner = await open();
    const held = await startHeld(runner.manager);
    const outcome = outcomesOf([runner.manager.save(Item, { name: 'a' })]);
    const started = runner.startTransaction();
    held.open();
    await started;
    await runner.manager.insert(Item, { name: 'b' });
    await runner.rollbackTransaction();
    await runner.release();
    expect(await outcome).toEqual(['stored']);
    expect(await names()).toEqual(['a', 'held', 'old']);
  });

  test('a refused write takes no other with it where there is no transaction', async () => {
    const runner = await open();
    const writes = ['a', 'old', 'b', 'late', 'c'].map((name, at) =>
      runner.manager[at % 2 ? 'insert' : 'save'](Item, { name }),
    );
    expect(await outcomesOf(writes)).toEqual(['IsUnique', 'Late', 'stored', 'stored', 'stored']);
    await runner.release();
    expect(await names()).toEqual(['a', 'b', 'c', 'old']);
  });

  test('the connection goes back to the pool only after its writes, and takes no new one', async () => {
    await open({ poolSize: 1 });
    const runner = db.dataSource.createQueryRunner();
    const held = await startHeld(runner.manager);
    const waiting = outcomesOf([runner.manager.save(Item, { name: 'a' })]);
    const released = runner.release();
    const late = outcomesOf([runner.manager.insert(Item, { name: 'b' })]);
    const next = db.dataSource.transaction(() => Promise.reject(new Error('undo')));
    held.open();
    await expect(next).rejects.toThrow('undo');
    await released;
    expect([await waiting, await late]).toEqual([['stored'], [expect.stringMatching(/already released/)]]);
    expect(await names()).toEqual(['a', 'held', 'old']);
  });

  test.each([
    ['BEGIN', 'COMMIT', ['a', 'b']],
    ['BEGIN', '/* undo */ rollback', []],
    ['SELECT 1; BEGIN', 'ABORT', []],
  ])('raw %s and %s hold their writes too', async (begin, end, stored) => {
    const runner = await open();
    await runner.query(begin);
    await runner.manager.insert(Plain, { name: 'a' });
    const waiting = Promise.allSettled([runner.manager.insert(Plain, { name: 'b' })]);
    await runner.query(end);
    expect(await waiting).toMatchObject([{ status: stored.length > 0 ? 'fulfilled' : 'rejected' }]);
    await runner.release();
    expect(await names('plain')).toEqual(stored);
  });

  test('a raw statement stays behind the raw savepoint that waits before it', async () => {
    const runner = await open();
    await runner.startTransaction();
    await Promise.all([
      runner.manager.insert(Item, { name: 'before' }),
      runner.query('SAVEPOINT s'),
      runner.query(`INSERT INTO item (name) VALUES ('inside')`),
    ]);
    await runner.query('ROLLBACK TO s');
    await runner.commitTransaction();
    await runner.release();
    expect(await names()).toEqual(['before', 'old']);
  });

  test('a write that is called while its transaction begins is part of it', async () => {
    const runner = await open();
    await Promise.all([runner.startTransaction(), runner.manager.insert(Item, { name: 'a' })]);
    await runner.rollbackTransaction();
    await runner.release();
    expect(await names()).toEqual(['old']);
  });

  test('writes that never stop do not keep a commit waiting', async () => {
    const runner = await open();
    await runner.startTransaction();
    let [count, isCommitted] = [0, false];
    const loops = [1, 2].map(async () => {
      while (!isCommitted && count < 100) await runner.manager.insert(Item, { name: `n${count++}` });
    });
    await runner.commitTransaction();
    isCommitted = true;
    await Promise.all(loops);
    await runner.release();
    expect(count).toBeLessThan(20);
    expect(await names()).toHaveLength(count + 1);
  });

  test('a rollback waits for a statement that a subscriber holds up', async () => {
    const runner = await open();
    const held = gate();
    db.dataSource.subscribers.push({
      beforeQuery: ({ query, queryRunner }) =>
        /^INSERT/.test(query) ? queryRunner.query('SELECT 1').then(held.pass) : undefined,
    });
    await runner.startTransaction();
    const write = outcomesOf([runner.manager.insert(Plain, { name: 'a' })]);
    await held.reached;
    const rollback = runner.rollbackTransaction();
    await db.column('SELECT 1');
    held.open();
    await Promise.all([write, rollback]);
    await runner.release();
    expect(await names('plain')).toEqual([]);
  });

  test('a read waits for the write that came before it', async () => {
    await open();
    const count = await db.dataSource.transaction(async (manager) => {
      const held = await startHeld(manager);
      const counting = manager.count(Item);
      held.open();
      return counting;
    });
    expect(count).toBe(2);
  });
});

describe('a job that has lost its async context', () => {
  test("may write for a listener in the caller's transaction", async () => {
    await open();
    db.dataSource.subscribers.push({
      afterInsert: ({ entity, manager }) =>
        entity.name === 'a' ? outside(() => manager.save(Item, { name: 'b' })) : undefined,
    });
    await db.dataSource.transaction((manager) => manager.save(Item, { name: 'a' }));
    expect(await names()).toEqual(['a', 'b', 'old']);
  });

  test('may read for a rule', async () => {
    await open();
    let count;
    inRule = async (_row, ctx) => (count = await outside(() => ctx.manager.count(Item)));
    await db.dataSource.transaction((manager) => manager.save(Item, { name: 'a' }));
    expect(count).toBe(1);
    expect(await names()).toEqual(['a', 'old']);
  });
});

test("a listener's write that nobody awaits commits with its parent", async () => {
  await open();
  let outcome;
  db.dataSource.subscribers.push({
    afterInsert({ entity, manager }) {
      if (entity.name === 'a') outcome = outcomesOf([manager.insert(Item, { name: 'b' })]);
    },
  });
  await db.dataSource.manager.save(Item, { name: 'a' });
  expect(await names()).toEqual(['a', 'b', 'old']);
  expect(await outcome).toEqual(['stored']);
});

test('the transaction that a lone write gets fires no event, and ignores the default isolation level', async () => {
  await open({ isolationLevel: 'SERIALIZABLE' });
  const events = [];
  const note = (name) => () => void events.push(name);
  db.dataSource.subscribers.push({ beforeTransactionStart: note('start'), afterTransactionCommit: note('commit') });
  await db.dataSource.manager.insert(Item, { name: 'a' });
  expect(events).toEqual([]);
  expect(await names()).toEqual(['a', 'old']);
});

test('destroy does not wait for a write that is blocked', async () => {
  const runner = await open();
  const other = await connect(db.url);
  await other.query('BEGIN; SELECT FROM item FOR UPDATE');
  const blocked = Promise.allSettled([runner.manager.update(Item, 1, { name: 'new' })]);
  await untilWaiting(other, 1);
  await db.dataSource.destroy();
  expect(await blocked).toMatchObject([{ status: 'rejected' }]);
  expect((await other.query('SELECT name FROM item')).rows).toEqual([{ name: 'old' }]);
  await other.end();
});

// Last, because it patches TypeORM for good.
test('under typeorm-transactional, a refused save takes with it all that ran beside it', async () => {
  initializeTransactionalContext({ storageDriver: StorageDriver.ASYNC_LOCAL_STORAGE });
  await open();
  const items = addTransactionalDataSource(db.dataSource).getRepository<any>(Item);
  let writes;
  const failing = runInTransaction(() =>
    Promise.all((writes = ['a', ' ', 'b', 'c'].map((name, at) => items[at % 2 ? 'insert' : 'save']({ name })))),
  );
  expect(await refused(failing)).toEqual(['name NotBlank']);
  await Promise.allSettled(writes);
  expect(await names()).toEqual(['old']);
});
