import { Assert, Commit, NoOverlap } from 'typeorm-constraints';
import { refusal, refused, useHarness } from '../../support/data-source';
import { auditOf, deletedAt, entity, mistakeOf, optional, withRules } from './support';

const db = useHarness();

const columns = { room: optional('int'), start: optional('int'), end: optional('int'), deletedAt };
const booking = entity('booking', {
  ...columns,
  code: { type: 'text', unique: true, nullable: true },
  cancelled: { type: 'boolean', default: false },
});
const OPTIONS = { from: 'start', to: 'end', scope: ['room'], where: { cancelled: false } };

const bookings = () => db.dataSource.getRepository(booking);
const stored = () =>
  db.column(
    `SELECT concat(room, ' ', start, '-', "end") FROM booking WHERE NOT cancelled AND "deletedAt" IS NULL ORDER BY id`,
  );

/** Runs the repair that `check` gives. */
async function repair() {
  const [{ code, fix }, ...others] = await db.validation.check();
  expect([code, others]).toEqual(['MISSING_EXCLUSION', []]);
  await db.dataSource.query(fix.split('; then')[0]);
  expect(await db.validation.check()).toEqual([]);
}

describe.each([
  ['by locks', false],
  ['by the exclusion constraint that check asks for', true],
])('held %s', (_name, isBacked) => {
  const START = ['1 10-20', '1 20-30', '2 10-20'];

  beforeEach(async () => {
    await db.open([booking], withRules(booking, NoOverlap(OPTIONS)));
    if (isBacked) await repair();
    await db.dataSource.query(`INSERT INTO booking (code, room, start, "end", cancelled, "deletedAt") VALUES
      ('a', 1, 10, 20, false, NULL), ('b', 1, 20, 30, false, NULL), ('c', 2, 10, 20, false, NULL),
      ('d', 1, 15, 25, true, NULL), ('e', 1, 15, 25, false, now())`);
  });

  test.each(
    Object.entries({
      save: () => bookings().save({ room: 1, start: 19, end: 20 }),
      'save of a stored row': () => bookings().save({ id: 1, end: 21 }),
      'insert with an open end': () => bookings().insert({ room: 1, start: 29 }),
      'insert with an open start': () => bookings().insert({ room: 1, end: 11 }),
      'update of the scope': () => bookings().update({ room: 2 }, { room: 1 }),
      'update of where': () => bookings().update({ cancelled: true }, { cancelled: false }),
      'SQL value': () => bookings().update(2, { start: () => 'start / 2' }),
      increment: () => bookings().increment({ id: 1 }, 'end', 1),
      'upsert that inserts': () => bookings().upsert({ code: 'z', room: 2, start: 0, end: 99 }, ['code']),
      'upsert that updates': () => bookings().upsert({ code: 'c', room: 1 }, ['code']),
      restore: () => bookings().restore(5),
      recover: () => bookings().recover({ id: 5 }),
    }),
  )('it holds on %s', async (_write, write) => {
    expect(await refused(write())).toEqual(['start NoOverlap']);
    expect(await stored()).toEqual(START);
  });

  test('ranges may touch or be empty, and other scopes, cancelled rows and rows with no room do not count', async () => {
    await bookings().insert([
      { room: 1, start: 30 },
      { room: 1, end: 10 },
      { room: 1, start: 15, end: 15 },
      { room: 3, start: 10, end: 20 },
      { room: 1, start: 10, end: 20, cancelled: true },
      { start: 10, end: 20 },
      { start: 10, end: 20 },
    ]);
    expect(await bookings().count()).toBe(11);
  });

  test('of two rows of a batch, the later is refused, and the transaction stays usable', async () => {
    await db.dataSource.transaction(async (manager) => {
      const rows = [
        { room: 3, start: 5, end: 9 },
        { room: 4, start: 1, end: 6 },
        { room: 3, start: 1, end: 6 },
      ];
      expect(await refused(manager.insert(booking, rows))).toEqual(['[2] start NoOverlap']);
      expect(await refused(manager.save(booking, rows))).toEqual(['[2] start NoOverlap']);
      expect(await refused(manager.save(booking, rows, { chunk: 1 }))).toEqual(['[2] start NoOverlap']);
      await manager.insert(booking, rows[1]);
    });
    expect(await stored()).toEqual([...START, '4 1-6']);
  });

  test('a range that ends before it starts is refused in words of its own', async () => {
    const { violations } = await refusal(
      bookings().insert([
        { room: 3, start: 1, end: 2 },
        { room: 3, start: 9, end: 8 },
      ]),
    );
    expect(violations).toMatchObject([
      { index: 1, path: 'start', code: 'NoOverlap', message: 'must not end before it starts' },
    ]);
    expect(await refused(bookings().insert({ room: null, start: 2, end: 1 }))).toEqual(['start NoOverlap']);
    expect(await refused(bookings().decrement({ id: 3 }, 'end', 11))).toEqual(['start NoOverlap']);
    expect(await stored()).toEqual(START);
  });

  test('validate compares an object with the other rows', async () => {
    const check = async (values) => (await db.validation.validate(values, { as: booking })).map(({ code }) => code);
    expect(await check({ room: 1, start: 25, end: 35 })).toEqual(['NoOverlap']);
    expect(await check({ id: 2, start: 25, end: 35 })).toEqual([]);
    expect(await check({ id: 2, start: 15 })).toEqual(['NoOverlap']);
    expect(await check({ room: 9, start: 2, end: 1 })).toEqual(['NoOverlap']);
  });

  test('under REPEATABLE READ it takes the constraint', async () => {
    const insert = (start) =>
      db.dataSource.transaction('REPEATABLE READ', (manager) => manager.insert(booking, { room: 2, start }));
    if (isBacked) expect(await refused(insert(19))).toEqual(['start NoOverlap']);
    else expect(await mistakeOf(insert(19))).toMatch(/^UNSUPPORTED_WRITE .* EXCLUDE USING gist/);
    expect(await stored()).toEqual(START);
  });
});

