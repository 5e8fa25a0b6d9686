import { types } from 'pg';
import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import type { EntityManager } from 'typeorm';
import {
  Assert,
  Commit,
  Each,
  Future,
  GreaterThanProperty,
  LessThanProperty,
  Max,
  Min,
  NoneOf,
  NotBlank,
  NotNull,
  Past,
  PastOrPresent,
  Positive,
  Remove,
  Size,
  Valid,
  defineConstraint,
} from 'typeorm-constraints';
import { toDecimal } from '../../../src/constraints/decimal';
import { round } from '../../../src/typeorm/rows/round';
import { roundTime } from '../../../src/typeorm/rows/round-time';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

const Passes = (validate: (value: unknown) => boolean) => defineConstraint({ code: 'Passes', validate })();

describe('a number that its column rounds', () => {
  const percent = { to: (value?: number) => value && value / 100, from: (text: string) => Number(text) * 100 };

  @Entity()
  @Assert<Price>(({ low, high }) => low == null || Number(low) < Number(high), { uses: ['low', 'high'], path: 'low' })
  class Price {
    @PrimaryGeneratedColumn() id!: number;
    @Column('numeric', { precision: 6, scale: 2, nullable: true }) @Positive() @Max(10) net?: number | string;
    @Column('numeric', { precision: 6, scale: 2, nullable: true, transformer: percent }) @Positive() rate?: number;
    @Column('real', { nullable: true }) @Max(1, { inclusive: false }) @Min(0.1) share?: number;
    @Column('numeric', { precision: 3, scale: 1, array: true, nullable: true }) @Each([Positive()]) steps?: number[];
    @Column('numeric', { precision: 3, scale: 1, nullable: true }) low?: number;
    @Column('numeric', { precision: 3, scale: 1, nullable: true }) high?: number;
  }

  test.each([
    [{ net: 0.001 }, 'net Positive'],
    [{ net: '4e-3' }, 'net Positive'],
    [{ net: 10.001 }, 'net Max'],
    [{ net: -0.001 }, 'net Positive'],
    [{ rate: 0.4 }, 'rate Positive'],
    [{ share: 0.99999999 }, 'share Max'],
    [{ steps: [1, 0.04] }, 'steps[1] Positive'],
    [{ low: 1.01, high: 1.02 }, 'low Assert'],
  ])('must hold before and after: %j', async (values, violation) => {
    const { manager } = await db.open([Price]);
    await manager.insert(Price, { net: 1 });
    expect(await refused(manager.save(Price, { ...values }))).toEqual([violation]);
    expect(await refused(manager.update(Price, 1, values))).toEqual([violation]);
    expect(await db.column('SELECT concat(net, rate, share, steps, low) FROM price')).toEqual(['1.00']);
  });

  test('costs no statement', async () => {
    const { manager } = await db.open([Price]);
    await manager.insert(Price, { net: 1 });
    expect(await db.sentBy(() => manager.insert(Price, { net: 0.005, share: 0.1 }))).toHaveLength(1);
  });

  test('is rounded as PostgreSQL does it', async () => {
    await db.open([]);
    const texts = ['0.005', '-0.005', '0.0049', '-0.0004', '9.995', '1e-30', '1.25e1', '99.9949', '0.1', '16777217'];
    for (const [type, rounding] of [
      ['numeric(12,2)', { precision: 12, scale: 2 }],
      ['numeric(12,0)', { precision: 12, scale: 0 }],
      ['real', 'single'],
    ] as const) {
      const stored = await db.column(`SELECT unnest('{${texts.join()}}'::${type}[])::text`);
      expect(texts.map((text) => toDecimal(round(text, rounding) ?? text))).toEqual(stored.map(toDecimal));
    }
  });
});

