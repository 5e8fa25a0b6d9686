import { Client } from 'pg';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Commit, IsUnique, Min } from 'typeorm-constraints';
import { connect, outcomesOf, raceAt } from '../../support/barrier';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

@Entity('desk')
class Desk {
  @PrimaryColumn('int') id;
  @Column('text', { nullable: true }) @IsUnique() label;
}

@Entity('till')
class Till {
  @PrimaryColumn('int') id;
  @Column('int') @Min(0, { groups: [Commit] }) cash;
}

const tenant = (name: string) => `CREATE SCHEMA ${name};
  CREATE TABLE ${name}.desk (id int PRIMARY KEY, label text); CREATE TABLE ${name}.till (id int PRIMARY KEY, cash int);`;

const enter = (manager: EntityManager, name: string) => manager.query(`SET LOCAL search_path = ${name}`);
const inTenant = <T>(name: string, work: (manager: EntityManager) => Promise<T>) =>
  db.dataSource.transaction((manager) => enter(manager, name).then(() => work(manager)));
const race = (table: string, write: (id: number) => Promise<unknown>) =>
  raceAt(db.url, table, 2, () => outcomesOf([write(8), write(9)]));

beforeEach(async () => {
  await db.open([Desk, Till]);
  await db.dataSource.query('DROP SCHEMA IF EXISTS east, west CASCADE');
});

test('a write asks nothing about tenants where a name has one meaning', async () => {
  await db.dataSource.manager.insert(Desk, { id: 1 });
  const query = jest.spyOn(Client.prototype, 'query');
  await db.dataSource.manager.insert(Desk, { id: 2 });
  const sent = query.mock.calls.map(([text]) => String(text));
  query.mockRestore();
  expect(sent).toEqual([expect.stringMatching(/^INSERT/)]);
});

test('a tenant that another process creates does not get the cached index', async () => {
  await db.dataSource.query('CREATE UNIQUE INDEX ON desk (label)');
  await db.dataSource.manager.insert(Desk, { id: 1, label: 'a' });
  const other = await connect(db.url);
  await other.query(tenant('west')).finally(() => other.end());
  const write = (id: number) => inTenant('west', (manager) => manager.insert(Desk, { id, label: 'a' }));
  expect(await race('west.desk', write)).toEqual(['IsUnique', 'stored']);
  expect(await db.column('SELECT label FROM west.desk')).toEqual(['a']);
});

test('a subscriber may choose the tenant before each query', async () => {
  await db.dataSource.query(`${tenant('east')} ${tenant('west')} CREATE UNIQUE INDEX ON east.desk (label)`);
  let current = 'east';
  db.dataSource.subscribers.push({
    beforeQuery: ({ query, queryRunner }) =>
      /^(SET|ROLLBACK)/.test(query) ? undefined : queryRunner.query(`SET search_path = ${current}`),
  });
  await db.dataSource.manager.insert(Desk, { id: 1, label: 'a' });
  current = 'west';
  const write = (id: number) => db.dataSource.manager.insert(Desk, { id, label: 'a' });
  expect(await race('west.desk', write)).toEqual(['IsUnique', 'stored']);
});

test('Commit rules validate the rows of each tenant, and leave the last one chosen', async () => {
  await db.dataSource.query(`${tenant('east')} ${tenant('west')}
    CREATE FUNCTION west.note() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO desk VALUES (1); RETURN NULL; END';
    CREATE CONSTRAINT TRIGGER note AFTER INSERT ON east.till INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION west.note()`);
  const fill = (cash: number) =>
    inTenant('east', async (manager) => {
      await manager.insert(Till, { id: 1, cash });
      await enter(manager, 'west');
    });
  expect(await refused(fill(-1))).toEqual(['cash Min']);
  await fill(1);
  expect(await db.column('SELECT cash FROM east.till')).toEqual([1]);
  expect(await db.column('SELECT id FROM west.desk')).toEqual([1]);
});

test('a Commit rule finds its table after the first switch of all', async () => {
  await db.dataSource.query('CREATE SCHEMA east');
  const write = db.dataSource.transaction(async (manager) => {
    await manager.insert(Till, { id: 1, cash: -1 });
    await enter(manager, 'east');
  });
  expect(await refused(write)).toEqual(['cash Min']);
  expect(await db.column('SELECT id FROM till')).toEqual([]);
});

test('rules follow a table path that is changed at run time', async () => {
  await db.dataSource.query(`${tenant('east')} INSERT INTO east.desk VALUES (1, 'a')`);
  const { manager } = db.dataSource;
  await manager.insert(Desk, { id: 1, label: 'b' });
  db.dataSource.getMetadata(Desk).tablePath = 'east.desk';
  expect(await refused(manager.insert(Desk, { id: 2, label: 'a' }))).toEqual(['label IsUnique']);
  await manager.insert(Desk, { id: 2, label: 'b' });
  const write = db.dataSource.transaction(async (inner) => {
    await inner.insert(Till, { id: 1, cash: -1 });
    db.dataSource.getMetadata(Till).tablePath = 'east.till';
  });
  expect(await refused(write)).toEqual(['cash Min']);
});

test("a tenant's citext ignores case although its extension is in another schema", async () => {
  await db.dataSource.query(
    `${tenant('east')} CREATE EXTENSION IF NOT EXISTS citext; ALTER TABLE east.desk ALTER label TYPE citext`,
  );
  await inTenant('east', (manager) => manager.insert(Desk, { id: 1, label: 'a' }));
  const rows = [
    { id: 2, label: 'b' },
    { id: 3, label: 'A' },
  ];
  expect(await refused(inTenant('east', (manager) => manager.insert(Desk, rows)))).toEqual(['[1] label IsUnique']);
  expect(await db.column('SELECT id FROM east.desk')).toEqual([1]);
});
