import {
  ChildEntity,
  Column,
  Entity,
  Index,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
  Unique,
  VirtualColumn,
} from 'typeorm';
import { Assert, Exists, Immutable, IsUnique, Max, Min, NotNull, defineConstraint } from 'typeorm-constraints';
import { refused, useHarness } from '../support/data-source';

/** Rows whose result depends on other rows of the same write, or on what the database computes for them. */

const db = useHarness();
const open = async (...entities) => (await db.open(entities)).getRepository<any>(entities[0]);

test('a row that is saved twice in one call is validated as it will be after both', async () => {
  @Entity('c')
  @Assert((row: any) => row.low <= row.high, { uses: ['low', 'high'] })
  class Row {
    @PrimaryGeneratedColumn() id;
    @Column('int', { default: 1 }) low;
    @Column('int', { default: 10 }) high;
    @Column('text') @IsUnique({ scope: ['low'] }) name;
  }
  const rows = await open(Row);
  await rows.save([{ name: 'a' }, { name: 'b', low: 2 }]);
  const twice = (first, second) =>
    rows.save([
      { id: 1, ...first },
      { id: 1, ...second },
    ]);
  expect(await refused(twice({ low: 8 }, { high: 3 }))).toEqual(['[0] Assert', '[1] Assert']);
  expect(await refused(twice({ low: 2 }, { name: 'b' }))).toEqual(['[0] name IsUnique']);
  await twice({ name: 'x' }, { name: 'x' });
  expect(await rows.findOneBy({ id: 1 })).toEqual({ id: 1, low: 1, high: 10, name: 'x' });
});

test('Exists sees what the same save does to its target', async () => {
  @Entity('plan')
  class Plan {
    @PrimaryGeneratedColumn() id;
    @Column('boolean') active;
    @Column('text') region;
  }
  @Entity('account')
  class Account {
    @PrimaryGeneratedColumn() id;
    @ManyToOne(() => Plan, { cascade: true }) @Exists(() => Plan, { where: { active: true, region: 'eu' } }) plan;
  }
  const accounts = await open(Account, Plan);
  await db.dataSource.query(`INSERT INTO plan (active, region) VALUES (true, 'eu'), (false, 'eu'), (false, 'us')`);
  expect(await refused(accounts.save({ plan: { id: 1, active: false } }))).toEqual(['plan Exists']);
  expect(await refused(accounts.save({ plan: { id: 3, active: true } }))).toEqual(['plan Exists']);
  await accounts.save({ plan: { id: 2, active: true } });
  expect(await db.column('SELECT "planId" FROM account')).toEqual([2]);
});

test('a parent in the same insert is found in any spelling, but not where it may be ignored', async () => {
  @Entity('node')
  class Node {
    @PrimaryColumn('uuid') id;
    @Column('uuid', { nullable: true }) @Exists(() => Node) parentId;
    @Column('text', { nullable: true, unique: true }) name;
  }
  const nodes = await open(Node);
  const id = (letter) => `${letter.repeat(8)}-aaaa-4aaa-8aaa-aaaaaaaaaaaa`;
  await nodes.insert([
    { id: id('a'), name: 'x' },
    { id: id('b'), parentId: id('A') },
  ]);
  const ignoring = nodes
    .createQueryBuilder()
    .insert()
    .values([
      { id: id('c'), name: 'x' },
      { id: id('d'), parentId: id('c') },
    ])
    .orIgnore();
  expect(await refused(ignoring.execute())).toEqual(['[1] parentId Exists']);
  expect(await nodes.count()).toBe(2);
});

test("a cross-field rule sees a pending parent's id as present", async () => {
  @Entity('basket')
  class Basket {
    @PrimaryGeneratedColumn() id;
    @OneToMany(() => Line, (line) => line.basket, { cascade: true }) lines;
  }
  @Entity('line')
  @Assert((line: any) => (line.basketId == null) !== (line.note == null), { uses: ['basketId', 'note'] })
  class Line {
    @PrimaryGeneratedColumn() id;
    @ManyToOne(() => Basket, (basket) => basket.lines) basket;
    @Column('int', { nullable: true }) basketId;
    @Column('text', { nullable: true }) note;
  }
  const baskets = await open(Basket, Line);
  await baskets.save({ lines: [{}] });
  expect(await refused(baskets.save({ lines: [{ note: 'both' }] }))).toEqual(['lines[0] Assert']);
  expect(await db.column('SELECT "basketId" FROM line')).toEqual([1]);
});

