import { Column, DeleteDateColumn, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { Commit, NoCycle, mapClass } from 'typeorm-constraints';
import { refused, useHarness } from '../../support/data-source';
import { auditOf, entity, optional } from './support';

const db = useHarness();

@Entity('folder')
class Folder {
  @PrimaryGeneratedColumn() id;
  @Column('text', { unique: true }) name;
  @Column('int', { nullable: true }) parentId;
  @ManyToOne(() => Folder, (folder) => folder.children) @NoCycle() parent;
  @OneToMany(() => Folder, (folder) => folder.parent, { cascade: true }) children;
  @DeleteDateColumn() deletedAt;
}

describe('on a relation', () => {
  const folders = () => db.dataSource.getRepository<any>(Folder);
  const parents = () => db.column('SELECT "parentId" FROM folder ORDER BY id');
  const builder = () => db.dataSource.createQueryBuilder();

  beforeEach(async () => {
    await db.open([Folder]);
    await db.dataSource.query(
      `INSERT INTO folder (name, "parentId") VALUES ('a', NULL), ('b', 1), ('c', 2), ('d', NULL)`,
    );
  });

  test.each(
    Object.entries({
      save: () => folders().save({ id: 1, parent: { id: 3 } }),
      'save of the id column': () => folders().save({ id: 1, parentId: 1 }),
      'insert that guesses its own key': () => folders().insert({ name: 'e', parentId: 5 }),
      update: () => folders().update({ name: 'a' }, { parentId: 2 }),
      'SQL value': () => folders().update(1, { parentId: () => 'id + 2' }),
      increment: () => folders().increment({ id: 2 }, 'parentId', 2),
      upsert: () => folders().upsert({ name: 'a', parentId: 3 }, ['name']),
      'relation set': () => builder().relation(Folder, 'parent').of(1).set(3),
      'relation add': () => builder().relation(Folder, 'children').of(3).add(1),
    }),
  )('it holds on %s', async (_name, write) => {
    expect(await refused(write())).toEqual(['parent NoCycle']);
    expect(await parents()).toEqual([null, 1, 2, null]);
  });

  test('it holds in a cascade, and within one batch', async () => {
    expect(await refused(folders().save({ id: 3, children: [{ id: 1 }] }))).toEqual(['children[0].parent NoCycle']);
    const batch = [
      { id: 1, parentId: 4 },
      { name: 'e', parentId: 1 },
      { id: 4, parentId: 3 },
    ];
    expect(await refused(folders().save(batch))).toEqual(['[0] parent NoCycle', '[2] parent NoCycle']);
    expect(await parents()).toEqual([null, 1, 2, null]);
  });

  test('one save turns a branch upside down, and a cascade creates a tree', async () => {
    await folders().save([
      { id: 1, parentId: 2 },
      { id: 2, parentId: 3 },
      { id: 3, parentId: null },
    ]);
    await folders().save({ name: 'e', children: [{ name: 'f', children: [{ name: 'g' }] }] });
    expect(await parents()).toEqual([2, 3, null, null, null, 5, 6]);
  });

  test('a soft-deleted row breaks the chain, until it is restored', async () => {
    await folders().softDelete(2);
    await folders().update(1, { parentId: 3 });
    expect(await refused(folders().restore(2))).toEqual(['parent NoCycle']);
    expect(await folders().count()).toBe(3);
  });

  test('it ends on a stored cycle, which audit lists and a write can mend', async () => {
    await db.dataSource.query('UPDATE folder SET "parentId" = 3 WHERE id = 1');
    await folders().update(4, { parentId: 2 });
    await folders().save({ id: 1, name: 'renamed' });
    expect((await auditOf(db.validation, Folder)).map((line) => parseInt(line))).toEqual([1, 2, 3]);
    await folders().update(1, { parentId: null });
    expect(await auditOf(db.validation, Folder)).toEqual([]);
  });

  test('a chain of any depth takes the same statements', async () => {
    const shallow = await db.sentBy(() => folders().update(4, { parentId: 3 }));
    await db.dataSource.query(
      'INSERT INTO folder (name, "parentId") SELECT n, n - 1 FROM generate_series(5, 5000) n; ANALYZE folder',
    );
    await folders().update(4, { parentId: 2 });
    const deep = await db.sentBy(() => refused(folders().update(1, { parentId: 5000 })));
    expect([deep.length, (await parents())[0]]).toEqual([shallow.length, null]);
  });

  test('validate follows the stored ancestors', async () => {
    const check = async (values) => (await db.validation.validate(folders().create(values))).map(({ path }) => path);
    expect(await check({ id: 1, parent: { id: 3 } })).toEqual(['parent']);
    expect(await check({ id: 1, parentId: 1 })).toEqual(['parent']);
    expect(await check({ id: 3, parentId: 4 })).toEqual([]);
    expect(await check({ name: 'new', parentId: 3 })).toEqual([]);
  });
});

describe('on a column', () => {
  const node = entity('node', {
    id: { type: 'text', primary: true },
    tenant: { type: 'int', primary: true },
    up: optional('text'),
  });
  const open = (options = {}) =>
    db.open([node], { sources: [mapClass(node, { properties: { up: [NoCycle({ scope: 'tenant', ...options })] } })] });
  const nodes = () => db.dataSource.getRepository(node);

  test('the parent is sought in the scope, and a new row can close a cycle where no foreign key is', async () => {
    await open({ path: 'id' });
    await nodes().insert([
      { id: 'a', tenant: 1, up: 'b' },
      { id: 'b', tenant: 2, up: 'a' },
    ]);
    expect(await refused(nodes().insert({ id: 'b', tenant: 1, up: 'a' }))).toEqual(['id NoCycle']);
    expect([await nodes().count(), await db.validation.check()]).toEqual([2, []]);
  });

  test('with the group Commit, a transaction may pass through a cycle', async () => {
    await open({ groups: [Commit] });
    await nodes().insert([
      { id: 'a', tenant: 1 },
      { id: 'b', tenant: 1, up: 'a' },
    ]);
    const turn = (up) =>
      db.dataSource.transaction(async (manager) => {
        await manager.update(node, { id: 'a' }, { up: 'b' });
        await manager.update(node, { id: 'b' }, { up });
      });
    expect(await refused(turn('a'))).toEqual(['up NoCycle']);
    await turn(null);
    expect(await db.column('SELECT up FROM node ORDER BY id')).toEqual(['b', null]);
  });
});

test.each(['closure-table', 'materialized-path', 'nested-set'])(
  'it holds on a TypeORM tree of the type %s',
  async (type) => {
    const relations = {
      parent: { type: 'many-to-one', target: 'tree', treeParent: true },
      children: { type: 'one-to-many', target: 'tree', treeChildren: true, inverseSide: 'parent' },
    };
    const tree = entity('tree', {}, { trees: [{ type }], relations });
    await db.open([tree], { sources: [mapClass(tree, { properties: { parent: [NoCycle()] } })] });
    const trees = db.dataSource.getTreeRepository(tree);
    for (const parent of [null, { id: 1 }, { id: 2 }]) await trees.save({ parent });
    for (const id of [2, 3]) expect(await refused(trees.save({ id: 2, parent: { id } }))).toEqual(['parent NoCycle']);
    await trees.save({ id: 3, parent: { id: 1 } });
    expect(await db.column('SELECT "parentId" FROM tree ORDER BY id')).toEqual([null, 1, 1]);
    expect(await trees.countDescendants({ id: 1 })).toBe(3);
  },
);
