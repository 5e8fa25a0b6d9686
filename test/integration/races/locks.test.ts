import { Column, Entity, In, PrimaryGeneratedColumn } from 'typeorm';
import { Assert, Default, DefaultSequence, Exists, Immutable, IsUnique, Min, defineGroup } from 'typeorm-constraints';
import { connect, outcomesOf, raceAt, untilWaiting } from '../../support/barrier';
import { useHarness } from '../../support/data-source';

const db = useHarness();
const Late = defineGroup('Late');

@Entity('item')
@DefaultSequence([Default, Late])
class Item {
  @PrimaryGeneratedColumn() id;
  @Column('text', { nullable: true }) @IsUnique() name;
  @Column('text', { nullable: true }) @IsUnique({ groups: [Late] }) code;
}

@Entity('booking')
@Assert((booking: any) => booking.start < booking.end, { uses: ['start', 'end'], path: 'end' })
class Booking {
  @PrimaryGeneratedColumn() id;
  @Column('text', { unique: true, nullable: true }) room;
  @Column('text', { nullable: true }) @Immutable() guest;
  @Column('int') start;
  @Column('int') end;
  @Column('int', { default: 3 }) @Min(0) stock;
  @Column('int', { nullable: true }) @Exists(() => Item) itemId;
}

let items;
let bookings;
beforeEach(async () => {
  const dataSource = await db.open([Item, Booking], {}, { poolSize: 12 });
  [items, bookings] = [dataSource.getRepository(Item), dataSource.getRepository(Booking)];
});

const race = (table, ...writes) =>
  raceAt(db.url, table, writes.length, () => outcomesOf(writes.map((write) => write())));

/** Runs the work while another transaction, which has sent `sql`, keeps it waiting, and then ends that one with `last`. */
async function behind(sql, work, last = 'SELECT') {
  const other = await connect(db.url);
  try {
    await other.query(`BEGIN; ${sql}`);
    const outcome = outcomesOf([work()]);
    await untilWaiting(other, 1);
    await other.query(`${last}; COMMIT`);
    return (await outcome)[0];
  } finally {
    await other.end();
  }
}

test.each([
  ['save', (patch) => bookings.save({ id: 1, ...patch })],
  ['update', (patch) => bookings.update(1, patch)],
])('two racing edits by %s cannot together break a cross-field rule', async (_name, edit) => {
  await bookings.save({ start: 1, end: 10 });
  expect(
    await race(
      'booking',
      () => edit({ start: 8 }),
      () => edit({ end: 3 }),
    ),
  ).toEqual(['Assert', 'stored']);
  expect(await db.column('SELECT start < "end" FROM booking')).toEqual([true]);
});

test('a save is validated against what another transaction committed after TypeORM read the row', async () => {
  const booking = await bookings.save({ start: 1, end: 10 });
  expect(await behind('UPDATE booking SET "end" = 3', () => bookings.save({ ...booking, start: 8 }))).toBe('Assert');
  expect(await bookings.find()).toMatchObject([{ start: 1, end: 3 }]);
});

test('of ten racing decrements on a stock of 3, three succeed', async () => {
  await bookings.save({ start: 1, end: 2 });
  const outcomes = await race('booking', ...Array(10).fill(() => bookings.decrement({ id: 1 }, 'stock', 1)));
  expect(outcomes).toEqual([...Array(7).fill('Min'), ...Array(3).fill('stored')]);
  expect(await db.column('SELECT stock FROM booking')).toEqual([0]);
});

test('an update leaves alone a row that starts to match after the others were validated', async () => {
  await bookings.save({ start: 1, end: 10 });
  const sql = 'LOCK TABLE booking IN SHARE MODE; INSERT INTO booking (start, "end") VALUES (1, 2)';
  expect(await behind(sql, () => bookings.update({ start: 1 }, { start: 5 }))).toBe('stored');
  expect(await db.column('SELECT start FROM booking ORDER BY id')).toEqual([5, 1]);
});

test.each([
  [{ guest: 'bo' }, 'Immutable', 5],
  [{ guest: 'al' }, 'stored', 1],
])(
  'an upsert that meets a row inserted meanwhile is validated as the update that it is (%j)',
  async (values, outcome, start) => {
    const sql = `INSERT INTO booking (room, guest, start, "end") VALUES ('a', 'al', 5, 6)`;
    expect(await behind(sql, () => bookings.upsert({ room: 'a', start: 1, end: 2, ...values }, ['room']))).toBe(
      outcome,
    );
    expect(await bookings.find()).toMatchObject([{ guest: 'al', start }]);
  },
);