test('one save swaps two ranges, and one update shifts them all', async () => {
  await db.open([booking], withRules(booking, NoOverlap(OPTIONS)));
  await bookings().insert([
    { room: 1, start: 1, end: 2 },
    { room: 1, start: 2, end: 3 },
  ]);
  await bookings().save([
    { id: 1, start: 2, end: 3 },
    { id: 2, start: 1, end: 2 },
  ]);
  await bookings().update({ room: 1 }, { start: () => 'start + 1', end: () => '"end" + 1' });
  expect(await stored()).toEqual(['1 3-4', '1 2-3']);
});

test.each([false, true])('with the group Commit, a transaction swaps two ranges (constraint: %s)', async (isBacked) => {
  await db.open([booking], withRules(booking, NoOverlap({ ...OPTIONS, groups: [Commit], path: 'end' })));
  if (isBacked) await repair();
  await bookings().insert([
    { room: 1, start: 1, end: 2 },
    { room: 1, start: 2, end: 3 },
  ]);
  await db.dataSource.transaction(async (manager) => {
    await manager.update(booking, 1, { start: 2, end: 3 });
    await manager.update(booking, 2, { start: 1, end: 2 });
  });
  expect(await refused(db.dataSource.transaction((manager) => manager.update(booking, 2, { end: 3 })))).toEqual([
    'end NoOverlap',
  ]);
  expect(await stored()).toEqual(['1 2-3', '1 1-2']);
});

test.each([
  ['date', '2030-01-01', '2030-01-02', '2030-01-03'],
  ['timestamptz', ...[1, 2, 3].map((hour) => new Date(Date.UTC(2030, 0, 1, hour)))],
  ['timestamp', ...[1, 2, 3].map((hour) => new Date(2030, 0, 1, hour))],
  ['time', '08:00', '09:30', '11:00'],
  ['numeric', '1.5', '2.50', '10'],
  ['bigint', '9007199254740992', '9007199254740993', '9007199254740994'],
  ['float', 0.1, 0.2, 0.3],
])('with inclusive, ranges of %s may not touch', async (type, first, second, third) => {
  const slot = entity('slot', { start: { type }, end: { type } });
  await db.open([slot], withRules(slot, NoOverlap({ from: 'start', to: 'end', inclusive: true })));
  const slots = db.dataSource.getRepository(slot);
  await slots.save({ start: first, end: second });
  for (const { fix } of [{ fix: 'SELECT' }, ...(await db.validation.check())]) {
    await db.dataSource.query(fix.split('; then')[0]);
    expect(await refused(slots.save({ start: second, end: third }))).toEqual(['start NoOverlap']);
  }
  await slots.save({ start: third, end: third });
  expect([await slots.count(), await db.validation.check()]).toEqual([2, []]);
});