describe('a time that its column cuts or rounds', () => {
  const at = (day: number, hour: number, ms = 0) => new Date(2031, 2, day, hour, 0, 0, ms);
  const asDate = { to: (date) => date, from: (text) => text && new Date(text) };

  async function open(options, rule, now = at(1, 12)) {
    @Entity()
    class Span {
      @PrimaryGeneratedColumn() id!: number;
      @Column({ ...options, nullable: true }) start;
      @Column({ ...options, nullable: true }) @rule end;
    }
    const { manager } = await db.open([Span], { clock: () => now });
    return manager.getRepository(Span);
  }

  test.each([
    [{ type: 'date' }, at(1, 9), at(1, 17), at(2, 1)],
    [{ type: 'date' }, '2031-03-01T09:00', '2031-03-01T17:00', '2031-03-02T01:00'],
    [{ type: 'date', transformer: asDate }, at(1, 9), at(1, 17), at(2, 1)],
    [{ type: 'timestamp', precision: 0 }, at(1, 9, 600), at(1, 9, 1400), at(1, 9, 1500)],
    [{ type: 'timestamptz', precision: 1 }, at(1, 9, 10), at(1, 9, 40), at(1, 9, 50)],
    [{ type: 'timestamptz', precision: 0 }, '2031-03-01T09:00:00.1Z', '2031-03-01T09:00:00.2Z', '2031-03-01T09:00:01Z'],
    [{ type: 'time', precision: 0 }, '09:00:00.1', '09:00:00.2', '09:00:00.5'],
    [{ type: 'time' }, at(1, 9), at(2, 8), at(1, 10)],
  ])('must be in order once it is stored: %j', async (options, start, same, later) => {
    const spans = await open(options, GreaterThanProperty('start'));
    await spans.insert({ start, end: later });
    expect(await refused(spans.save({ start, end: same }))).toEqual(['end GreaterThanProperty']);
    expect(await refused(spans.update(1, { start, end: same }))).toEqual(['end GreaterThanProperty']);
    expect(await refused(spans.update(1, { end: same }))).toEqual(['end GreaterThanProperty']);
    expect(await db.column('SELECT start < "end" FROM span')).toEqual([true]);
  });

  const { timeZone } = Intl.DateTimeFormat().resolvedOptions();

  test.each([
    ['end LessThanProperty', { type: 'date' }, LessThanProperty('start'), at(1, 9), at(0, 9)],
    ['end Future', { type: 'date' }, Future({ timeZone }), at(1, 17), at(2, 1)],
    ['end Past', { type: 'date' }, Past({ timeZone }), at(1, 9), at(0, 23)],
    ['end[0] Future', { type: 'date', array: true }, Each([Future({ timeZone })]), [at(1, 17)], [at(2, 1)]],
    ['end Future', { type: 'date' }, Future({ timeZone }), new Date(12031, 0, 1), at(2, 1)],
    ['end NoneOf', { type: 'date' }, NoneOf(['2031-12-25']), '2031-12-25T09:00', '2031-12-26T09:00'],
    ['end NoneOf', { type: 'time', precision: 0 }, NoneOf(['12:00:00']), '11:59:59.7', '11:59:59.4'],
  ])('must pass as it is stored: %s %j', async (violation, options, rule, wrong, right) => {
    const spans = await open(options, rule);
    const start = 'array' in options || options.type !== 'date' ? null : at(1, 17);
    expect(await refused(spans.save(spans.create({ start, end: wrong })))).toEqual([violation]);
    await spans.insert({ start, end: right });
    expect(await db.column('SELECT 1 FROM span')).toHaveLength(1);
  });

  test('may be now, though its column rounds that up', async () => {
    const now = at(1, 12, 700);
    const spans = await open({ type: 'timestamptz', precision: 0 }, PastOrPresent(), now);
    await spans.insert({ end: now });
    expect(await db.column('SELECT "end" FROM span')).toEqual([at(1, 12, 1000)]);
  });

  test('is rounded as PostgreSQL does it', async () => {
    const { manager } = await db.open([]);
    const clocks = ['23:59:59.5', '23:59:59.9999996', '10:00:00.05', '10:00:00.149', '10:00:00.00045', '10:00'];
    const instants = ['1960-12-31', '1999-12-31', '2031-12-31'].flatMap((day) => clocks.map((it) => `${day}T${it}Z`));
    for (const secondPlaces of [0, 1, 4, 6]) {
      const stored = async (type, values) =>
        (await manager.query(`SELECT $1::${type}[]::text[] AS texts`, [values]))[0].texts;
      expect(roundTime(clocks, { holds: 'time', secondPlaces })).toEqual(await stored(`time(${secondPlaces})`, clocks));
      for (const values of [instants, instants.map((text) => new Date(text))]) {
        expect(await stored('timestamptz', roundTime(values, { holds: 'timestamp', secondPlaces }))).toEqual(
          await stored(`timestamptz(${secondPlaces})`, values),
        );
      }
    }
  });
});

