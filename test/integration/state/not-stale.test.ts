import {
  BeforeUpdate,
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { Default, NotStale, Remove } from 'typeorm-constraints';
import { outcomesOf, raceAt } from '../../support/barrier';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

async function open(column = VersionColumn({ type: 'int' }), rule = NotStale(), listener?) {
  @Entity('book')
  class Book {
    @PrimaryColumn('int') id;
    @OneToMany(() => Page, (page) => page.book, { cascade: true }) pages;
  }
  @Entity('page')
  class Page {
    @PrimaryColumn('int') id;
    @Column('text') text;
    @column @rule version;
    @ManyToOne(() => Book, (book) => book.pages) book;
    @BeforeUpdate() touch() {
      listener?.(this);
    }
  }
  await db.open([Book, Page]);
  const pages = db.dataSource.getRepository<any>(Page);
  await pages.insert([1, 2].map((id) => ({ id, text: 'first' })));
  return pages;
}

const texts = () => db.column('SELECT text FROM page ORDER BY id');
const versionOf = async (pages) => (await pages.findOneBy({ id: 1 })).version;

const WRITES = {
  save: (pages, row) => pages.save({ id: 1, ...row }),
  'save of JSON with the version as text': (pages, { text, version }) =>
    pages.save({ id: 1, text, version: version.toJSON?.() ?? String(version) }),
  'save without a transaction': (pages, row) => pages.save({ id: 1, ...row }, { transaction: false }),
  update: (pages, row) => pages.update(1, row),
  upsert: (pages, row) => pages.upsert({ id: 1, ...row }, ['id']),
  cascade: (pages, row) => pages.manager.save('book', { id: 1, pages: [{ id: 1, ...row }] }),
};

describe.each([
  ['a version', () => VersionColumn({ type: 'int' })],
  ['an update date', () => UpdateDateColumn({ type: 'timestamptz' })],
])('on %s', (_name, column) => {
  test.each(Object.entries(WRITES))('%s is accepted once for each read, also in a race', async (name, write) => {
    const pages = await open(column());
    await db.dataSource.query('INSERT INTO book VALUES (1)');
    const version = await versionOf(pages);
    await write(pages, { text: 'second', version });
    const path = name === 'cascade' ? 'pages[0].version' : 'version';
    expect(await refused(write(pages, { text: 'lost', version }))).toEqual([`${path} NotStale`]);
    expect(await texts()).toEqual(['second', 'first']);

    const next = await versionOf(pages);
    const race = () => outcomesOf(['a', 'b', 'c'].map((text) => write(pages, { text, version: next })));
    expect(await raceAt(db.url, 'page', 3, race)).toEqual(['NotStale', 'NotStale', 'stored']);
  });
});

test('a saved entity can be saved again, and a patch is left as it was given', async () => {
  const pages = await open();
  const page = await pages.findOneBy({ id: 1 });
  for (const text of ['a', 'b']) await pages.save(Object.assign(page, { text }));
  expect(page.version).toBe(3);
  const patch = { version: 3 };
  await pages.update(1, patch);
  expect([patch, await versionOf(pages)]).toEqual([{ version: 3 }, 4]);
});

test('a write that gives no version is not checked, and reads nothing', async () => {
  const pages = await open();
  expect(await db.sentBy(() => pages.update(1, { text: 'a' }))).toHaveLength(1);
  expect(await db.sentBy(() => pages.save({ id: 1, text: 'b' }))).toHaveLength(2);
  await pages.increment({ id: 1 }, 'version', 5);
  await pages.update(1, { version: () => '20' });
  expect(await versionOf(pages)).toBe(20);
  expect(await refused(pages.update(1, { version: null }))).toEqual(['version NotStale']);
});

test('in a batch, the stale row is named, and so is a second copy of a row', async () => {
  const pages = await open();
  await pages.update(2, { text: 'moved' });
  const copy = (id, text) => ({ id, text, version: 1 });
  expect(await refused(pages.save([copy(1, 'a'), copy(2, 'b')]))).toEqual(['[1] version NotStale']);
  expect(await refused(pages.save([copy(1, 'a'), copy(1, 'b')]))).toEqual(['[1] version NotStale']);
  expect(await refused(pages.upsert([copy(3, 'a'), copy(2, 'b')], ['id']))).toEqual(['[1] version NotStale']);
  expect(await refused(pages.update([1, 2], { text: 'a', version: 1 }))).toEqual(['version NotStale']);
  expect(await texts()).toEqual(['first', 'moved']);
});

test('an upsert that skips unchanged rows still skips them', async () => {
  const pages = await open();
  const options = { conflictPaths: ['id'], skipUpdateIfNoValuesChanged: true };
  await pages.upsert(
    [
      { id: 1, text: 'first', version: 1 },
      { id: 2, text: 'new', version: 1 },
    ],
    options,
  );
  expect(await db.column('SELECT version FROM page ORDER BY id')).toEqual([1, 2]);
});

test('in the group Remove, it refuses to remove a row that has changed', async () => {
  const pages = await open(undefined, NotStale({ groups: [Default, Remove] }));
  const old = await pages.findOneBy({ id: 1 });
  await pages.update(1, { text: 'moved' });
  expect(await refused(pages.remove(old))).toEqual(['version NotStale']);
  await pages.remove(await pages.findOneBy({ id: 1 }));
  expect(await texts()).toEqual(['first']);
});

test('a listener may set the next version', async () => {
  const pages = await open(
    Column('int', { default: 0 }),
    NotStale({ beforeListeners: true }),
    (page) => (page.version += 10),
  );
  const race = () => outcomesOf(['a', 'b'].map((text) => pages.save(pages.create({ id: 1, text, version: 0 }))));
  expect(await raceAt(db.url, 'page', 2, race)).toEqual(['NotStale', 'stored']);
  expect(await versionOf(pages)).toBe(10);
});

test('a trigger may set the next version', async () => {
  const pages = await open(Column('int', { default: 0, update: false }));
  await db.dataSource.query(`CREATE OR REPLACE FUNCTION bump() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN NEW.version = OLD.version + 1; RETURN NEW; END';
    CREATE TRIGGER bump BEFORE UPDATE ON page FOR EACH ROW EXECUTE FUNCTION bump()`);
  await pages.update(1, { text: 'a', version: 0 });
  expect(await refused(pages.update(1, { text: 'b', version: 0 }))).toEqual(['version NotStale']);
  expect(await refused(pages.save({ id: 1, text: 'b', version: 0 }))).toEqual(['version NotStale']);
  expect(await texts()).toEqual(['a', 'first']);
});

test('a column that could not tell two saves apart is a mistake', async () => {
  await expect(open(Column('int'))).rejects.toThrow(/two racing saves would both pass\. Use @VersionColumn/);
  await expect(open(UpdateDateColumn({ type: 'timestamp', precision: 0 }))).rejects.toThrow(/too coarse/);
});

test('a save that changes only a collection moves the version on too', async () => {
  @Entity('tag')
  class Tag {
    @PrimaryColumn('int') id;
  }
  @Entity('post')
  class Post {
    @PrimaryColumn('int') id;
    @VersionColumn({ type: 'int' }) @NotStale() version;
    @ManyToMany(() => Tag) @JoinTable({ name: 'link' }) tags;
  }
  const { manager } = await db.open([Tag, Post]);
  await manager.save(Tag, [{ id: 1 }, { id: 2 }]);
  const post = await manager.save(Post, { id: 1, tags: [{ id: 1 }] } as any);
  for (const tags of [[{ id: 2 }], [], []]) await manager.save(Post, Object.assign(post, { tags }));
  expect([post.version, await db.column('SELECT version FROM post')]).toEqual([3, [3]]);
  const race = () => outcomesOf([1, 2].map((id) => manager.save(Post, { id: 1, version: 3, tags: [{ id }] })));
  expect(await raceAt(db.url, 'link', 2, race)).toEqual(['NotStale', 'stored']);
  expect(await db.column('SELECT 1 FROM link')).toHaveLength(1);
  const frozen = Object.freeze({ id: 1, version: 4, tags: [{ id: 1 }, { id: 2 }] });
  await manager.save(Post, frozen);
  expect(await db.column('SELECT version FROM post, link')).toEqual([5, 5]);
});