describe('beside a transaction that refers to the row, as a foreign key does', () => {
  const REFER = 'SELECT FROM booking FOR KEY SHARE';
  beforeEach(() => bookings.save({ room: 'a', start: 1, end: 10 }));

  test.each([
    ['an upsert', () => bookings.upsert({ room: 'a', start: 2, end: 10 }, ['room'])],
    ['a save of a new key', () => bookings.save({ id: 1, room: 'b', start: 2 })],
  ])('%s does not deadlock when that one updates it', async (_name, write) => {
    expect(await behind(REFER, write, 'UPDATE booking SET stock = 9')).toBe('stored');
    expect(await bookings.find()).toMatchObject([{ start: 2, stock: 9 }]);
  });

  test('a write that leaves the keys as they are does not wait', async () => {
    await db.dataSource.transaction(async (manager) => {
      await manager.query(REFER);
      await bookings.save({ id: 1, room: 'a', start: 2 });
      await bookings.update(1, { room: 'a', end: 3 });
    });
    expect(await bookings.find()).toMatchObject([{ start: 2, end: 3 }]);
  });
});

test('Exists with no foreign key waits for a delete that is under way', async () => {
  await items.save({ name: 'a' });
  expect(await behind('DELETE FROM item', () => bookings.save({ start: 1, end: 2, itemId: 1 }))).toBe('Exists');
  expect(await bookings.count()).toBe(0);
});

describe.each([
  ['with indexes', 'CREATE UNIQUE INDEX ON item (name); CREATE UNIQUE INDEX ON item (code)'],
  ['without indexes', 'SELECT'],
])('opposite batches do not deadlock %s', (_name, ddl) => {
  const keys = Array.from({ length: 300 }, (_, at) => `k${at}`);
  const saves = (list, options) => () =>
    items.save(
      list.map((name) => ({ name })),
      options,
    );
  const firstCodes = (outcomes) => outcomes.map((outcome) => outcome.split(',')[0]);

  beforeEach(() => db.dataSource.query(ddl));

  test.each([[{}], [{ chunk: 100 }]])('as new rows (%j)', async (options) => {
    expect(firstCodes(await race('item', saves(keys, options), saves(keys.toReversed(), options)))).toEqual([
      'IsUnique',
      'stored',
    ]);
    expect(await items.count()).toBe(keys.length);
  });

  test('where two steps lock the same values the other way round', async () => {
    const outcomes = await race(
      'item',
      () => items.save([{ name: 'a', code: 'b' }, {}]),
      () => items.save([{ name: 'b', code: 'a' }, {}]),
    );
    expect(outcomes).toEqual(['stored', 'stored']);
  });

  test('as edits', async () => {
    const rows = await saves(keys.slice(0, 20), {})();
    const edit = (list, suffix) => () => items.save(list.map(({ id, name }) => ({ id, name: name + suffix })));
    expect(await race('item', edit(rows, 'x'), edit(rows.toReversed(), 'y'))).toEqual(['stored', 'stored']);
    expect(await db.column('SELECT DISTINCT right(name, 1) FROM item')).toHaveLength(1);
  });
});

test('writers of different values do not wait for each other', async () => {
  await db.dataSource.transaction(async (manager) => {
    await manager.save(Item, { name: 'a' });
    await items.save({ name: 'b' });
  });
  expect(await items.countBy({ name: In(['a', 'b']) })).toBe(2);
});

test('50,000 keys in one transaction fit the lock table', async () => {
  await db.dataSource.transaction(async (manager) => {
    for (let start = 0; start < 50_000; start += 10_000) {
      const rows = Array.from({ length: 10_000 }, (_, at) => ({ name: `n${start + at}` }));
      await manager.createQueryBuilder().insert().into(Item).values(rows).updateEntity(false).execute();
    }
    const locks = await manager.query(
      `SELECT count(*)::int FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()`,
    );
    expect(locks).toEqual([{ count: 3 }]);
  });
  expect(await items.count()).toBe(50_000);
});
