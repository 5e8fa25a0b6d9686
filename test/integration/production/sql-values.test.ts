import { Column, DeleteDateColumn, Entity, PrimaryGeneratedColumn, VirtualColumn } from 'typeorm';
import {
  Assert,
  Default,
  DefaultSequence,
  Exists,
  IsUnique,
  Max,
  Min,
  NotBlank,
  Size,
  Valid,
  defineGroup,
} from 'typeorm-constraints';
import { outcomesOf, raceAt } from '../../support/barrier';
import { refusal, refused, useHarness } from '../../support/data-source';

const db = useHarness();

class Prefs {
  @Min(1) size;
}

let unrelatedCalls = 0;

@Entity('part')
@Assert((part: any) => (unrelatedCalls++, part.name !== 'forbidden'), { code: 'Allowed' })
class Part {
  @PrimaryGeneratedColumn() id;
  @Column('text', { unique: true }) @NotBlank() @IsUnique() name;
  @Column('int', { default: 5 }) @Min(0) stock;
  @Column('text', { nullable: true }) @IsUnique({ scope: 'shelf' }) code;
  @Column('int', { default: 1 }) shelf;
  @Column('int', { nullable: true }) @Exists(() => Part) twin;
  @Column('jsonb', { nullable: true }) @Valid({ type: () => Prefs }) prefs;
  @Column('text', { nullable: true }) note;
  @DeleteDateColumn() deletedAt;
}

async function open() {
  const { manager } = await db.open([Part]);
  await manager.query(
    `INSERT INTO part (name, code, shelf, prefs) VALUES ('a', 'x', 1, '{"size": 1}'), ('b', 'x', 2, NULL)`,
  );
  return manager;
}
const state = () => db.dataSource.query('SELECT * FROM part ORDER BY id');
const update = (manager) => manager.createQueryBuilder().update(Part);

const BAD = {
  'an update with a parameter': [
    (m) =>
      update(m)
        .set({ stock: () => 'stock - :n' })
        .where({ id: 1 })
        .setParameter('n', 6)
        .execute(),
    'stock Min',
  ],
  'an update of several rows': [
    (m) =>
      update(m)
        .set({ stock: () => 'stock - 3 * id' })
        .execute(),
    'stock Min',
  ],
  'an insert': [(m) => m.insert(Part, [{ name: 'c' }, { name: () => `' '` }]), '[1] name NotBlank'],
  'an insert that ignores a row': [
    (m) =>
      m
        .createQueryBuilder()
        .insert()
        .into(Part)
        .values([{ name: 'a' }, { name: 'c', stock: () => '-1' }])
        .orIgnore()
        .execute(),
    'stock Min',
  ],
  'an upsert that inserts': [(m) => m.upsert(Part, { name: 'c', stock: () => '-1' }, ['name']), 'stock Min'],
  'an upsert that updates': [
    (m) => m.upsert(Part, [{ name: 'c' }, { name: 'a', stock: () => '-1' }], ['name']),
    '[1] stock Min',
  ],
  'a save of a new row': [
    (m) => m.save(Part, [{ name: 'c' }, { name: 'd', stock: () => '-1' }], { reload: false }),
    '[1] stock Min',
  ],
  'a save of a stored row': [(m) => m.save(Part, { id: 1, stock: () => 'stock - 6' }), 'stock Min'],
  'a key with an index': [(m) => m.update(Part, 1, { name: () => `'b'` }), 'name IsUnique'],
  'a key with none': [(m) => m.insert(Part, { name: 'c', code: () => `'x'` }), 'code IsUnique'],
  "a key's scope": [(m) => m.update(Part, 2, { shelf: () => 'shelf / 2' }), 'code IsUnique'],
  'a reference': [(m) => m.update(Part, 1, { twin: () => 'id * 9' }), 'twin Exists'],
  'a key inside JSON': [(m) => m.update(Part, 1, { prefs: () => `prefs || '{"size": 0}'` }), 'prefs.size Min'],
  'a class rule': [(m) => m.update(Part, 1, { name: () => `'forbidden'` }), 'Allowed'],
} as const;

describe.each(Object.entries(BAD))('SQL in %s', (_name, [write, violation]) => {
  test('is validated, and nothing is stored', async () => {
    const manager = await open();
    const before = await state();
    expect(await refused(write(manager))).toEqual([violation]);
    expect(await state()).toEqual(before);
  });

  test("leaves the caller's transaction usable", async () => {
    const manager = await open();
    const before = await state();
    await manager.transaction(async (inner) => {
      await inner.update(Part, 2, { note: 'before' });
      expect((await refusal(write(inner))).transactionAborted).toBe(false);
      await inner.update(Part, 1, { note: 'after' });
    });
    expect(await state()).toEqual([
      { ...before[0], note: 'after' },
      { ...before[1], note: 'before' },
    ]);
  });
});

