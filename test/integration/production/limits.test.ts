import { randomBytes } from 'node:crypto';
import { Column, Entity, In, Index, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import { Exists, IsUnique, Min } from 'typeorm-constraints';
import { connect } from '../../support/barrier';
import { refusal, refused, useHarness } from '../../support/data-source';

const db = useHarness();

const noise = (bytes: number) => randomBytes(bytes).toString('base64');
const numbers = (length: number) => Array.from({ length }, (_, at) => at);

describe('a value that is too long for an index', () => {
  @Entity('page')
  class Page {
    @PrimaryGeneratedColumn() id;
    @Column('text', { unique: true, nullable: true }) @IsUnique() url;
    @Column('text', { nullable: true }) @Index() title;
    @Column('text', { nullable: true }) body;
  }
  beforeEach(() => db.open([Page]));

  test.each([
    ['url', 3000],
    ['title', 3000],
    ['title', 9000],
  ])('is a violation at %s (%d bytes), though another value is longer', async (path, bytes) => {
    const { manager } = db.dataSource;
    const rows = [{ [path]: 'short' }, { [path]: noise(bytes), body: noise(20_000) }];
    expect(await refused(manager.insert(Page, rows))).toEqual([`[1] ${path} Size`]);
    const inside = await refusal(manager.transaction((inner) => inner.save(Page, rows[1])));
    expect(inside).toMatchObject({ transactionAborted: true, violations: [{ path, code: 'Size' }] });
    expect(await manager.count(Page)).toBe(0);
  });

  test('is stored if it compresses well', async () => {
    await db.dataSource.manager.insert(Page, { url: 'a'.repeat(9000) });
    expect(await db.column('SELECT length(url) FROM page')).toEqual([9000]);
  });
});

describe('more than 65,535 parameters', () => {
  @Entity('stock')
  class Stock {
    @PrimaryGeneratedColumn() id;
    @Column('text') amount;
    @Column('text') shelf;
    @Column('int', { default: 0 }) @Min(0) held;
  }

  test.each([
    [
      'an insert',
      (manager) =>
        manager.insert(
          Stock,
          numbers(33_000).map(() => ({ amount: '1', shelf: 'a' })),
        ),
    ],
    [
      'a list in a condition',
      (manager) => manager.increment(Stock, { shelf: In(numbers(66_000).map(String)) }, 'held', 1),
    ],
  ])('in %s are refused by name, and the transaction goes on', async (_name, write) => {
    await (
      await db.open([Stock])
    ).transaction(async (manager) => {
      await expect(write(manager)).rejects.toMatchObject({
        name: 'ValidationLimitError',
        limit: 'parameters',
        message: expect.stringContaining('65535'),
      });
      expect(await manager.count(Stock)).toBe(0);
    });
  });
});

test('a condition of Exists may list more values than a statement has parameters', async () => {
  @Entity('zone')
  class Zone {
    @PrimaryColumn('int') id;
    @Column('int') region;
  }
  @Entity('depot')
  class Depot {
    @PrimaryGeneratedColumn() id;
    @Column('int') @Exists(() => Zone, { where: () => ({ region: numbers(150_000) }) }) zoneId;
  }
  const { manager } = await db.open([Zone, Depot]);
  await manager.query('INSERT INTO zone VALUES (1, 149999), (2, 150000)');
  expect(await refused(manager.insert(Depot, [{ zoneId: 1 }, { zoneId: 2 }]))).toEqual(['[1] zoneId Exists']);
  expect(await manager.count(Depot)).toBe(0);
});

test.each(['json', 'xml', 'point', 'polygon'] as const)('IsUnique on %s is a definition error', async (type) => {
  @Entity('shape')
  class Shape {
    @PrimaryGeneratedColumn() id;
    @Column(type) @IsUnique() value;
  }
  const { manager } = await db.open([Shape]);
  await expect(manager.insert(Shape, { value: '(1,1)' })).rejects.toMatchObject({ code: 'INCOMPARABLE_COLUMN' });
});

test.each([
  ['LATIN1', 'é'],
  ['WIN1252', '€'],
])('a character that %s lacks is a violation', async (encoding, known) => {
  @Entity('word')
  class Word {
    @PrimaryGeneratedColumn() id;
    @Column('text', { nullable: true }) @IsUnique() text;
    @Column('text', { nullable: true }) note;
  }
  const [admin, name] = [await connect(db.url), `encoded_${randomBytes(6).toString('hex')}`];
  await admin.query(`CREATE DATABASE ${name} ENCODING ${encoding} LOCALE 'C' TEMPLATE template0`);
  try {
    const { manager } = await db.open([Word], {}, { url: db.url.replace(/\/[^/]*$/, `/${name}`) });
    await manager.insert(Word, { text: known });
    expect(await refused(manager.insert(Word, { text: known }))).toEqual(['text IsUnique']);
    expect(await refused(manager.insert(Word, [{ text: 'a' }, { text: '漢' }]))).toEqual(['[1] text ColumnType']);
    expect(await refused(manager.save(Word, { text: 'b', note: '漢' }))).toEqual(['note ColumnType']);
    expect(await db.column('SELECT text FROM word')).toEqual([known]);
  } finally {
    await db.dataSource.destroy();
    await admin.query(`DROP DATABASE ${name}`).finally(() => admin.end());
  }
});
