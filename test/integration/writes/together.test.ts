import {
  ChildEntity,
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  PrimaryColumn,
  TableInheritance,
  Unique,
  VersionColumn,
} from 'typeorm';
import * as c from 'typeorm-constraints';
import { refusal, refused, useHarness } from '../../support/data-source';

const db = useHarness();

describe('Valid on a JSON column', () => {
  class Part {
    @c.NotBlank() name: string;
    @c.Valid({ type: () => [Part] }) parts?: Part[];
  }
  @Entity()
  class Kit {
    @PrimaryColumn('int') id: number;
    @Column('text', { nullable: true }) note: string;
    @Column('jsonb') @c.Valid({ type: () => Part }) part: Part;
  }
  const open = async (...sources) => (await db.open([Kit], { sources })).getRepository(Kit);
  const part = { name: 'a' };

  test('adds no statement where its class has no Commit or Remove rule', async () => {
    const kits = await open();
    await kits.insert({ id: 1, part });
    await kits.delete(1);
    expect(db.queries.map((sql) => sql.split(' ')[0])).toEqual(['INSERT', 'DELETE']);
  });

  test('still holds for a value that is SQL', async () => {
    const kits = await open();
    await kits.insert({ id: 1, part });
    expect(await refused(kits.update(1, { part: () => `part || '{"name":""}'` }))).toEqual(['part.name NotBlank']);
    expect(await db.column('SELECT part FROM kit')).toEqual([part]);
  });

  test.each([[[]], [[c.Remove, c.Commit]]])(
    'lets a row with a malformed value be edited and removed (%#)',
    async (groups) => {
      const constraints = groups.length > 0 ? [c.Assert(() => true, { groups })] : [];
      const kits = await open(c.mapClass(Kit, { constraints }));
      await db.dataSource.query(`INSERT INTO kit SELECT n, NULL, '"junk"' FROM generate_series(1, 3) n`);
      await kits.update(1, { note: 'edited' });
      await kits.delete(2);
      await kits.remove(await kits.findOneBy({ id: 3 }));
      expect(await db.column('SELECT note FROM kit')).toEqual(['edited']);
    },
  );

  test('runs the Commit and Remove rules that its class has', async () => {
    const name = [c.NoneOf(['late'], { groups: [c.Commit] }), c.NoneOf(['kept'], { groups: [c.Remove] })];
    const kits = await open(c.mapClass(Part, { properties: { name } }));
    const late = { name: 'a', parts: [{ name: 'late' }] };
    expect(await refused(kits.insert({ id: 1, part: late }))).toEqual(['part.parts[0].name NoneOf']);
    await kits.insert({ id: 2, part: { name: 'kept' } });
    expect(await refused(kits.delete(2))).toEqual(['part.name NoneOf']);
    expect(await db.column('SELECT id FROM kit')).toEqual([2]);
  });
});

test("a child that is inserted through its parent is validated as the parent's row that TypeORM stores", async () => {
  @Entity()
  @TableInheritance({ column: { name: 'kind', type: 'varchar' } })
  class Page {
    @PrimaryColumn('int') id: number;
    @Column('varchar') kind: string;
    @Column('text') @c.IsUnique({ scope: ['kind'] }) slug: string;
  }
  @ChildEntity('post')
  class Post extends Page {
    @Column('text', { nullable: true }) @c.NotNull() author: string;
  }
  const pages = (await db.open([Page, Post])).getRepository(Page);
  const post = (id, slug, author?) => Object.assign(new Post(), { id, slug, author });
  await pages.insert({ id: 1, slug: 'a' });
  expect(await refused(pages.insert(post(2, 'a', 'Ada')))).toEqual(['slug IsUnique']);
  expect(await refused(pages.upsert({ id: 2, slug: 'a', kind: 'post' }, ['id']))).toEqual(['slug IsUnique']);
  await pages.insert(post(3, 'b'));
  expect(await refused(pages.save(post(4, 'a')))).toEqual(['author NotNull']);
  await pages.save(post(5, 'a', 'Ada'));
  expect(await db.column('SELECT kind || slug FROM page ORDER BY id')).toEqual(['Pagea', 'Pageb', 'posta']);
});

