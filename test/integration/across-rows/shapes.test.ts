import { Column, Entity, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { IsUnique, NoCycle, NoOverlap, RowCount, mapClass, withValidation } from 'typeorm-constraints';
import { refused, useHarness } from '../../support/data-source';
import { auditOf, deletedAt, entity, mistakeOf, optional, withRules } from './support';

const db = useHarness();

const parent = (target, onDelete) => ({ type: 'many-to-one', target, onDelete });

test.each([
  ['citext', 'Ada', 'aDA'],
  ['numeric', '1.0', '1.00'],
  ['uuid', 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11', 'a0eebc999c0b4ef8bb6d6bb9bd380a11'],
  ['timestamptz', new Date(0), '1970-01-01T02:00:00+02:00'],
  ['bytea', Buffer.from([0, 255]), Buffer.from([0, 255])],
  ['jsonb', { a: 1, b: 2 }, { b: 2, a: 1 }],
  ['enum', `it's`, `it's`],
])('two spellings of one %s are one scope', async (type, first, second) => {
  const row = entity('row', {
    key: { type, name: 'the "key"', enum: type === 'enum' ? [first] : undefined },
    from: optional('int'),
    to: optional('int'),
  });
  await db.open(
    [row],
    withRules(row, RowCount({ scope: 'key', max: 1 }), NoOverlap({ scope: 'key', from: 'from', to: 'to' })),
    { synchronize: false },
  );
  const column = type === 'enum' ? 'label' : type;
  await db.dataSource.query(`CREATE EXTENSION IF NOT EXISTS citext; CREATE TYPE label AS ENUM ('it''s');
    CREATE TABLE "row" (id serial PRIMARY KEY, "the ""key""" ${column}, "from" int, "to" int)`);
  db.dataSource.driver.escape = (name) => `"${name.replaceAll('"', '""')}"`;
  const { manager } = db.dataSource;
  await manager.insert(row, { key: first });
  expect(await refused(manager.insert(row, { key: second }))).toEqual(['key RowCount', 'from NoOverlap']);
  expect(await db.column('SELECT id FROM "row"')).toEqual([1]);
});

test('a lazy relation and generated UUIDs need no more queries than any other', async () => {
  @Entity('folder')
  class Folder {
    @PrimaryGeneratedColumn('uuid') id;
    @Column('text') name;
    @ManyToOne(() => Folder, { lazy: true }) @NoCycle() parent;
  }
  const folders = (await db.open([Folder])).getRepository<any>(Folder);
  const top = await folders.save(folders.create({ name: 'top' }));
  const child = await folders.save(Object.assign(folders.create({ name: 'child' }), { parent: top }));
  const sent = await db.sentBy(async () => {
    expect(await refused(folders.update(top.id, { parent: { id: child.id } }))).toEqual(['parent NoCycle']);
  });
  expect(sent).toHaveLength(5);
  expect(await refused(folders.save(Object.assign(top, { parent: Promise.resolve(child) })))).toEqual([
    'parent NoCycle',
  ]);
  expect(await auditOf(db.validation, Folder)).toEqual([]);
  expect(await db.column('SELECT name FROM folder WHERE "parentId" IS NULL')).toEqual(['top']);
});

describe('a delete that the database passes on', () => {
  const unit = entity('unit', {}, { relations: { up: parent('unit', 'CASCADE') } });
  const open = async (onDelete, ...rules) => {
    const post = entity(
      'post',
      { site: optional('int'), unitId: optional('int') },
      { relations: { unit: parent('unit', onDelete) } },
    );
    const { manager } = await db.open([unit, post], withRules(post, ...rules));
    await manager.query(
      'INSERT INTO unit VALUES (1, NULL), (2, 1), (3, 2), (4, NULL); UPDATE unit SET "upId" = 3 WHERE id = 1',
    );
    await manager.query('INSERT INTO post (site, "unitId") VALUES (1, 3), (1, 4), (2, 4), (1, NULL)');
    return manager;
  };

  test('is followed down a tree, even one with a cycle, and runs its condition once', async () => {
    const manager = await open('CASCADE', RowCount({ scope: 'site', min: 3 }));
    await manager.query('CREATE SEQUENCE calls');
    const remove = () =>
      manager.createQueryBuilder().delete().from(unit).where(`id = (SELECT nextval('calls'))`).execute();
    expect(await refused(remove())).toEqual(['site RowCount']);
    await manager.query('INSERT INTO post (site) VALUES (1)');
    await remove();
    expect([await db.column('SELECT id FROM unit'), await db.column('SELECT last_value::int FROM calls')]).toEqual([
      [4],
      [2],
    ]);
  });

  test('can fill a scope by SET NULL', async () => {
    const manager = await open('SET NULL', RowCount({ scope: 'site', where: { unit: null }, max: 1 }));
    expect(await refused(manager.delete(unit, 4))).toEqual(['site RowCount']);
    expect(await db.column('SELECT "unitId" FROM post ORDER BY id')).toEqual([3, 4, 4, null]);
  });

  test('may empty the scope of any row that goes with it', async () => {
    const manager = await open('CASCADE', RowCount({ scope: 'unitId', min: 1 }));
    await manager.delete(unit, 1);
    expect(await db.column('SELECT id FROM post ORDER BY id')).toEqual([2, 3, 4]);
  });

  test('is followed through keys and tables that no entity declares', async () => {
    const seat = entity('seat', { site: optional('int'), via: optional('int') });
    const { manager } = await db.open([unit, seat], withRules(seat, RowCount({ scope: 'site', min: 1 })));
    await manager.query(`CREATE TABLE link (id int PRIMARY KEY, unit int REFERENCES unit ON DELETE CASCADE);
      ALTER TABLE seat ADD FOREIGN KEY (via) REFERENCES link ON DELETE CASCADE;
      INSERT INTO unit VALUES (1); INSERT INTO link VALUES (7, 1); INSERT INTO seat (site, via) VALUES (1, 7)`);
    expect(await refused(manager.delete(unit, 1))).toEqual(['site RowCount']);
    expect(await manager.count(seat)).toBe(1);
  });
});

test('a row that moves between partitions is held to the rules', async () => {
  const row = entity('row', {
    id: { type: 'int', primary: true },
    region: { type: 'int', primary: true },
    from: optional('int'),
    to: optional('int'),
  });
  const rules = withRules(row, RowCount({ scope: 'region', min: 1 }), NoOverlap({ from: 'from', to: 'to' }));
  const { manager } = await db.open([row], rules, { synchronize: false });
  await manager.query(`CREATE TABLE "row" (id int, region int, "from" int, "to" int, PRIMARY KEY (id, region)) PARTITION BY LIST (region);
    CREATE TABLE one PARTITION OF "row" FOR VALUES IN (1); CREATE TABLE two PARTITION OF "row" FOR VALUES IN (2)`);
  await manager.insert(row, [
    { id: 1, region: 1, to: 5 },
    { id: 2, region: 2, from: 5 },
  ]);
  expect(await refused(manager.update(row, { id: 1 }, { region: 2, to: 6 }))).toEqual([
    'region RowCount',
    'from NoOverlap',
  ]);
  expect((await db.validation.check()).map(({ code }) => code)).toEqual(['MISSING_INDEX', 'MISSING_INDEX']);
  expect(await db.column('SELECT region FROM "row" ORDER BY id')).toEqual([1, 2]);
});

test('a trigger that hides new rows in an heir is an error', async () => {
  const row = entity('row', { id: { type: 'int', primary: true } });
  const { manager } = await db.open([row], withRules(row, RowCount({ max: 0 })));
  await manager.query(`CREATE TABLE heir () INHERITS ("row");
    CREATE OR REPLACE FUNCTION divert() RETURNS trigger AS 'BEGIN INSERT INTO heir VALUES (NEW.*); RETURN NULL; END' LANGUAGE plpgsql;
    CREATE TRIGGER divert BEFORE INSERT ON "row" FOR EACH ROW EXECUTE FUNCTION divert()`);
  expect(await mistakeOf(manager.insert(row, { id: 1 }))).toMatch(/^UNSUPPORTED_WRITE .*Use a partitioned table/);
  expect(await manager.count(row)).toBe(0);
});

test('a write that breaks nothing gives what it gives without the rules, and the same events', async () => {
  const row = entity('row', {
    team: optional('int'),
    name: { type: 'text', unique: true },
    up: optional('int'),
    deletedAt,
  });
  const rules = {
    constraints: [RowCount({ scope: 'team', min: 1, max: 9 })],
    properties: { up: [NoCycle()], name: [IsUnique()] },
  };
  const run = async (skip) => {
    const { manager, subscribers } = await db.open([row], { sources: [mapClass(row, rules)] });
    const seen = [];
    const events = ['afterInsert', 'afterUpdate', 'afterRemove', 'afterTransactionStart', 'afterTransactionCommit'];
    subscribers.push(Object.fromEntries(events.map((name) => [name, () => void seen.push(name)])));
    const builder = () => manager.createQueryBuilder();
    for (const write of [
      () =>
        manager.save(row, [
          { name: 'a', team: 1 },
          { name: 'b', team: 1, up: 1 },
        ]),
      () => manager.insert(row, { name: 'c', team: 1 }),
      () =>
        builder()
          .insert()
          .into(row)
          .values([{ name: 'a' }, { name: 'd', team: 1 }])
          .orIgnore()
          .returning('name')
          .execute(),
      () => builder().insert().into(row).values({ name: 'e' }).updateEntity(false).execute(),
      () =>
        manager.upsert(
          row,
          [
            { name: 'c', team: 2 },
            { name: 'f', team: 2 },
          ],
          ['name'],
        ),
      () => builder().update(row).set({ id: 50, up: 2 }).where({ name: 'd' }).returning(['name']).execute(),
      () => manager.update(row, { name: 'nobody' }, { team: 3 }),
      () => builder().delete().from(row).where({ name: 'b' }).returning('id').execute(),
      () => manager.remove(row, { id: 3 }),
    ])
      seen.push(await withValidation({ skip }, write));
    return [seen, await manager.query('SELECT * FROM "row" ORDER BY id')];
  };
  expect(await run(false)).toEqual(await run(true));
});
