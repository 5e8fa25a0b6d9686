import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { Assert, Commit, Immutable, IsUnique, Min, defineConstraint, withValidation } from 'typeorm-constraints';
import { refused, useHarness } from '../support/data-source';

const db = useHarness();

let seen = [];
const Balanced = defineConstraint({
  code: 'Balanced',
  database: true,
  async validate(entry: Entry, ctx) {
    seen.push({ id: entry.id, amount: entry.amount, operation: ctx.operation, ...ctx.context });
    const [{ sum }] = await ctx.manager.query('SELECT sum(amount)::int FROM entry WHERE ledger = $1', [entry.ledger]);
    return sum === 0;
  },
});

@Entity('entry')
@Balanced({ groups: [Commit] })
class Entry {
  @PrimaryGeneratedColumn() id;
  @Column('int', { default: 1 }) ledger;
  @Column('int') amount;
}

const amounts = () => db.column('SELECT amount FROM entry ORDER BY id');
const inTransaction = (work) => db.dataSource.transaction(work);

beforeEach(async () => {
  await db.open([Entry], {}, { poolSize: 1 });
  seen = [];
});

test('a ledger may be out of balance until the commit, when each row is validated once in its final state', async () => {
  await inTransaction(async (manager) => {
    await manager.save(Entry, { amount: 5 });
    await withValidation({ context: { user: 'ada' } }, () => manager.insert(Entry, { amount: -3 }));
    await manager.update(Entry, { amount: 5 }, { amount: () => 'amount * 3 / 5' });
    expect(seen).toEqual([]);
  });
  expect(seen).toEqual([
    { id: 1, amount: 3, operation: 'create' },
    { id: 2, amount: -3, operation: 'create', user: 'ada' },
  ]);
  expect(await amounts()).toEqual([3, -3]);
});

test('a write outside a transaction gets one, which a violation rolls back', async () => {
  const entries = db.dataSource.getRepository<any>(Entry);
  await entries.save([{ amount: 1 }, { amount: -1 }]);
  for (const write of [
    () => entries.save({ amount: 1 }),
    () => entries.save({ amount: 1 }, { transaction: false, reload: false }),
    () => entries.save({ id: 1, amount: 2 }),
    () => entries.insert({ amount: 1 }),
    () =>
      entries.createQueryBuilder().insert().values({ amount: 1 }).updateEntity(false).useTransaction(true).execute(),
    () => entries.update(1, { amount: 2 }),
    () => entries.increment({ id: 1 }, 'amount', 1),
    () => entries.upsert({ amount: 1 }, ['id']),
  ]) {
    expect(await refused(write())).toEqual(['Balanced']);
    expect(await amounts()).toEqual([1, -1]);
  }
});

test('a result shows nothing of how the rows are tracked', async () => {
  const entries = db.dataSource.getRepository<any>(Entry);
  expect((await entries.insert({ amount: 0 })).raw).toEqual([{ id: 1, ledger: 1 }]);
  expect(await entries.update(1, { ledger: 2 })).toMatchObject({ raw: [], affected: 1 });
  expect((await entries.createQueryBuilder().update().set({ ledger: 3 }).returning('ledger').execute()).raw).toEqual([
    { ledger: 3 },
  ]);
});

test('a savepoint that rolls back takes its rows with it, and one that is released keeps them', async () => {
  await db.dataSource.query('INSERT INTO entry (ledger, amount) VALUES (9, 1)');
  await inTransaction(async (manager) => {
    const undone = manager.transaction(async (inner) => {
      await inner.transaction((innermost) => innermost.update(Entry, 1, { amount: 2 }));
      throw new Error('undo');
    });
    await expect(undone).rejects.toThrow('undo');
    await manager.transaction((inner) => inner.save(Entry, { amount: 4 }));
    await expect(manager.transaction(() => Promise.reject(new Error('undo')))).rejects.toThrow('undo');
    await manager.save(Entry, { amount: -4 });
  });
  expect(seen.map(({ amount }) => amount)).toEqual([4, -4]);
  expect(await amounts()).toEqual([1, 4, -4]);
});