test.each([
  ['room WITH =, int4range(start, "end") WITH &&) WHERE (NOT cancelled', true],
  [`int8range(start, "end", '[]') WITH &&`, true],
  [`room WITH =, int4range(start, "end", '()') WITH &&`, false],
  ['room WITH =, code WITH =, int4range(start, "end") WITH &&', false],
  ['room WITH <>, int4range(start, "end") WITH &&', false],
  ['room WITH =, int4range(start, "end") WITH =', false],
  ['room WITH =, int4range(start, "end" + 1) WITH &&', false],
  ['room WITH =, int4range(start, "end") WITH &&) WHERE (start > 5', false],
])('a constraint on (%s) stands for the rule: %s', async (definition, isEnough) => {
  await db.open([booking], withRules(booking, NoOverlap(OPTIONS)));
  await db.dataSource.query(
    `CREATE EXTENSION IF NOT EXISTS btree_gist; ALTER TABLE booking ADD EXCLUDE USING gist (${definition})`,
  );
  expect(await db.validation.check()).toHaveLength(isEnough ? 0 : 1);
  await bookings().insert({ room: 1, start: 1, end: 2 });
  expect(
    await refused(bookings().insert({ room: 1, start: 1, end: 2 + Number(definition.includes('&&')) })),
  ).toHaveLength(1);
});

test.each([false, true])(
  'audit agrees with the ranges of PostgreSQL on random rows (inclusive: %s)',
  async (inclusive) => {
    await db.open([booking], withRules(booking, NoOverlap({ ...OPTIONS, inclusive })));
    await db.dataSource.query(`SELECT setseed(0.25); INSERT INTO booking (room, start, "end", cancelled)
    SELECT nullif(floor(random() * 120), 3), CASE WHEN random() > 0.05 THEN s END, CASE WHEN random() > 0.05 THEN s + floor(random() * 6) - 1 END, random() < 0.1
    FROM (SELECT floor(random() * 20) AS s FROM generate_series(1, 600)) r`);
    const range = (row) =>
      `CASE WHEN ${row}."end" < ${row}.start THEN 'empty' ELSE numrange(${row}.start, ${row}."end", '[${inclusive ? ']' : ')'}') END`;
    const broken = () =>
      db.column(`SELECT id FROM booking a WHERE NOT cancelled AND ("end" < start OR EXISTS (
      SELECT FROM booking b WHERE b.id <> a.id AND b.room = a.room AND NOT b.cancelled AND ${range('a')} && ${range('b')})) ORDER BY id`);
    const expected = await broken();
    expect(expected.length).toBeGreaterThan(100);
    expect((await auditOf(db.validation, booking)).map((line) => parseInt(line))).toEqual(expected);

    // The same rows as one batch: only rows at fault are refused, and the rest pass.
    const rows = (await bookings().find({ where: { cancelled: false }, order: { id: 'ASC' } })).filter(
      ({ room }) => room < 25,
    );
    await bookings().clear();
    const blamed = (await refusal(bookings().insert(rows.map((row) => ({ ...row }))))).violations.map(
      ({ index }) => rows[index].id,
    );
    expect(expected).toEqual(expect.arrayContaining(blamed));
    await bookings().insert(rows.filter(({ id }) => !blamed.includes(id)));
    expect(await broken()).toEqual([]);
  },
);

test('audit finds the overlap of a row that also breaks another rule of its class', async () => {
  await db.open(
    [booking],
    withRules(
      booking,
      NoOverlap(OPTIONS),
      Assert(() => false),
    ),
  );
  await db.dataSource.query('INSERT INTO booking (room, start, "end") VALUES (1, 1, 5), (1, 2, 6)');
  expect(await auditOf(db.validation, booking)).toEqual(Array(2).fill(expect.stringMatching(/not valid.*overlaps/)));
});

test('rows that overlap already can be edited otherwise', async () => {
  await db.open([booking], withRules(booking, NoOverlap(OPTIONS)));
  await db.dataSource.query('INSERT INTO booking (room, start, "end") VALUES (1, 1, 5), (1, 2, 6)');
  await bookings().update(1, { code: 'kept', start: 1 });
  await bookings().update(2, { start: 5 });
  expect(await stored()).toEqual(['1 1-5', '1 5-6']);
});
