import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { Each, Exists, IsUnique, NotBlank, withValidation } from 'typeorm-constraints';
import { refused, useHarness } from '../support/data-source';

const db = useHarness();

@Entity('author')
class Author {
  @PrimaryGeneratedColumn() id;
  @Column('text', { unique: true }) @NotBlank() name;
  @Column('int', { default: 1 }) companyId;
  @DeleteDateColumn() deletedAt;
}

@Entity('shelf')
class Shelf {
  @PrimaryColumn('uuid') room;
  @PrimaryColumn('int') place;
}

/** A `post` entity, with the given decorators on each property. */
async function open(properties) {
  @Entity('post')
  class Post {
    @PrimaryGeneratedColumn() id;
    @Column('text', { nullable: true }) title;
  }
  for (const [name, decorators] of Object.entries<any>(properties))
    for (const apply of decorators) apply(Post.prototype, name);
  const { manager } = await db.open([Author, Shelf, Post]);
  await manager.save(Author, [{ name: 'ada' }, { name: 'bo', companyId: 2 }, { name: 'gone' }]);
  await manager.softDelete(Author, 3);
  return manager.getRepository<any>(Post);
}

const id = (type = 'int', more = {}) => Column({ type, nullable: true, ...more } as never);

test.each([[false], [true]])(
  'a relation is checked as { id } and as an id, and its own rules are not (cascade: %s)',
  async (cascade) => {
    const posts = await open({ author: [ManyToOne(() => Author, { cascade }), Exists(() => Author)] });
    await db.dataSource.query(`UPDATE author SET name = '' WHERE id = 1`);
    await posts.save([{ author: { id: 1 } }, { author: 1 }, { author: null }, {}]);
    for (const author of [{ id: 9 }, 9, { id: 3 }]) {
      expect(await refused(posts.save({ author }))).toEqual(['author Exists']);
      expect(await refused(posts.save({ id: 1, author }))).toEqual(['author Exists']);
      expect(await refused(posts.insert({ author }))).toEqual(['author Exists']);
      expect(await refused(posts.update(1, { author }))).toEqual(['author Exists']);
    }
    expect(await db.column('SELECT "authorId" FROM post ORDER BY id')).toEqual([1, 1, null, null]);
    expect(await db.column('SELECT count(*)::int FROM author')).toEqual([3]);
  },
);

test('a parent that is saved with its child exists, if it meets the conditions', async () => {
  const posts = await open({
    author: [ManyToOne(() => Author, { cascade: true }), Exists(() => Author, { where: { companyId: 1 } })],
  });
  await posts.save({ author: { name: 'new' } });
  expect(await refused(posts.save({ author: { name: 'other', companyId: 2 } }))).toEqual(['author Exists']);
  expect(await db.column('SELECT name FROM author WHERE id > 3')).toEqual(['new']);
});

test('a parent that is saved with its child must meet the conditions of a rule on the id column too', async () => {
  const posts = await open({
    author: [ManyToOne(() => Author, { cascade: true })],
    authorId: [id(), Exists(() => Author, { where: { companyId: 1 } })],
  });
  await posts.save({ author: { name: 'new' } });
  expect(await refused(posts.save({ author: { name: 'other', companyId: 2 } }))).toEqual(['authorId Exists']);
  expect(await db.column('SELECT name FROM author WHERE id > 3')).toEqual(['new']);
});

test('an unsaved parent with no cascade does not exist', async () => {
  const posts = await open({ author: [ManyToOne(() => Author), Exists(() => Author)] });
  expect(await refused(posts.save({ author: { name: 'new' } }))).toEqual(['author Exists']);
  expect(await posts.count()).toBe(0);
});

test('a row may refer by id to another of the same batch', async () => {
  @Entity('node')
  class Node {
    @PrimaryColumn('text') id;
    @Column('text', { nullable: true }) @Exists(() => Node) parentId;
  }
  const nodes = (await db.open([Node])).getRepository<any>(Node);
  await nodes.save([{ id: 'b', parentId: 'a' }, { id: 'a' }]);
  expect(await refused(nodes.save([{ id: 'c', parentId: 'd' }]))).toEqual(['[0] parentId Exists']);
  expect(await nodes.count()).toBe(2);
});

test('an id that its column cannot hold does not exist, and the transaction goes on', async () => {
  const posts = await open({
    authorId: [id(), Exists(() => Author)],
    room: [id('text'), Exists(() => Shelf, { column: 'room' })],
  });
  await db.dataSource.transaction(async (manager) => {
    for (const authorId of [2 ** 40, 'x', 1.5, '1\0', {}, true]) {
      expect(await refused(manager.save(posts.target, { authorId, room: 'no uuid' }))).toEqual([
        'authorId Exists',
        'room Exists',
      ]);
    }
    await manager.save(posts.target, { authorId: '1' });
  });
  expect(await db.column('SELECT "authorId" FROM post')).toEqual([1]);
});