test('a valid SQL value is evaluated once, and a rule that does not read it runs once', async () => {
  const manager = await open();
  await manager.query('CREATE SEQUENCE counter OWNED BY part.id');
  unrelatedCalls = 0;
  const next = () => `nextval('counter')`;
  const { affected, raw } = await update(manager).set({ stock: next }).execute();
  await manager.save(Part, { name: 'c', stock: next });
  expect([affected, raw, unrelatedCalls]).toEqual([2, [], 3]);
  expect(await db.column('SELECT stock FROM part ORDER BY stock')).toEqual([1, 2, 3]);
});

test('SQL that no rule reads costs nothing', async () => {
  @Entity('log')
  class Log {
    @PrimaryGeneratedColumn() id;
    @Column('text') @NotBlank() line;
    @Column('timestamptz') at;
  }
  const { manager } = await db.open([Log]);
  await manager.insert(Log, { line: 'a', at: new Date() });
  db.queries = [];
  await manager.insert(Log, { line: 'b', at: () => 'now()' });
  await manager.update(Log, 1, { at: () => 'now()' });
  expect(db.queries.map((sql) => sql.split(' ')[0])).toEqual(['INSERT', 'UPDATE']);
});

test('of racing decrements, only those that the stock covers are stored', async () => {
  const manager = await open();
  const take = () =>
    update(manager)
      .set({ stock: () => 'stock - :n' })
      .where({ id: 1 })
      .setParameter('n', 2)
      .execute();
  const outcomes = await raceAt(db.url, 'part', 4, () => outcomesOf([take(), take(), take(), take()]));
  expect(outcomes).toEqual(['Min', 'Min', 'stored', 'stored']);
  expect(await db.column('SELECT stock FROM part WHERE id = 1')).toEqual([1]);
});

test('of racing writes of one computed key with no index, one is stored', async () => {
  const manager = await open();
  const insert = (name) => manager.insert(Part, { name, code: () => `'new'` });
  const outcomes = await raceAt(db.url, 'part', 3, () => outcomesOf(['c', 'd', 'e'].map(insert)));
  expect(outcomes).toEqual(['IsUnique', 'IsUnique', 'stored']);
  expect(await db.column(`SELECT count(*)::int FROM part WHERE code = 'new'`)).toEqual([1]);
});

describe('many rows', () => {
  @Entity('cell')
  class Cell {
    @PrimaryGeneratedColumn() id;
    @Column('int') @Min(0) n;
  }
  async function fill() {
    const { manager } = await db.open([Cell]);
    await manager.query('INSERT INTO cell (n) SELECT generate_series(1, 2500)');
    return manager.createQueryBuilder();
  }

  test('are validated to the last one, and the result counts them all', async () => {
    const builder = (await fill()).update(Cell);
    expect(await refused(builder.set({ n: () => '2499 - n' }).execute())).toEqual(['n Min']);
    expect(await db.column('SELECT sum(n)::int FROM cell')).toEqual([(2500 * 2501) / 2]);
    expect(await builder.set({ n: () => '2500 - n' }).execute()).toMatchObject({ affected: 2500, raw: [] });
  });

  test('from a select are validated too', async () => {
    const insert: any = (await fill()).insert().into(Cell, ['n']).updateEntity(false);
    // TypeORM 0.3 cannot insert from a select.
    if (!insert.valuesFromSelect) return expect(insert.expressionMap.insertFromSelect).toBeUndefined();
    const from = (sql) => insert.valuesFromSelect((select) => select.select(sql).from(Cell, 'c')).execute();
    expect(await refused(from('2499 - c.n'))).toEqual(['n Min']);
    await from('2500 - c.n');
    expect(await db.column('SELECT count(*)::int FROM cell')).toEqual([5000]);
  });
});

describe("the caller's condition runs once", () => {
  test('so a queue hands out each job once', async () => {
    const manager = await open();
    const claim = () =>
      update(manager)
        .set({ note: 'taken', stock: () => 'stock - 1' })
        .where('id = (SELECT id FROM part WHERE note IS NULL ORDER BY random() LIMIT 1 FOR UPDATE SKIP LOCKED)')
        .returning('id')
        .execute();
    const claimed = await Promise.all([claim(), claim(), claim()]);
    expect(claimed.flatMap(({ raw }) => raw.map(({ id }) => id)).sort()).toEqual([1, 2]);
  });

  test.each([10, 1500])('for each of %i rows', async (count) => {
    const manager = await open();
    await manager.query(
      `INSERT INTO part (name) SELECT generate_series(3, ${count}); CREATE SEQUENCE calls OWNED BY part.id`,
    );
    expect((await update(manager).set({ stock: 1 }).where(`nextval('calls') > 0`).execute()).affected).toBe(count);
    expect(await db.column('SELECT last_value::int FROM calls')).toEqual([count]);
  });
});

