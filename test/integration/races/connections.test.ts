import { Column, Entity, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { Exists, IsUnique, NotBlank, defineConstraint } from 'typeorm-constraints';
import {
  StorageDriver,
  addTransactionalDataSource,
  initializeTransactionalContext,
  runInTransaction,
} from 'typeorm-transactional';
import { connect, outcomesOf } from '../../support/barrier';
import { refused, useHarness } from '../../support/data-source';
import { useDatabase } from '../../support/database';

const db = useHarness();
const replica = useDatabase();

const busy = new Set();
let overlaps = 0;
const NotReserved = defineConstraint({
  code: 'NotReserved',
  async validate(value: string, ctx) {
    if (busy.has(ctx.manager)) overlaps++;
    busy.add(ctx.manager);
    const [{ reserved }] = await ctx.manager.query(`SELECT $1 LIKE 'root%' AS reserved`, [value]);
    busy.delete(ctx.manager);
    return !reserved;
  },
});

@Entity('person')
class Person {
  @PrimaryGeneratedColumn() id;
  @Column('text') @NotBlank() @NotReserved() @IsUnique() name;
}

@Entity('post')
class Post {
  @PrimaryGeneratedColumn() id;
  @ManyToOne(() => Person) @Exists(() => Person) author;
}

const names = () => db.column('SELECT name FROM person ORDER BY name');

test('30 mixed writes at once on a pool of one all settle, and leave no transaction open', async () => {
  const people = (await db.open([Person], {}, { poolSize: 1 })).getRepository<any>(Person);
  await people.save({ name: 'first' });
  const writes = Array.from({ length: 5 }, (_, at) => [
    people.save({ name: `a${at}` }),
    people.insert({ name: 'same' }),
    people.save([{ name: 'root' }, { name: 'rooted' }]),
    people.update(1, { name: 'first' }),
    people.upsert({ name: ' ' }, ['id']),
    db.dataSource.transaction((manager) => manager.save(Person, { name: `b${at}` })),
  ]);
  expect(await outcomesOf(writes.flat())).toEqual([
    ...Array(4).fill('IsUnique'),
    ...Array(5).fill('NotBlank'),
    ...Array(5).fill('NotReserved,NotReserved'),
    ...Array(16).fill('stored'),
  ]);
  expect(await people.count()).toBe(12);
  expect(overlaps).toBe(0);
  const observer = await connect(db.url);
  const { rows } = await observer.query(
    `SELECT FROM pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in%'`,
  );
  await observer.end();
  expect(rows).toEqual([]);
});

test('of two saves of one new value that overlap in one transaction, one is stored', async () => {
  await db.open([Person]);
  const outcomes = await db.dataSource.transaction((manager) =>
    outcomesOf([
      manager.save(Person, { name: 'a' }),
      manager.save(Person, { name: 'a' }),
      manager.insert(Person, { name: 'a' }),
    ]),
  );
  expect(outcomes).toEqual(['IsUnique', 'IsUnique', 'stored']);
  expect(await names()).toEqual(['a']);
});

test("writes that listeners make are part of their parent's turn, and take turns with each other", async () => {
  await db.open([Person, Post], {}, { poolSize: 1 });
  const made = [];
  db.dataSource.subscribers.push({
    listenTo: () => Post,
    async beforeInsert({ manager }) {
      made.push(...(await outcomesOf([manager.save(Person, { name: 'log' })])));
    },
  });
  await db.dataSource.manager.save(Post, [{}, {}]);
  expect(made).toEqual(['stored', 'IsUnique']);
  expect(await names()).toEqual(['log']);
});

test('a transaction that was begun with raw SQL is not ended by a write in it', async () => {
  const runner = (await db.open([Person])).createQueryRunner();
  await runner.query('BEGIN');
  await runner.manager.insert(Person, { name: 'a' });
  expect(await refused(runner.manager.insert(Person, { name: 'a' }))).toEqual(['name IsUnique']);
  await runner.query('ROLLBACK');
  await runner.release();
  expect(await names()).toEqual([]);
});

test('under replication, checks go to the primary', async () => {
  const stale = await connect(replica.url);
  await stale.query('CREATE TABLE person (id int, name text)');
  await stale.end();
  const replication = { master: { url: db.url }, slaves: [{ url: replica.url }] };
  const { manager } = await db.open([Person, Post], {}, { url: undefined, replication });
  await manager.save(Person, { name: 'a' });
  expect(await manager.count(Person)).toBe(0);
  await manager.insert(Post, { author: { id: 1 } });
  expect(await refused(manager.insert(Person, { name: 'a' }))).toEqual(['name IsUnique']);
  expect(await db.validation.validate({ name: 'a' }, { as: Person })).toMatchObject([{ code: 'IsUnique' }]);
  expect(await names()).toEqual(['a']);
});

// Last, because it patches TypeORM for good.
test('under typeorm-transactional, a post refers to a person saved a moment before', async () => {
  initializeTransactionalContext({ storageDriver: StorageDriver.ASYNC_LOCAL_STORAGE });
  const dataSource = addTransactionalDataSource(await db.open([Person, Post], {}, { poolSize: 1 }));
  const [people, posts] = [dataSource.getRepository<any>(Person), dataSource.getRepository<any>(Post)];
  await runInTransaction(async () => {
    const { id } = await people.save({ name: 'a' });
    await posts.save({ author: { id } });
    await posts.createQueryBuilder().insert().values({ author: { id } }).execute();
    expect(await refused(people.insert({ name: 'a' }))).toEqual(['name IsUnique']);
    expect(await db.validation.validate({ name: 'a' }, { as: Person })).toMatchObject([{ code: 'IsUnique' }]);
  });
  const failing = runInTransaction(async () => {
    await people.save({ name: 'b' });
    await posts.save({ author: { id: 99 } });
  });
  expect(await refused(failing)).toEqual(['author Exists']);
  expect(await names()).toEqual(['a']);
  expect(await posts.count()).toBe(2);
});