describe('an upsert', () => {
  test('that overwrites the discriminator is validated as the new class', async () => {
    @Entity('shape')
    @TableInheritance({ column: { type: 'text', name: 'kind' } })
    class Shape {
      @PrimaryGeneratedColumn() id;
      @Column('text', { unique: true }) name;
    }
    @ChildEntity('dot')
    class Dot extends Shape {}
    @ChildEntity('circle')
    class Circle extends Shape {
      @Column('int') @NotNull() radius;
    }
    const circles = await open(Circle, Dot, Shape);
    await circles.manager.save(Dot, { name: 'a' });
    const upsert = (values, overwrite) =>
      circles.createQueryBuilder().insert().values(values).orUpdate(overwrite, ['name']).execute();
    expect(await refused(upsert({ name: 'a', radius: 1 }, ['kind']))).toEqual(['radius NotNull']);
    expect(await db.column('SELECT kind FROM shape')).toEqual(['dot']);
  });

  @Entity('visit')
  @Unique(['page', 'day'])
  @Index(['code'], { unique: true, where: 'hits < 100' })
  @Index(['code'], { unique: true, where: 'hits >= 100' })
  class Visit {
    @PrimaryGeneratedColumn() id;
    @Column('text') page;
    @Column('date', { default: () => `make_date(2030, 1, 1)` }) day;
    @Column('text', { nullable: true }) @Immutable() code;
    @Column('text', { default: () => `'web'` }) @Immutable() source;
    @Column('int') @Min(0) hits;
  }

  test('whose conflict key the database computes finds its rows, and validates them as updates', async () => {
    const visits = await open(Visit);
    const upsert = (...rows) => visits.upsert(rows, ['page', 'day']);
    await upsert({ page: 'a', hits: 1, code: 'a' }, { page: 'b', hits: 1, code: 'b' });
    await upsert(
      { page: 'b', hits: 2, code: 'b' },
      { page: 'c', hits: 2, code: 'c', source: 'app' },
      { page: 'a', hits: 2, code: 'a' },
    );
    const day = () => `'2030-01-01'`;
    expect(await refused(upsert({ page: 'd', hits: 3, code: 'd' }, { page: 'a', day, hits: 3, code: 'x' }))).toEqual([
      '[1] code Immutable',
    ]);
    expect(await db.column('SELECT page || hits FROM visit ORDER BY 1')).toEqual(['a2', 'b2', 'c2']);
  });

  test('picks no wrong one of two partial indexes', async () => {
    const visits = await open(Visit);
    await visits.insert([
      { page: 'a', hits: 1, code: 'x', source: 'low' },
      { page: 'b', hits: 100, code: 'x', source: 'high' },
    ]);
    for (const [page, hits, source, indexPredicate] of [
      ['a', 2, 'low', 'hits < 100'],
      ['b', 200, 'high', 'hits >= 100'],
    ]) {
      await visits.upsert({ page, hits, source, code: 'x' }, { conflictPaths: ['code'], indexPredicate });
    }
    expect(await db.column('SELECT hits FROM visit ORDER BY 1')).toEqual([2, 200]);
  });

  test('whose rows cannot be told apart is a definition error', async () => {
    const visits = await open(Visit);
    await visits.insert({ page: 'a', hits: 1 });
    const rows = [1, 2].map((day) => ({ page: 'a', hits: 5, day: () => `make_date(2030, 1, ${day})` }));
    await expect(visits.upsert(rows, ['page', 'day'])).rejects.toMatchObject({ code: 'UNSUPPORTED_WRITE' });
    expect(await db.column('SELECT hits FROM visit')).toEqual([1]);
  });
});

test('a key with no index, whose scope only the database knows, is a definition error', async () => {
  @Entity('entry')
  class Entry {
    @PrimaryGeneratedColumn() id;
    @Column('text') @IsUnique({ scope: ['day'] }) name;
    @Column('date', { default: () => `date_trunc('day', now())` }) day;
  }
  const entries = await open(Entry);
  await expect(entries.save({ name: 'a' })).rejects.toMatchObject({ code: 'MISSING_INDEX' });
  await entries.save({ name: 'a', day: '2030-01-01' });
  expect(await entries.count()).toBe(1);
});

test('the old value of a generated column, and a virtual one, do not refuse a save', async () => {
  @Entity('box')
  @Assert((box: any) => box.side !== 50)
  class Box {
    @PrimaryGeneratedColumn() id;
    @Column('int') side;
    @Column('int', { generatedType: 'STORED', asExpression: 'side * 2', insert: false, update: false }) @Max(10) twice;
    @VirtualColumn({ type: 'int', query: () => 'SELECT 1' }) one;
  }
  const boxes = await open(Box);
  await db.dataSource.query('INSERT INTO box (side) VALUES (50)');
  await boxes.save(await boxes.findOneBy({ id: 1 }));
  await boxes.save({ id: 1, side: 1 });
  expect(await db.column('SELECT twice FROM box')).toEqual([2]);
});

test('a rule that hides its ctx cannot read a stored row that was not fetched', async () => {
  const Rising = defineConstraint({
    code: 'Rising',
    validate: (value, ctx: any = {}) => value >= (ctx.previous?.level ?? 0),
  });
  @Entity('gauge')
  class Gauge {
    @PrimaryGeneratedColumn() id;
    @Column('int') @Rising() level;
  }
  const gauges = await open(Gauge);
  await gauges.save({ level: 5 });
  await expect(gauges.update(1, { level: 1 })).rejects.toMatchObject({ code: 'STORED_ROW_NOT_READ' });
  expect(await db.column('SELECT level FROM gauge')).toEqual([5]);
});

test("a builder's after-listeners see its rows from other connections, as without validation", async () => {
  @Entity('tag')
  class Tag {
    @PrimaryGeneratedColumn() id;
    @Column('text') @IsUnique() name;
  }
  const tags = await open(Tag);
  const seen = [];
  const look = async () => void seen.push(...(await db.column('SELECT name FROM tag FOR UPDATE NOWAIT')));
  db.dataSource.subscribers.push({ afterInsert: look, afterUpdate: look });
  await tags.insert({ name: 'a' });
  await tags.update(1, { name: 'b' });
  expect(seen).toEqual(['a', 'b']);
});