describe('a computed column', () => {
  @Entity('line')
  @Assert((line: any) => line.siblings <= line.room, { uses: ['siblings', 'room'], path: 'room' })
  @Assert((line: any) => line.due > line.made, { uses: ['due', 'made'], path: 'due' })
  class Line {
    @PrimaryGeneratedColumn() id;
    @Column('int') price;
    @Column('int', { default: 1 }) quantity;
    @Column({ type: 'int', generatedType: 'STORED', asExpression: 'price * quantity', insert: false, update: false })
    @Max(100)
    total;
    @Column('int', { default: 9 }) room;
    @VirtualColumn({ type: 'int', query: () => 'SELECT count(*)::int FROM line' }) siblings;
    @Column('date', { default: '2999-01-01' }) due;
    @Column('date', { default: () => 'CURRENT_DATE' }) made;
    @Column('text', { nullable: true }) note;
  }

  test('is validated on each write that can change it', async () => {
    const { manager } = await db.open([Line]);
    await manager.save(Line, { price: 10 });
    expect(await refused(manager.insert(Line, { price: 101 }))).toEqual(['total Max']);
    expect(await refused(manager.save(Line, { price: 60, quantity: 2 }))).toEqual(['total Max']);
    expect(await refused(manager.save(Line, { id: 1, quantity: 11 }))).toEqual(['total Max']);
    expect(await refused(manager.update(Line, 1, { quantity: 11 }))).toEqual(['total Max']);
    expect(await refused(manager.increment(Line, { id: 1 }, 'quantity', 10))).toEqual(['total Max']);
    expect(await refused(manager.insert(Line, { price: 1, room: 1 }))).toEqual(['room Assert']);
    expect(await refused(manager.update(Line, 1, { room: 0 }))).toEqual(['room Assert']);
    expect(await refused(manager.insert(Line, { price: 1, due: '2000-01-01' }))).toEqual(['due Assert']);
    expect(await manager.query('SELECT total, room FROM line')).toEqual([{ total: 10, room: 9 }]);
    expect(await db.sentBy(() => manager.update(Line, 1, { note: 'a' }))).toHaveLength(1);
  });
});

test('a rule that reads SQL also sees the row as it was', async () => {
  @Entity('meter')
  class Meter {
    @PrimaryGeneratedColumn() id;
    @Column('int') reading;
  }
  Assert((meter: any, ctx) => !ctx.changed('reading') || meter.reading > (ctx.previous?.reading ?? 0))(Meter);
  const { manager } = await db.open([Meter]);
  await manager.insert(Meter, { reading: 4 });
  expect(await refused(manager.update(Meter, 1, { reading: () => 'reading / 2' }))).toEqual(['Assert']);
  await manager.update(Meter, 1, { reading: () => 'reading * 1' });
  await manager.update(Meter, 1, { reading: () => 'reading * 2' });
  expect(await db.column('SELECT reading FROM meter')).toEqual([8]);
});

test('a sequence that is chosen by an SQL value runs once that is known', async () => {
  const Strict = defineGroup('Strict');
  @Entity('post')
  @DefaultSequence((post: any) => (post.status === 'live' ? [Default, Strict] : [Default]))
  class Post {
    @PrimaryGeneratedColumn() id;
    @Column('text') status;
    @Column('text') @Size({ min: 3, groups: [Strict] }) title;
  }
  const { manager } = await db.open([Post]);
  await manager.insert(Post, { status: () => `'draft'`, title: 'a' });
  expect(await refused(manager.insert(Post, { status: () => `'live'`, title: 'a' }))).toEqual(['title Size']);
  expect(await db.column('SELECT status FROM post')).toEqual(['draft']);
});

describe('an upsert', () => {
  @Entity('meter')
  @Assert((meter: any, ctx) => !ctx.previous || meter.seq > (ctx.previous.seq as number), { code: 'Newer' })
  class Meter {
    @PrimaryGeneratedColumn() id;
    @Column('text', { unique: true }) ref;
    @Column('int', { name: 'seq WHERE due' }) seq;
    @Column('int') @Min(0) n;
  }

  test('is refused only for the updates that its condition lets through', async () => {
    const { manager } = await db.open([Meter]);
    await manager.insert(
      Meter,
      ['a', 'b'].map((ref) => ({ ref, seq: 5, n: 0 })),
    );
    const overwriteCondition = { where: 'meter."seq WHERE due" < EXCLUDED."seq WHERE due"' };
    const upsert = (rows) =>
      manager
        .createQueryBuilder()
        .insert()
        .into(Meter)
        .values(rows)
        .orUpdate(['seq WHERE due', 'n'], ['ref'], { overwriteCondition })
        .execute();
    expect(
      await refused(
        upsert([
          { ref: 'a', seq: 3, n: 1 },
          { ref: 'b', seq: 6, n: -1 },
        ]),
      ),
    ).toEqual(['[1] n Min']);
    await upsert([
      { ref: 'a', seq: 3, n: -1 },
      { ref: 'b', seq: 6, n: 2 },
    ]);
    expect(await db.column('SELECT n FROM meter ORDER BY id')).toEqual([0, 2]);
  });

  test('may use all the parameters that a statement can have', async () => {
    const { manager } = await db.open([Meter]);
    await manager.insert(Meter, { ref: '0', seq: 0, n: 0 });
    await manager.upsert(
      Meter,
      Array.from({ length: 65_535 / 3 }, (_, at) => ({ ref: String(at), seq: 1, n: 1 })),
      ['ref'],
    );
    expect(await db.column('SELECT sum(n)::int FROM meter')).toEqual([65_535 / 3]);
  });
});