test('column, where and withDeleted narrow and widen the search', async () => {
  const posts = await open({
    byName: [id('text'), Exists(() => Author, { column: 'name', withDeleted: true })],
    colleague: [id(), Exists(() => Author, { where: (ctx) => ({ companyId: ctx.context.companyId }) })],
    either: [id(), Exists(() => Author, { where: { companyId: [2, 3] } })],
  });
  const save = (companyId, post) => withValidation({ context: { companyId } }, () => posts.save(post));
  await save(2, { byName: 'gone', colleague: 2, either: 2 });
  expect(await refused(save(1, { byName: 'nobody', colleague: 2, either: 1 }))).toEqual([
    'byName Exists',
    'colleague Exists',
    'either Exists',
  ]);
  expect(await refused(save('junk', { colleague: 2 }))).toEqual(['colleague Exists']);
  expect(await refused(save(['junk'], { colleague: 2 }))).toEqual(['colleague Exists']);
  await expect(posts.save({ colleague: 2 })).rejects.toMatchObject({ code: 'UNDEFINED_CONDITION' });
  expect(await posts.count()).toBe(1);
});

test('lists are checked whole, or element by element inside Each', async () => {
  const posts = await open({
    readers: [ManyToMany(() => Author), JoinTable(), Exists(() => Author)],
    ids: [id('int', { array: true }), Exists(() => Author)],
    others: [id('jsonb'), Each([Exists(() => Author)])],
  });
  await posts.save({ readers: [{ id: 1 }, { id: 2 }], ids: [], others: [1, 2] });
  const bad = { readers: [{ id: 1 }, { id: 9 }], ids: [1, 9], others: [1, 9] };
  expect(await refused(posts.save(bad))).toEqual(['readers Exists', 'ids Exists', 'others[1] Exists']);
  expect(await refused(posts.save({ id: 1, readers: bad.readers }))).toEqual(['readers Exists']);
  expect(await db.column('SELECT "authorId" FROM post_readers_author ORDER BY 1')).toEqual([1, 2]);
});

test('a composite key is matched in all its columns', async () => {
  const posts = await open({
    shelf: [ManyToOne(() => Shelf, { createForeignKeyConstraints: false }), Exists(() => Shelf)],
  });
  const room = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
  await posts.manager.save(Shelf, { room, place: 1 });
  await posts.save({ shelf: { room: room.toUpperCase(), place: 1 } });
  expect(await refused(posts.save({ shelf: { room, place: 2 } }))).toEqual(['shelf Exists']);
  expect(await posts.count()).toBe(1);
});

test('it shares one query with IsUnique, and is not asked again while the value stays', async () => {
  const posts = await open({
    authorId: [id(), Exists(() => Author)],
    slug: [id('text', { unique: true }), IsUnique()],
  });
  const rows = Array.from({ length: 500 }, (_, at) => ({ authorId: 1 + (at % 2), slug: `s${at}` }));
  expect(await db.sentBy(() => posts.save(rows))).toHaveLength(2);
  await posts.manager.delete(Author, 1);
  expect(await db.sentBy(() => posts.save({ ...rows[0], title: 'edited' }))).toHaveLength(2);
});

test('an entity that the data source does not have is found at install', async () => {
  class Stranger {}
  await expect(open({ authorId: [id(), Exists(() => Stranger)] })).rejects.toThrow(
    /Post\.authorId: @Exists refers to Stranger.*"entities"/,
  );
});

test('rows that each bring a list of their own as a condition are looked up 250 to a query', async () => {
  const where = (ctx) => ({ companyId: [ctx.object.companyId, 2] });
  const posts = await open({ companyId: [id()], authorId: [id(), Exists(() => Author, { where })] });
  const rows = Array.from({ length: 600 }, (_, at) => ({ companyId: 10 + at, authorId: 2 }));
  const strays = rows.map((row, at) => ([0, 250, 599].includes(at) ? { ...row, authorId: 1 } : row));
  expect(await refused(posts.insert(strays))).toEqual([0, 250, 599].map((at) => `[${at}] authorId Exists`));
  expect(await posts.count()).toBe(0);
  const sent = await db.sentBy(() => posts.insert(rows));
  expect(sent.filter((sql) => sql.startsWith('SELECT'))).toHaveLength(3);
  expect(await posts.count()).toBe(600);
});
