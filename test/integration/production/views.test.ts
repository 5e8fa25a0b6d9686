import { Column, Entity, PrimaryColumn } from 'typeorm';
import { Commit, Exists, Immutable, IsUnique, Min } from 'typeorm-constraints';
import { connect, outcomesOf, raceAt } from '../../support/barrier';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

@Entity('bin')
class Bin {
  @PrimaryColumn('int') id;
  @Column('text') @IsUnique() @Immutable() tag;
  @Column('int') @Min(0) level;
}

@Entity('pick')
class Pick {
  @PrimaryColumn('int') id;
  @Column('int', { nullable: true }) @Exists(() => Bin) binId;
  @Column('int', { default: 0 }) @Min(0, { groups: [Commit] }) size;
}

const BIN = 'id int PRIMARY KEY, tag text UNIQUE, level int';
const PICK = 'id int PRIMARY KEY, "binId" int, size int DEFAULT 0';

async function open(schema: string) {
  const dataSource = await db.open([Bin, Pick], {}, { synchronize: false });
  await dataSource.query(`${schema}; CREATE TABLE IF NOT EXISTS pick (${PICK})`);
  return dataSource.manager;
}

const fixFor = async (path: string) =>
  (await db.validation.check()).filter((each) => each.path === path).map(({ fix }) => fix);

describe('a view', () => {
  const RENAMED = `CREATE TABLE crate (note text, id int PRIMARY KEY, code text UNIQUE, level int NOT NULL CHECK (level < 100));
    CREATE VIEW bin AS SELECT id, code AS tag, level, (SELECT 1 AS "}" FROM pg_class LIMIT 1) AS extra FROM crate`;

  test('has the constraints of its table, under its own names', async () => {
    const manager = await open(RENAMED);
    expect(await refused(manager.insert(Bin, { id: 1, tag: 'a', level: 100 }))).toEqual(['level Check']);
    const write = (id: number) => manager.insert(Bin, { id, tag: 'a', level: 1 });
    expect(await raceAt(db.url, 'crate', 2, () => outcomesOf([write(1), write(2)]))).toEqual(['IsUnique', 'stored']);
    expect(await fixFor('tag')).toEqual([]);
  });

  test('shares the locks of its table', async () => {
    @Entity('crate')
    class Crate {
      @PrimaryColumn('int') id;
      @Column('text') @IsUnique() tag;
    }
    const { manager } = await db.open([Bin, Crate], {}, { synchronize: false });
    await manager.query('CREATE TABLE crate (id int PRIMARY KEY, tag text, level int); CREATE VIEW bin AS TABLE crate');
    const writes = () => [manager.insert(Bin, { id: 1, tag: 'a' }), manager.insert(Crate, { id: 2, tag: 'a' })];
    expect(await raceAt(db.url, 'crate', 2, () => outcomesOf(writes()))).toEqual(['IsUnique', 'stored']);
  });

  test('takes an upsert', async () => {
    const manager = await open(RENAMED);
    await manager.upsert(Bin, { id: 1, tag: 'a', level: 1 }, ['id']);
    await manager.upsert(
      Bin,
      [
        { id: 1, tag: 'a', level: 2 },
        { id: 2, tag: 'b', level: 3 },
      ],
      ['id'],
    );
    expect(await refused(manager.upsert(Bin, { id: 1, tag: 'c', level: 4 }, ['id']))).toEqual(['tag Immutable']);
    expect(await db.column('SELECT level FROM crate ORDER BY id')).toEqual([2, 3]);
  });

  test.each([
    ['VIEW bin AS SELECT DISTINCT * FROM crate', 2],
    ['VIEW bin AS SELECT * FROM crate UNION SELECT * FROM crate', 2],
    ['VIEW bin AS SELECT id, max(tag) AS tag, max(level) AS level FROM crate GROUP BY id', 2],
    ['VIEW bin AS SELECT crate.* FROM crate LEFT JOIN crate other USING (id)', 2],
    ['MATERIALIZED VIEW frozen AS TABLE crate; CREATE VIEW bin AS TABLE frozen', 2],
    ['VIEW bin AS SELECT crate.* FROM crate JOIN crate other USING (id)', 1],
  ])('is a target of Exists: %s', async (view, findings) => {
    const manager = await open(`CREATE TABLE crate (${BIN}); INSERT INTO crate VALUES (1); CREATE ${view}`);
    await manager.insert(Pick, { id: 1, binId: 1 });
    expect(await refused(manager.insert(Pick, { id: 2, binId: 2 }))).toEqual(['binId Exists']);
    expect(await fixFor('binId')).toHaveLength(findings);
  });

  test('cannot hide a row from its Commit rule', async () => {
    const manager = await open(`CREATE TABLE bin (${BIN}); CREATE TABLE line (${PICK});
      CREATE VIEW pick AS SELECT * FROM line WHERE size >= 0`);
    await expect(manager.insert(Pick, { id: 1, size: -1 })).rejects.toMatchObject({ code: 'ROW_NOT_VISIBLE' });
    expect(await db.column('SELECT id FROM line')).toEqual([]);
  });
});

