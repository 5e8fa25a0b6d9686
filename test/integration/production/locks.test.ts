import { Column, DeleteDateColumn, Entity, PrimaryGeneratedColumn } from 'typeorm';
import type { QueryRunner } from 'typeorm';
import { Exists, IsUnique } from 'typeorm-constraints';
import { connect, outcomesOf, raceAt, untilWaiting } from '../../support/barrier';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

@Entity('tag')
class Tag {
  @PrimaryGeneratedColumn() id;
  @Column('text') @IsUnique() name;
}

const tags = (prefix: string, length: number) => Array.from({ length }, (_, at) => ({ name: `${prefix}${at}` }));

async function begin(level?: 'REPEATABLE READ' | 'SERIALIZABLE'): Promise<QueryRunner> {
  const runner = db.dataSource.createQueryRunner();
  await runner.startTransaction(level);
  return runner;
}

/** Starts the work, and comes back once this many connections wait for a lock. */
async function blocked(work: Promise<unknown>, count = 1) {
  const outcome = outcomesOf([work]).then(([only]) => only);
  const watcher = await connect(db.url);
  await untilWaiting(watcher, count).finally(() => watcher.end());
  return { outcome };
}

const ADVISORY = `SELECT count(*)::int FROM pg_locks WHERE locktype = 'advisory'
  AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

describe('a key with no index', () => {
  beforeEach(() => db.open([Tag]));

  test('open transactions with a hundred different values each do not wait', async () => {
    const [first, second] = [await begin(), await begin()];
    for (const half of ['a', 'b']) {
      await first.manager.insert(Tag, tags(`x${half}`, 50));
      await second.manager.insert(Tag, tags(`y${half}`, 50));
    }
    await Promise.all([first.commitTransaction(), second.commitTransaction()]);
    expect(await db.dataSource.manager.count(Tag)).toBe(200);
  });

  test('three transactions that outgrow their budgets run one after the other', async () => {
    const runners = [await begin(), await begin(), await begin()];
    for (const [at, { manager }] of runners.entries()) await manager.insert(Tag, { name: `first${at}` });
    const finish = async (runner: QueryRunner, at: number) => {
      await runner.manager.insert(Tag, tags(`${at}-`, 300));
      await runner.manager.save(Tag, tags(`${at}+`, 4), { chunk: 2 });
      await runner.commitTransaction();
    };
    expect(await outcomesOf(runners.map(finish))).toEqual(['stored', 'stored', 'stored']);
    expect(await db.column(ADVISORY)).toEqual([0]);
  });

  test('a transaction past its budget waits for one that has the same value, and for no other', async () => {
    const [small, large] = [await begin(), await begin()];
    await small.manager.insert(Tag, { name: 'b7' });
    await large.manager.insert(Tag, { name: 'first' });
    await large.manager.insert(Tag, tags('a', 300));
    const { outcome } = await blocked(large.manager.insert(Tag, tags('b', 300)));
    await small.commitTransaction();
    expect(await outcome).toBe('IsUnique');
    await large.commitTransaction();
    expect(await db.dataSource.manager.count(Tag)).toBe(302);
  });

  test.each([
    ['with its first write', 0],
    ['later', 1],
  ])('a transaction that got past its budget %s holds values that have no lock', async (_name, earlier) => {
    const large = await begin();
    if (earlier) await large.manager.insert(Tag, { name: 'first' });
    await large.manager.insert(Tag, tags('a', 300));
    const { outcome } = await blocked(db.dataSource.manager.insert(Tag, { name: 'a7' }));
    // Its own lock must not stop it, though another now waits for that lock.
    await large.manager.insert(Tag, { name: 'last' });
    await large.commitTransaction();
    expect(await outcome).toBe('IsUnique');
    expect(await db.dataSource.manager.countBy(Tag, { name: 'a7' })).toBe(1);
  });

  test('a small batch and a large one in opposite orders do not deadlock', async () => {
    const { manager } = db.dataSource;
    const outcomes = await raceAt(db.url, 'tag', 2, () =>
      outcomesOf([
        manager.save(Tag, tags('a', 40).toReversed()),
        manager.transaction((inner) => inner.save(Tag, tags('a', 400), { chunk: 10 })),
      ]),
    );
    expect(outcomes.map((outcome) => outcome.split(',')[0])).toEqual(['IsUnique', 'stored']);
  });

  test('single writes stay within one budget, and a savepoint gives back what it spent', async () => {
    await db.dataSource.transaction(async (manager) => {
      await manager.query('SAVEPOINT attempt');
      await manager.insert(Tag, tags('a', 250));
      await manager.query('ROLLBACK TO SAVEPOINT attempt');
      await manager.insert(Tag, tags('b', 250));
      await db.dataSource.manager.insert(Tag, { name: 'beside' });
      for (const tag of tags('c', 30)) await manager.insert(Tag, tag);
      expect(await db.column(ADVISORY)).toEqual([258]);
    });
  });

  test("a write passes the application's own locks on the table's oid and on small numbers", async () => {
    await db.dataSource.transaction(async (manager) => {
      await manager.query(`SELECT pg_advisory_xact_lock('tag'::regclass::int, n), pg_advisory_xact_lock(n)
        FROM generate_series(0, 520) n`);
      await db.dataSource.manager.save(Tag, tags('a', 4), { chunk: 2 });
    });
    expect(await db.dataSource.manager.count(Tag)).toBe(4);
  });
});

test('a type that has no hash is still locked', async () => {
  @Entity('price')
  class Price {
    @PrimaryGeneratedColumn() id;
    @Column('money') @IsUnique() amount;
  }
  const { manager } = await db.open([Price]);
  const write = (amount: string) => manager.insert(Price, { amount });
  expect(await raceAt(db.url, 'price', 2, () => outcomesOf([write('1'), write('1.00')]))).toEqual([
    'IsUnique',
    'stored',
  ]);
});

describe('one name across two tables', () => {
  @Entity('person')
  class Person {
    @PrimaryGeneratedColumn() id;
    @Column('text', { unique: true }) @IsUnique({ entity: () => Team, column: 'handle', ignoreCase: true }) login;
  }
  @Entity('team')
  class Team {
    @PrimaryGeneratedColumn() id;
    @Column('varchar', { unique: true }) @IsUnique({ entity: () => Person, column: 'login', ignoreCase: true }) handle;
  }
  beforeEach(() => db.open([Person, Team]));

  test('holds under a race, and lets other names pass', async () => {
    const { manager } = db.dataSource;
    await manager.insert(Team, { handle: 'old' });
    const first = await begin();
    await first.manager.insert(Person, { login: 'ann' });
    await manager.insert(Team, { handle: 'bob' });
    const { outcome } = await blocked(manager.update(Team, 1, { handle: 'Ann' }));
    await first.commitTransaction();
    expect(await outcome).toBe('IsUnique');
    expect(await db.column('SELECT handle FROM team ORDER BY id')).toEqual(['old', 'bob']);
  });

  test('is refused under REPEATABLE READ, and left to PostgreSQL under SERIALIZABLE', async () => {
    const write = (level) => db.dataSource.transaction(level, (manager) => manager.insert(Person, { login: 'ann' }));
    await expect(write('REPEATABLE READ')).rejects.toThrow(/shares its values with Team.*READ COMMITTED/);
    await write('SERIALIZABLE');
    expect(await db.column('SELECT login FROM person')).toEqual(['ann']);
  });
});

describe('Exists with no foreign key', () => {
  @Entity('post')
  class Post {
    @PrimaryGeneratedColumn() id;
    @Column('text', { default: 'a' }) code;
    @Column('int', { default: 0 }) replies;
    @DeleteDateColumn() deleted;
  }
  @Entity('reply')
  class Reply {
    @PrimaryGeneratedColumn() id;
    @Column('int', { nullable: true }) @Exists(() => Post) postId;
    @Column('text', { nullable: true }) @Exists(() => Post, { column: 'code', withDeleted: true }) code;
  }
  beforeEach(async () => (await db.open([Post, Reply])).query(`INSERT INTO post (code) VALUES ('a'), ('b')`));

  test('two transactions add a child and then count it on the parent', async () => {
    const [first, second] = [await begin(), await begin()];
    const count = async (runner: QueryRunner) => {
      await runner.manager.increment(Post, { id: 1 }, 'replies', 1);
      await runner.commitTransaction();
    };
    await first.manager.insert(Reply, { postId: 1 });
    const { outcome } = await blocked(second.manager.insert(Reply, { postId: 1 }).then(() => count(second)));
    await count(first);
    expect(await outcome).toBe('stored');
    expect(await db.column('SELECT replies FROM post WHERE id = 1')).toEqual([2]);
  });

  test('batches that refer to the same rows in opposite orders do not deadlock', async () => {
    const holder = await begin();
    await holder.query('SELECT FROM post FOR UPDATE');
    const write = (ids: number[]) =>
      db.dataSource.transaction((manager) =>
        manager.insert(
          Reply,
          ids.map((postId) => ({ postId })),
        ),
      );
    const { outcome } = await blocked(Promise.all([write([1, 2]), write([2, 1])]), 2);
    await holder.commitTransaction();
    expect(await outcome).toBe('stored');
  });

  test.each([
    ['no index', 'SELECT'],
    ['an index over the condition', 'CREATE UNIQUE INDEX ON post (id, deleted)'],
  ])('a soft delete by raw SQL waits for the commit, with %s', async (_name, ddl) => {
    await db.dataSource.query(ddl);
    const first = await begin();
    await first.manager.insert(Reply, { postId: 1 });
    const { outcome } = await blocked(db.dataSource.query('UPDATE post SET deleted = now()'));
    await first.commitTransaction();
    expect(await outcome).toBe('stored');
  });

  test('with an index over the condition, referring transactions do not wait for each other', async () => {
    await db.dataSource.query('CREATE UNIQUE INDEX ON post (id, deleted)');
    const [first, second] = [await begin(), await begin()];
    for (const { manager } of [first, second]) await manager.insert(Reply, { postId: 1 });
    await first.manager.increment(Post, { id: 1 }, 'replies', 1);
    await Promise.all([first.commitTransaction(), second.commitTransaction()]);
    expect(await db.dataSource.manager.count(Reply)).toBe(2);
  });

  test('a unique index with an expression does not make a column a key', async () => {
    await db.dataSource.query('CREATE UNIQUE INDEX ON post (code, lower(code))');
    const first = await begin();
    await first.query(`UPDATE post SET code = 'c' WHERE id = 1`);
    const { outcome } = await blocked(db.dataSource.manager.insert(Reply, { code: 'a' }));
    await first.commitTransaction();
    expect(await outcome).toBe('Exists');
    expect(await refused(db.dataSource.manager.insert(Reply, { code: 'a' }))).toEqual(['code Exists']);
    expect(await db.dataSource.manager.count(Reply)).toBe(0);
  });
});