describe('Valid with no type on a JSON column', () => {
  class Address {
    @NotBlank() city = 'a';
  }

  async function open(rule = Valid(), options = {}) {
    @Entity()
    class Shop {
      @PrimaryGeneratedColumn() id!: number;
      @Column('jsonb', options) @rule address;
    }
    return (await db.open([Shop])).manager.getRepository(Shop);
  }

  test('validates an instance, and lets the row be deleted', async () => {
    const shops = await open();
    await shops.insert([{ address: new Address() }, { address: [new Address()] }]);
    expect(await db.sentBy(() => shops.insert({ address: new Address() }))).toHaveLength(1);
    const address = Object.assign(new Address(), { city: ' ' });
    expect(await refused(shops.insert({ address }))).toEqual(['address.city NotBlank']);
    await expect(shops.insert({ address: { city: 'a' } })).rejects.toMatchObject({ code: 'UNKNOWN_CLASS' });
    expect(await db.sentBy(() => shops.delete(1))).toHaveLength(1);
    await shops.remove(await shops.findOneBy({ id: 2 }));
    expect(await db.column('SELECT id FROM shop')).toEqual([3]);
  });

  test('lets the row be deleted where a transformer gives plain data', async () => {
    const shops = await open(Valid(), { transformer: { to: (value) => value, from: (value) => value } });
    await shops.query(`INSERT INTO shop (address) VALUES ('{}')`);
    await shops.delete(1);
    expect(await db.column('SELECT id FROM shop')).toEqual([]);
  });

  test('leaves the Commit rules of a named class around it to run', async () => {
    class Site {
      @NotBlank({ groups: [Commit] }) name = 'a';
      @Valid() address = new Address();
    }
    const shops = await open(Valid({ type: () => Site }));
    await shops.insert({ address: new Site() });
    const address = Object.assign(new Site(), { name: ' ' });
    expect(await refused(shops.insert({ address }))).toEqual(['address.name NotBlank']);
    expect(await db.column('SELECT id FROM shop')).toEqual([1]);
  });

  test.each([Commit, Remove])('refuses a class whose rules the stored data would lose: %#', async (group) => {
    class Lease {
      @NotBlank({ groups: [group] }) end = 'a';
    }
    const shops = await open();
    await expect(shops.insert({ address: new Lease() })).rejects.toThrow('@Valid({ type: () => Lease })');
    expect(await db.column('SELECT id FROM shop')).toEqual([]);
  });
});

test('a simple-array must also hold once it is split at its commas', async () => {
  @Entity()
  class Note {
    @PrimaryGeneratedColumn() id!: number;
    @Column('simple-array') @Size({ min: 1, max: 3 }) @Each([NotBlank()]) labels!: string[];
  }
  const { manager } = await db.open([Note]);
  await manager.insert(Note, { labels: ['x,y'] });
  expect(await refused(manager.save(Note, { labels: ['x,'] }))).toEqual(['labels[1] NotBlank']);
  expect(await refused(manager.update(Note, 1, { labels: ['w,x', 'y,z'] }))).toEqual(['labels Size']);
  expect(await db.column('SELECT labels FROM note')).toEqual(['x,y']);
});

test.each([
  ['date', (day: number) => new Date(2031, 2, day, 12)],
  ['timestamptz', (day: number) => `2031-03-0${day}T00:00:00Z`],
] as const)('a rule sees a written and a stored %s in one form', async (type, on) => {
  const seen = new Set<string>();
  @Entity()
  @Assert<Lease>(({ start, end }) => start <= end, { uses: ['start', 'end'], path: 'end' })
  class Lease {
    @PrimaryGeneratedColumn() id!: number;
    @Column(type) start!: Date | string;
    @Column(type) @Passes((value) => Boolean(seen.add(typeof value))) end!: Date | string;
  }
  const { manager } = await db.open([Lease]);
  await manager.insert(Lease, { start: on(3), end: on(4) });
  await manager.update(Lease, 1, { start: on(4) });
  expect(await refused(manager.update(Lease, 1, { end: on(2) }))).toEqual(['end Assert']);
  expect(await db.column('SELECT start = "end" FROM lease')).toEqual([true]);
  expect([...seen]).toEqual([typeof on(1)]);
});

test('a class rule with one input sees its literal default', async () => {
  @Entity()
  @Assert<Counter>(({ left }) => left === 3, { uses: ['left'] })
  class Counter {
    @PrimaryGeneratedColumn() id!: number;
    @Column('int', { default: 3 }) left!: number;
  }
  const { manager } = await db.open([Counter]);
  await manager.save(Counter, {});
  expect(await db.column('SELECT "left" FROM counter')).toEqual([3]);
});

test.each([Number, BigInt, String])('an incremented bigint has the type that the driver gives: %p', async (parse) => {
  const seen: unknown[] = [];
  @Entity()
  class Meter {
    @PrimaryGeneratedColumn() id!: number;
    @Column('bigint') @Passes((value) => seen.push(value) > 0) total!: string;
  }
  const getTypeParser = (oid: number) => (oid === types.builtins.INT8 ? parse : types.getTypeParser(oid));
  const { manager } = await db.open([Meter], {}, { extra: { types: { getTypeParser } } });
  await manager.query('INSERT INTO meter (total) VALUES (4)');
  await manager.increment(Meter, { id: 1 }, 'total', 3);
  expect(seen).toEqual([parse('7')]);
});