test('a row that is removed again, or written with skip, is not validated', async () => {
  await inTransaction(async (manager) => {
    await manager.remove(Entry, await manager.save(Entry, { amount: 1 }));
    await withValidation({ skip: true }, () => manager.save(Entry, { amount: 2 }));
  });
  expect(await amounts()).toEqual([2]);
});

test('after a refused manual commit the transaction is over, and the connection starts afresh', async () => {
  const runner = db.dataSource.createQueryRunner();
  await runner.startTransaction();
  await runner.manager.save(Entry, { amount: 1 });
  expect(await refused(runner.commitTransaction())).toEqual(['Balanced']);
  expect(await runner.query('SELECT * FROM entry')).toEqual([]);
  await runner.rollbackTransaction();
  await runner.manager.save(Entry, { amount: 0 });
  await runner.release();
  expect(await amounts()).toEqual([0]);
});

test('what another subscriber writes just before the commit is validated too', async () => {
  db.dataSource.subscribers.push({
    beforeTransactionCommit: async ({ manager }) => void (await manager.insert(Entry, { amount: 1 })),
  });
  expect(await refused(inTransaction(async () => undefined))).toEqual(['Balanced']);
  expect(await amounts()).toEqual([]);
});

test('in a transaction that raw SQL began, whose commit cannot be seen, the write is refused', async () => {
  const runner = db.dataSource.createQueryRunner();
  await runner.query('BEGIN');
  await expect(runner.manager.insert(Entry, { amount: 1 })).rejects.toMatchObject({ code: 'FOREIGN_TRANSACTION' });
  await runner.query('COMMIT');
  await runner.release();
  expect(await amounts()).toEqual([]);
});

test('a collection that a rule names is read for it, and built-in rules work', async () => {
  @Entity('ledger')
  @Assert((ledger: Ledger) => ledger.lines.reduce((sum, line) => sum + line.amount, 0) === 0, {
    groups: [Commit],
    uses: ['lines'],
  })
  class Ledger {
    @PrimaryGeneratedColumn() id;
    @Column('int') @IsUnique({ groups: [Commit] }) @Min(1, { groups: [Commit] }) place;
    @OneToMany(() => Line, (line) => line.ledger, { cascade: true }) lines;
  }
  @Entity('line')
  class Line {
    @PrimaryGeneratedColumn() id;
    @Column('int') amount;
    @ManyToOne(() => Ledger, (ledger) => ledger.lines) ledger;
  }
  const ledgers = (await db.open([Ledger, Line])).getRepository<any>(Ledger);
  await ledgers.save([{ place: 1, lines: [{ amount: 2 }, { amount: -2 }] }, { place: 2 }]);
  expect(await refused(ledgers.save({ place: 0, lines: [{ amount: 2 }] }))).toEqual(['place Min', 'Assert']);
  expect(await refused(ledgers.save({ id: 1, lines: [{ id: 1 }] }))).toEqual(['Assert']);
  expect(await refused(ledgers.save({ id: 1, lines: [{ id: 1, amount: 3 }, { id: 2 }] }))).toEqual(['Assert']);
  expect(await refused(ledgers.update(1, { place: 2 }))).toEqual(['place IsUnique']);
  await inTransaction(async (manager) => {
    await manager.update(Ledger, 1, { place: 2 });
    await manager.update(Ledger, 2, { place: 1 });
  });
  expect(await db.column('SELECT place FROM ledger ORDER BY id')).toEqual([2, 1]);
  expect(await db.column('SELECT amount FROM line WHERE "ledgerId" = 1 ORDER BY id')).toEqual([2, -2]);
});

test('a rule that has nothing to validate at commit is found at install', async () => {
  @Entity()
  class Note {
    @PrimaryGeneratedColumn() id;
    @Column('text') @Immutable({ groups: [Commit] }) text;
  }
  await expect(db.open([Note])).rejects.toThrow(/Note\.text: @Immutable runs at commit.*Create or Update/);
});