describe('a table with heirs', () => {
  const divert = (table: string) => `CREATE TABLE heir () INHERITS (${table});
    CREATE OR REPLACE FUNCTION divert() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO heir SELECT NEW.*; RETURN NULL; END';
    CREATE TRIGGER divert BEFORE INSERT ON ${table} FOR EACH ROW EXECUTE FUNCTION divert()`;

  test('is protected by a lock, whatever index it has', async () => {
    const manager = await open(`CREATE TABLE bin (${BIN}); ${divert('bin')}`);
    const write = (id: number) => manager.insert(Bin, { id, tag: 'a', level: 1 });
    expect(await raceAt(db.url, 'heir', 2, () => outcomesOf([write(1), write(2)]))).toEqual(['IsUnique', 'stored']);
    expect(await fixFor('tag')).toEqual([expect.stringContaining('inherit')]);
  });

  test('does not let a trigger take a row past its Commit rule', async () => {
    const manager = await open(`CREATE TABLE bin (${BIN}); CREATE TABLE pick (${PICK}); ${divert('pick')}`);
    await expect(manager.insert(Pick, { id: 1, size: -1 })).rejects.toMatchObject({ code: 'ROW_NOT_VISIBLE' });
    expect(await db.column('SELECT id FROM pick')).toEqual([]);
  });
});

test('a rewrite rule stops Commit rules only on the write whose keys it hides', async () => {
  const manager = await open(`CREATE TABLE bin (${BIN}); CREATE TABLE pick (${PICK});
    CREATE RULE frozen AS ON UPDATE TO pick DO INSTEAD NOTHING`);
  await manager.insert(Pick, { id: 1 });
  await expect(manager.update(Pick, 1, { size: 1 })).rejects.toMatchObject({ code: 'UNSUPPORTED_WRITE' });
  expect(await db.column('SELECT size FROM pick')).toEqual([0]);
});

test('the catalog is read while a partition with a check and an index is locked', async () => {
  const manager = await open(`CREATE TABLE bin (${BIN});
    CREATE TABLE pick (${PICK}, CHECK (size < 9)) PARTITION BY RANGE (id);
    CREATE TABLE old PARTITION OF pick FOR VALUES FROM (0) TO (10); CREATE UNIQUE INDEX ON old (abs(size)) WHERE size > 0;
    CREATE TABLE new PARTITION OF pick DEFAULT`);
  const other = await connect(db.url);
  try {
    await other.query('BEGIN; LOCK TABLE old');
    expect(await fixFor('size')).toEqual([]);
  } finally {
    await other.end();
  }
  expect(await refused(manager.insert(Pick, { id: 1, size: 9 }))).toEqual(['size Check']);
});

test.each([
  'ADD FOREIGN KEY ("binId") REFERENCES bin NOT VALID',
  'ADD FOREIGN KEY ("binId") REFERENCES bin; ALTER TABLE pick DISABLE TRIGGER ALL',
])('a foreign key is not trusted after %s', async (change) => {
  const manager = await open(
    `CREATE TABLE bin (${BIN}); INSERT INTO bin VALUES (1); CREATE TABLE pick (${PICK}); ALTER TABLE pick ${change}`,
  );
  expect((await db.sentBy(() => manager.insert(Pick, { id: 1, binId: 1 }))).join()).toContain('FOR KEY SHARE');
  expect(await fixFor('binId')).toEqual([expect.stringContaining('not valid or not enforced')]);
});

test('a column whose name PostgreSQL cuts has its index and its rules', async () => {
  const name = `${'é'.repeat(31)}é_and_more`;
  @Entity('shelf')
  class Shelf {
    @PrimaryColumn('int') id;
    @Column('text', { name }) @IsUnique({ ignoreCase: true }) @Immutable() title;
  }
  const { manager } = await db.open([Shelf]);
  await manager.query(`CREATE UNIQUE INDEX ON shelf (lower("${name}"))`);
  await manager.insert(Shelf, { id: 1, title: 'a' });
  expect(await refused(manager.insert(Shelf, { id: 2, title: 'A' }))).toEqual(['title IsUnique']);
  expect(await refused(manager.update(Shelf, 1, { title: 'b' }))).toEqual(['title Immutable']);
  expect(await db.validation.check()).toEqual([]);
});

test('a rule on a column that the table lacks is an error until the column is there', async () => {
  const manager = await open(
    'CREATE TABLE bin (id int PRIMARY KEY); CREATE TABLE pick (id int PRIMARY KEY); INSERT INTO pick VALUES (1)',
  );
  const touch = () => manager.update(Pick, 1, { id: 1 });
  await expect(touch()).rejects.toMatchObject({ code: 'SCHEMA_MISMATCH' });
  const other = await connect(db.url);
  await other.query('ALTER TABLE pick ADD "binId" int, ADD size int DEFAULT -1').finally(() => other.end());
  expect(await refused(touch())).toEqual(['size Min']);
});