test('each Valid with a condition keeps its own type', async () => {
  class Card {
    @NotNull() number?: string;
  }
  class Transfer {
    @NotNull() iban?: string;
  }
  @Entity()
  class Payment {
    @PrimaryGeneratedColumn() id!: number;
    @Column('text') method!: string;
    @Column('jsonb')
    @Valid<Payment>({ type: () => Card, when: ({ method }) => method === 'card', uses: ['method'] })
    @Valid<Payment>({ type: () => Transfer, when: ({ method }) => method === 'transfer', uses: ['method'] })
    details!: object;
  }
  const { manager } = await db.open([Payment]);
  await manager.insert(Payment, { method: 'card', details: { number: '1' } });
  await manager.insert(Payment, { method: 'transfer', details: { iban: '1' } });
  expect(await refused(manager.update(Payment, 1, { details: { iban: '1' } }))).toEqual(['details.number NotNull']);
  expect(await refused(manager.update(Payment, 1, { method: 'transfer' }))).toEqual(['details.iban NotNull']);
  expect(await db.column('SELECT method FROM payment ORDER BY id')).toEqual(['card', 'transfer']);
});

test('a child that only points back at its saved parent is validated once it changes', async () => {
  @Entity()
  class Shelf {
    @PrimaryGeneratedColumn() id!: number;
    @Column('int', { default: 0 }) floor!: number;
    @OneToMany(() => Book, (book) => book.shelf, { cascade: true }) books!: Book[];
  }
  @Entity()
  class Book {
    @PrimaryGeneratedColumn() id!: number;
    @Column('int') @Positive() pages!: number;
    @ManyToOne(() => Shelf, (shelf) => shelf.books) shelf!: Shelf;
  }
  const { manager } = await db.open([Shelf, Book]);
  await manager.query('INSERT INTO shelf DEFAULT VALUES; INSERT INTO book (pages, "shelfId") VALUES (0, 1)');
  const [shelf] = await manager.find(Shelf, { relations: { books: { shelf: true } } });
  shelf.books[0].shelf = shelf;
  await manager.save(Object.assign(shelf, { floor: 1 }));
  shelf.books[0].pages = -1;
  expect(await refused(manager.save(Object.assign(shelf, { floor: 2 })))).toEqual(['books[0].pages Positive']);
  expect(await db.column('SELECT floor FROM shelf')).toEqual([1]);
});

describe('a rule that takes ctx', () => {
  let rule: (ctx: { manager: EntityManager }) => boolean | Promise<boolean>;

  @Entity()
  @Assert((_row, ctx) => rule(ctx))
  class Seat {
    @PrimaryGeneratedColumn() id!: number;
    @Column('int') row!: number;
  }

  async function insert(): Promise<string[]> {
    db.queries = [];
    await db.dataSource.manager.insert(Seat, { row: 1 }).catch(() => undefined);
    return db.queries.map((sql) => sql.split(' ')[0]);
  }

  beforeEach(async () => {
    rule = () => true;
    await (await db.open([Seat])).manager.insert(Seat, { row: 0 });
  });

  test('costs no transaction if it leaves the manager alone', async () => {
    expect(await insert()).toEqual(['INSERT']);
  });

  test('queries in the transaction of the insert', async () => {
    let id: unknown;
    rule = async ({ manager }) => Boolean(([{ id }] = await manager.query('SELECT pg_current_xact_id()::xid AS id')));
    expect(await insert()).toEqual(['START', 'SELECT', 'INSERT', 'COMMIT']);
    expect(await db.column('SELECT xmin FROM seat WHERE "row" = 1')).toEqual([id]);
  });

  test('has its own transaction nested in that of the write, and undone with it', async () => {
    rule = ({ manager }) => manager.transaction((inner) => inner.query('DELETE FROM seat')).then(() => false);
    expect(await insert()).toEqual(['START', 'SAVEPOINT', 'DELETE', 'RELEASE', 'ROLLBACK']);
    expect(await db.column('SELECT "row" FROM seat')).toEqual([0]);
  });

  test('leaves no transaction open if it fails at once, or reads the manager after the write', async () => {
    rule = ({ manager }) => !manager;
    expect(await insert()).toEqual(['START', 'ROLLBACK']);
    let kept!: { manager: EntityManager };
    rule = (ctx) => Boolean((kept = ctx));
    const runner = db.dataSource.createQueryRunner();
    await runner.manager.insert(Seat, { row: 2 });
    await kept.manager.query('SELECT 1');
    expect(runner.isTransactionActive).toBe(false);
    await runner.release();
  });
});
