import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { Each, NotEmpty, Size, composeConstraints, withValidation } from 'typeorm-constraints';
import { en } from 'typeorm-constraints/locales';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();
const Short = composeConstraints({ code: 'Short', of: [Size({ max: 5 })], single: true });
const joined = { to: (list?: string[]) => list?.join('|'), from: (text?: string) => text?.split('|') };

class Byline {
  @Column('text', { nullable: true }) @Size({ max: 5 }) name?: string;
}

@Entity()
class Post {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text', { default: 'a' }) @NotEmpty() title!: string;
  @Column({ type: String, nullable: true }) @Size({ max: 5 }) slug?: string;
  @Column('varchar', { length: 100, nullable: true }) @Short() lead?: string;
  @Column('text', { array: true, nullable: true }) @Size({ max: 2 }) @Each([Size({ max: 5 })]) tags?: string[];
  @Column('simple-array', { nullable: true }) @Each([Size({ max: 5 })]) words?: string[];
  @Column('text', { nullable: true, transformer: joined }) @Size({ max: 2 }) parts?: string[];
  @Column(() => Byline) by?: Byline;
}

@Entity()
class Visit {
  @PrimaryGeneratedColumn() id!: number;
  @Column('date', { nullable: true }) day?: string;
  @Column('timestamp', { nullable: true }) local?: Date;
  @Column('timestamptz', { nullable: true }) at?: Date;
  @Column('time', { nullable: true }) clock?: string;
  @Column('varchar', { length: 100, nullable: true }) note?: string;
  @Column('int', { nullable: true }) count?: number;
  @Column('int', { array: true, nullable: true }) counts?: number[];
  @Column('numeric', { precision: 8, scale: 2, nullable: true }) price?: string;
  @Column('boolean', { nullable: true }) paid?: boolean;
  @Column('uuid', { nullable: true }) key?: string;
  @Column('jsonb', { nullable: true }) data?: object;
  @Column('interval', { nullable: true }) wait?: string;
}

const writesOf = (type: any, id: number, values: any) => [
  () => db.dataSource.manager.save(type, { ...values }),
  () => db.dataSource.manager.insert(type, { ...values }),
  () => db.dataSource.manager.update(type, id, { ...values }),
  () => db.dataSource.manager.save(type, { id, ...values }),
  () => db.dataSource.manager.upsert(type, { id, ...values }, ['id']),
];

test('a list does not get past a rule about sizes into a column of text', async () => {
  await db.open([Post]);
  const { manager } = db.dataSource;
  const { id } = await manager.save(Post, { title: 'a', tags: ['a', 'b'], words: ['a'], parts: ['long text', 'b'] });
  const before = await manager.find(Post);
  const long = ['much too long'];
  const values = { title: [''], slug: long, lead: long, tags: [long], words: [long], by: { name: Buffer.of(1) } };
  for (const write of writesOf(Post, id, values)) {
    expect((await refused(write())).sort()).toEqual([
      'by.name Size',
      'lead Short',
      'slug Size',
      'tags[0] Size',
      'title NotEmpty',
      'words[0] Size',
    ]);
  }
  await expect(manager.save(Post, { slug: long as any })).rejects.toThrow('slug: must be a text');
  expect(await manager.find(Post)).toEqual(before);
});

describe('with no rule declared', () => {
  const faultsOf = (write: Promise<unknown>) =>
    write.then(
      () => [],
      ({ violations }) => violations.map(({ path, code, message }) => [path, code, message]),
    );

  test('a timestamp column refuses a date that is not on the calendar, as a date column does', async () => {
    await db.open([Visit]);
    const { manager } = db.dataSource;
    const { id } = await manager.save(Visit, { at: '2024-02-29T24:00:00Z', local: '2024-02-29' } as object as Visit);
    const before = await manager.find(Visit);
    for (const text of ['2023-02-30', '2023-04-31T10:00:00Z', '2023/13/01', '20230230', '2023-01-01 25:00']) {
      for (const write of writesOf(Visit, id, { day: text, local: text, at: text })) {
        expect(await faultsOf(write())).toEqual(
          ['day', 'local', 'at'].map((path) => [path, 'ColumnType', en['Unreadable.calendar']]),
        );
      }
    }
    expect(await manager.find(Visit)).toEqual(before);
  });

  test('a list in a column of text is not told that a list would do', async () => {
    await db.open([Post]);
    const write = db.dataSource.manager.save(Post, { title: ['a'] } as never);
    expect(await faultsOf(write)).toEqual([['title', 'NotEmpty', en.IsString]]);
  });

  test('the program can read the SQL type, and a template and JSON get one word', async () => {
    await db.open([Visit], {
      messages: { en: { ColumnType: 'is no {type}' }, de: { ColumnType: ({ type }) => `${type}!` } },
    });
    const write = () => db.dataSource.manager.save(Visit, { at: 'soon' } as never).catch((error) => error);
    const [violation] = (await write()).violations;
    expect(violation.params).toEqual({ type: 'timestamp with time zone' });
    expect([violation.message, JSON.stringify(violation.params)]).toEqual(['is no timestamp', '{"type":"timestamp"}']);
    expect((await withValidation({ locale: 'de' }, write)).violations[0].message).toBe('timestamp with time zone!');
  });

  test('a value that a column cannot read is told the expected form, and no name of a type', async () => {
    await db.open([Visit]);
    for (const [path, value, key] of [
      ['day', 'soon', 'Unreadable.date'],
      ['at', 'soon', 'Unreadable.date'],
      ['clock', '25:61', 'Unreadable.time'],
      ['note', 'a\0', 'ColumnType.character'],
      ['count', 1.5, 'Unreadable.integer'],
      ['counts', 1, 'IsArray'],
      ['price', '12,50', 'Unreadable.number'],
      ['paid', 'ja', 'IsBoolean'],
      ['key', 'abc', 'Uuid'],
      ['data', { a: '\0' }, 'ColumnType.character'],
      ['wait', 'soon', 'ColumnType'],
    ] as const) {
      const write = db.dataSource.manager.save(Visit, { [path]: value });
      expect(await faultsOf(write)).toEqual([[path, 'ColumnType', en[key]]]);
      expect(JSON.stringify(await write.catch((error) => error))).not.toMatch(/varying|numeric|time zone|jsonb/);
    }
    expect(await db.dataSource.manager.count(Visit)).toBe(0);
  });
});