test('under NotStale, an upsert that gives the version must overwrite it', async () => {
  @Entity()
  class Note {
    @PrimaryColumn('int') id: number;
    @Column('text') text: string;
    @VersionColumn({ type: 'int' }) @c.NotStale() version: number;
  }
  const notes = (await db.open([Note])).getRepository(Note);
  const upsert = (values, overwrite) =>
    notes.createQueryBuilder().insert().values(values).orUpdate(overwrite, ['id']).execute();
  await upsert({ id: 1, text: 'a' }, ['text']);
  await expect(upsert({ id: 1, text: 'b', version: 1 }, ['text'])).rejects.toMatchObject({
    code: 'UNSUPPORTED_WRITE',
    message: expect.stringContaining('Add "version" to the columns of orUpdate'),
  });
  await upsert({ id: 1, text: 'c', version: 1 }, ['text', 'version']);
  expect(await notes.find()).toEqual([{ id: 1, text: 'c', version: 2 }]);
});

test('a save of only a collection, with the version as text, moves it on and meets the Commit rules', async () => {
  @Entity()
  class Topic {
    @PrimaryColumn('int') id: number;
  }
  @Entity()
  class Thread {
    @PrimaryColumn('int') id: number;
    @VersionColumn({ type: 'int' }) @c.NotStale() version: number;
    @ManyToMany(() => Topic) @JoinTable({ name: 'link' }) @c.Size({ max: 1, groups: [c.Commit] }) topics: Topic[];
  }
  const { manager } = await db.open([Topic, Thread]);
  await manager.insert(Topic, [{ id: 1 }, { id: 2 }]);
  await manager.insert(Thread, { id: 1 });
  const save = (...ids) => manager.save(Thread, { id: 1, version: '1', topics: ids.map((id) => ({ id })) } as any);
  expect(await refused(save(1, 2))).toEqual(['topics Size']);
  expect((await save(1)).version).toBe(2);
  expect(await refused(save(2))).toEqual(['version NotStale']);
  expect(await db.column('SELECT "topicId" FROM link')).toEqual([1]);
});

test('a DTO with private fields is cleaned on a copy', async () => {
  @Entity()
  class Label {
    @PrimaryColumn('int') id: number;
    @Column('text') @c.Trim() text: string;
  }
  class NewLabel {
    #id = 1;
    text = ' a ';
    get id() {
      return this.#id;
    }
  }
  const labels = (await db.open([Label])).getRepository(Label);
  await labels.insert(new NewLabel());
  expect(await labels.find()).toEqual([{ id: 1, text: 'a' }]);
});

describe('databaseErrors', () => {
  @Entity()
  @Unique('seat_taken', ['number'], { deferrable: 'INITIALLY DEFERRED' })
  class Seat {
    @PrimaryColumn('int') id: number;
    @Column('int') number: number;
  }
  @Entity()
  class Entry {
    @PrimaryColumn('int') id: number;
    @Column('int') amount: number;
  }
  const databaseErrors = { seat_taken: { code: 'Taken' }, balanced: { path: 'amount', code: 'Unbalanced' } };
  const blamed = async (write) =>
    (await refusal(write)).violations.map(({ entity, path, code }) => `${entity}.${path} ${code}`);

  test('check reports a name that nothing in the database has', async () => {
    const dataSource = await db.open([Seat, Entry], { databaseErrors: { seat_taken: {}, seat_takn: {}, raised: {} } });
    await dataSource.query(`CREATE OR REPLACE FUNCTION raises() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      RAISE EXCEPTION 'no' USING CONSTRAINT = 'raised'; END $$`);
    expect((await db.validation.check()).map(({ code, path }) => [code, path])).toEqual([
      ['UNKNOWN_CONSTRAINT', 'seat_takn'],
    ]);
  });

  test("words a deferred trigger's error, and blames the entity whose constraint it is", async () => {
    const dataSource = await db.open([Seat, Entry], { databaseErrors });
    await dataSource.query(`CREATE OR REPLACE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        IF NEW.amount > 0 THEN RAISE EXCEPTION 'no' USING CONSTRAINT = 'balanced'; END IF; RETURN NULL; END $$;
      CREATE CONSTRAINT TRIGGER balanced AFTER INSERT ON entry INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION refuse()`);
    const inOrder = (...rows) =>
      dataSource.transaction(async (manager) => {
        for (const row of rows) await manager.insert('amount' in row ? Entry : Seat, row);
      });
    const [unbalanced, seat] = [
      { id: 1, amount: 1 },
      { id: 1, number: 1 },
    ];
    expect(await blamed(dataSource.manager.save(Entry, unbalanced))).toEqual(['Entry.amount Unbalanced']);
    expect(await blamed(inOrder(unbalanced, seat))).toEqual(['Entry.amount Unbalanced']);
    expect(await blamed(inOrder(seat, { id: 2, number: 1 }, { id: 1, amount: 0 }))).toEqual(['Seat.number Taken']);
    expect(await db.column('SELECT id FROM seat UNION ALL SELECT id FROM entry')).toEqual([]);
  });
});
