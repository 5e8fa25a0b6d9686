import { Column, Entity, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import { Exists, IsUnique, Min } from 'typeorm-constraints';
import { connect } from '../../support/barrier';
import { refusal, refused, useHarness } from '../../support/data-source';

const db = useHarness();

test('a reference is sought as its own column stores it', async () => {
  @Entity('size')
  class Size {
    @PrimaryColumn('numeric', { precision: 3, scale: 1 }) value;
    @Column('varchar', { length: 2 }) unit;
  }
  @Entity('shoe')
  class Shoe {
    @PrimaryGeneratedColumn() id;
    @Column('numeric', { nullable: true }) @Exists(() => Size) exact;
    @Column('numeric', { precision: 3, scale: 1, nullable: true }) @Exists(() => Size) rounded;
    @Column('numeric', { nullable: true }) @Exists(() => Size, { where: { unit: ['EU ', 'UK '] } }) padded;
  }
  const { manager } = await db.open([Size, Shoe]);
  await manager.insert(Size, { value: '9.5', unit: 'EU' });
  await manager.insert(Shoe, { exact: '9.50', rounded: '9.54' });
  expect(await refused(manager.insert(Shoe, [{ exact: '9.54' }, { exact: '9.5' }, { padded: '9.5' }]))).toEqual([
    '[0] exact Exists',
    '[2] padded Exists',
  ]);
  expect(await db.column('SELECT rounded FROM shoe')).toEqual(['9.5']);
});

test('an update reaches rows whose key another process has made a bigint', async () => {
  @Entity('bin')
  class Bin {
    @PrimaryColumn('int') id;
    @Column('int') @Min(0) stock;
  }
  const { manager } = await db.open([Bin]);
  await manager.insert(Bin, { id: 1, stock: 1 });
  const other = await connect(db.url);
  await other.query('ALTER TABLE bin ALTER id TYPE bigint; INSERT INTO bin VALUES (5000000000, 1)');
  await other.end();
  await manager.increment(Bin, { stock: 1 }, 'stock', 1);
  expect(await db.column('SELECT stock FROM bin')).toEqual([2, 2]);
});

test('a scope that breaks a later check of its domain still counts', async () => {
  @Entity('room')
  class Room {
    @PrimaryGeneratedColumn() id;
    @Column('text') site;
    @Column('text') @IsUnique({ scope: ['site'] }) name;
  }
  const { manager } = await db.open([Room]);
  await manager.query(`INSERT INTO room (site, name) VALUES ('old', 'a'), ('old', 'b');
    CREATE DOMAIN site_code AS text; ALTER TABLE room ALTER site TYPE site_code;
    ALTER DOMAIN site_code ADD CHECK (VALUE <> 'old') NOT VALID`);
  expect(await refused(manager.update(Room, 2, { name: 'a' }))).toEqual(['name IsUnique']);
  expect(await db.column('SELECT name FROM room ORDER BY id')).toEqual(['a', 'b']);
});

describe('a rule that names a partial index', () => {
  @Entity('offer')
  class Offer {
    @PrimaryGeneratedColumn() id;
    @Column('int') price;
    @Column('text') @IsUnique({ constraint: 'paid_name' }) name;
  }

  test('leaves out the stored rows and the new rows that the index does', async () => {
    const { manager } = await db.open([Offer]);
    await manager.query('CREATE UNIQUE INDEX paid_name ON offer (name) WHERE price > 0');
    await manager.save(
      Offer,
      [0, 0, 5, 0].map((price) => ({ name: 'a', price })),
    );
    await manager.save(Offer, { name: 'b', price: 0 });
    await manager.update(Offer, { name: 'b' }, { name: 'a' });
    expect(await refusal(manager.save(Offer, { name: 'a', price: 7 }))).toMatchObject({ driverError: undefined });
    expect(await refused(manager.update(Offer, 1, { price: 7 }))).toEqual(['name IsUnique']);
    expect(await db.column('SELECT price FROM offer ORDER BY id')).toEqual([0, 0, 5, 0, 0]);
  });

  test('is left to the index where its predicate reads a column that the entity lacks', async () => {
    const { manager } = await db.open([Offer]);
    await manager.query(`ALTER TABLE offer ADD live boolean DEFAULT true; INSERT INTO offer VALUES (9, 1, 'a', false);
      CREATE UNIQUE INDEX paid_name ON offer (name) WHERE live`);
    await manager.insert(Offer, { name: 'a', price: 1 });
    expect(await refused(manager.insert(Offer, { name: 'a', price: 2 }))).toEqual(['name IsUnique']);
    expect(await manager.count(Offer)).toBe(2);
  });
});

describe('an update that shifts a key under a plain index', () => {
  @Entity('slot')
  class Slot {
    @PrimaryGeneratedColumn() id;
    @Column('int', { unique: true }) @IsUnique() @Min(0) place;
  }
  const shift = (where: string) =>
    db.dataSource
      .createQueryBuilder()
      .update(Slot)
      .set({ place: () => 'place - 1' })
      .where(where)
      .execute();
  const fill = async (from: number, to: number, step: number) =>
    (await db.open([Slot])).query(
      `INSERT INTO slot (place) SELECT generate_series(${from}, ${to}, ${step}); ANALYZE slot`,
    );

  test.each([
    [30, 'place > 1'],
    [1500, 'place > 1'],
    [30, 'place >= (SELECT min(place) FROM slot)'],
    [1500, 'place >= (SELECT min(place) FROM slot)'],
  ])('meets %d rows in the order of the table, where %s', async (count, where) => {
    await fill(2, count + 1, 1);
    expect(await shift(where)).toMatchObject({ affected: count });
    expect(await db.column('SELECT count(*)::int FROM slot WHERE place = id')).toEqual([count]);
  });

  test('meets them in the order of the index, where the bare statement would', async () => {
    await fill(5001, 2, -1);
    expect(await shift('place < 22')).toMatchObject({ affected: 20 });
    expect(await db.column('SELECT min(place) FROM slot')).toEqual([1]);
  });

  test('is refused where a row stays in the way', async () => {
    await fill(1, 5, 1);
    expect(await refused(shift('place > 1'))).toEqual(['place IsUnique']);
    expect(await db.column('SELECT place FROM slot ORDER BY id')).toEqual([1, 2, 3, 4, 5]);
  });
});

test('a domain over an enum can be a scope and a condition', async () => {
  @Entity('seat')
  class Seat {
    @PrimaryGeneratedColumn() id;
    @Column('text') grade;
    @Column('text') @IsUnique({ scope: ['grade'], where: { grade: ['a', 'b'] } }) name;
  }
  const { manager } = await db.open([Seat]);
  await manager.query(`CREATE TYPE letter AS ENUM ('a', 'b'); CREATE DOMAIN grade AS letter;
    ALTER TABLE seat ALTER grade TYPE grade USING NULL`);
  for (const grade of ['a', 'b']) await manager.insert(Seat, { grade, name: 'x' });
  expect(await refused(manager.insert(Seat, { grade: 'a', name: 'x' }))).toEqual(['name IsUnique']);
  expect(await manager.count(Seat)).toBe(2);
});

test('a json column is left to the index that its rule names', async () => {
  @Entity('form')
  class Form {
    @PrimaryGeneratedColumn() id;
    @Column('json') @IsUnique({ constraint: 'form_text' }) body;
  }
  const { manager } = await db.open([Form]);
  await manager.query('CREATE UNIQUE INDEX form_text ON form ((body::text))');
  await manager.insert(Form, { body: { a: 1 } });
  expect(await refused(manager.insert(Form, { body: { a: 1 } }))).toEqual(['body IsUnique']);
  expect(await manager.count(Form)).toBe(1);
});
