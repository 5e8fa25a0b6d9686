import {
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryGeneratedColumn,
  RelationId,
  Tree,
  TreeChildren,
  TreeParent,
} from 'typeorm';
import {
  Assert,
  AssertFalse,
  Create,
  Exists,
  Immutable,
  Max,
  NotBlank,
  NotNull,
  Null,
  Remove,
  Size,
  Update,
  Valid,
} from 'typeorm-constraints';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

describe('cascades', () => {
  async function open({ lines = [] as any[], order = {} } = {}) {
    @Entity('orders')
    class Order {
      @PrimaryGeneratedColumn() id;
      @Column('text', { nullable: true }) @Null({ groups: [Create] }) editor;
      @Column('text', { nullable: true }) @Size({ max: 3, groups: [Update] }) note;
      @OneToMany('Line', 'order', { cascade: true }) lines;
    }
    @Entity('line')
    class Line {
      @PrimaryGeneratedColumn() id;
      @Column('text') @NotBlank() sku;
      @Column('text', { nullable: true }) @Null({ groups: [Create] }) editor;
      @Column('boolean', { default: false }) @AssertFalse({ groups: [Remove] }) shipped;
      @ManyToOne(() => Order, 'lines', order) @NotNull() order;
    }
    for (const rule of lines) rule(Order.prototype, 'lines');
    return (await db.open([Order, Line])).getRepository<any>(Order);
  }
  const skus = () => db.column('SELECT sku FROM line WHERE "orderId" IS NOT NULL ORDER BY id');

  test.each([
    ['without Valid', []],
    ['with Valid', [Valid()]],
  ])('%s, each row is validated once, by its own operation, and reported from the root', async (_name, lines) => {
    const orders = await open({ lines });
    expect(await refused(orders.save([{}, { lines: [{ sku: 'a' }, { sku: '' }] }]))).toEqual([
      '[1] lines[1].sku NotBlank',
    ]);
    const order = await orders.save({ note: 'long', lines: [{ sku: 'a' }] });
    order.editor = order.lines[0].editor = 'e';
    order.lines.push({ sku: 'b', editor: 'e' });
    expect((await refused(orders.save(order))).sort()).toEqual(['lines[1].editor Null', 'note Size']);
    order.note = order.lines[1].editor = null;
    await orders.save(order);
    expect(await skus()).toEqual(['a', 'b']);
  });

  test('rows that point at each other are validated once', async () => {
    const orders = await open({ lines: [Valid()], order: { cascade: ['insert'] } });
    const line: any = { sku: '' };
    line.order = { editor: 'e', lines: [line] };
    expect((await refused(orders.manager.save('Line', line))).sort()).toEqual(['order.editor Null', 'sku NotBlank']);
    expect(await orders.count()).toBe(0);
  });

  test('an orphan that needs its parent is refused', async () => {
    const orders = await open();
    const order = await orders.save({ lines: [{ sku: 'a' }, { sku: 'b' }] });
    expect(await refused(orders.save({ id: order.id, lines: [order.lines[0]] }))).toEqual(['lines.order NotNull']);
    expect(await skus()).toEqual(['a', 'b']);
  });

  test('an orphan that is deleted, and a cascaded remove, get the Remove rules', async () => {
    const orders = await open({ order: { orphanedRowAction: 'delete' } });
    const { id, lines } = await orders.save({ lines: [{ sku: 'a' }, { sku: 'b', shipped: true }] });
    expect(await refused(orders.save({ id, lines: [] }))).toEqual(['lines.shipped AssertFalse']);
    // TypeORM 0.3 cascades no remove, so there the foreign key refuses it.
    const cascades = 'valuesFromSelect' in orders.createQueryBuilder().insert();
    expect(await refused(orders.remove({ id, lines }))).toEqual([
      cascades ? 'lines[1].shipped AssertFalse' : 'Referenced',
    ]);
    await orders.save({ id, lines: [lines[1]] });
    expect(await skus()).toEqual(['b']);
  });

  test('a rule that names a collection gets the stored one where the write brings none', async () => {
    const orders = await open({ lines: [Size({ max: 1, when: (order) => order.note === 'one', uses: ['note'] })] });
    const Order = orders.target as any;
    Assert((order: any) => order.editor !== 'few' || order.lines.length < 2, { uses: ['editor', 'lines'] })(Order);
    const { id, lines } = await orders.save({ lines: [{ sku: 'a' }, { sku: 'b' }] });
    expect(await refused(orders.update(id, { editor: 'few' }))).toEqual(['Assert']);
    expect(await refused(orders.save({ id, editor: 'few' }))).toEqual(['Assert']);
    expect(await refused(orders.save({ id, lines, note: 'one' }))).toEqual(['lines Size']);
    expect(await db.column('SELECT concat(editor, note) FROM orders')).toEqual(['']);
  });

  test('the inverse side of a one-to-one', async () => {
    @Entity('person')
    class Person {
      @PrimaryGeneratedColumn() id;
      @OneToOne('Passport', 'person', { cascade: true }) @NotNull() passport;
    }
    @Entity('passport')
    class Passport {
      @PrimaryGeneratedColumn() id;
      @Column('text') @NotBlank() code;
      @OneToOne(() => Person, 'passport') @JoinColumn() @NotNull() person;
    }
    const people = (await db.open([Person, Passport])).getRepository<any>(Person);
    expect(await refused(people.save({}))).toEqual(['passport NotNull']);
    expect(await refused(people.save({ passport: { code: '' } }))).toEqual(['passport.code NotBlank']);
    const { id } = await people.save({ passport: { code: 'a' } });
    expect(await refused(people.save({ id, passport: null }))).toContain('passport NotNull');
    expect(await db.column('SELECT "personId" FROM passport')).toEqual([id]);
  });
});

describe('a relation', () => {
  @Entity('author')
  @Assert((author: Author) => author.name !== undefined)
  class Author {
    @PrimaryGeneratedColumn() id;
    @Column('text', { unique: true }) code;
    @Column('text') @NotBlank() name;
  }

  async function open(Post) {
    const posts = (await db.open([Author, Post])).getRepository<any>(Post);
    await posts.query(`INSERT INTO author (code, name) VALUES ('a', 'Ann'), ('b', '')`);
    return posts;
  }
  const authorIds = () => db.column('SELECT "authorId" FROM post ORDER BY id');

  test('and its id column are validated with the value that TypeORM writes', async () => {
    @Entity('post')
    class Post {
      @PrimaryGeneratedColumn() id;
      @Column('int', { nullable: true }) @Max(1) authorId;
      @ManyToOne(() => Author) @NotNull() author;
    }
    const posts = await open(Post);
    await posts.save({ author: { id: 1 }, authorId: 2 });
    await posts.insert({ author: { id: 1 }, authorId: 2 });
    await posts.save({ authorId: 1 });
    await posts.save({ id: 1, author: { id: 1 }, authorId: 2 });
    await posts.update(1, { author: { id: 1 }, authorId: 2 });
    for (const row of [{ author: { id: 2 }, authorId: 1 }, { author: null, authorId: 2 }, { authorId: 2 }]) {
      expect(await refused(posts.save({ ...row }))).toEqual(['authorId Max']);
      expect(await refused(posts.save({ id: 1, ...row }))).toEqual(['authorId Max']);
      expect(await refused(posts.update(1, row))).toEqual(['authorId Max']);
    }
    expect(await refused(posts.update(1, { authorId: null }))).toEqual(['author NotNull']);
    expect(await refused(posts.save({ id: 1, author: null, authorId: 1 }))).toEqual(['author NotNull']);
    expect(await authorIds()).toEqual([1, 1, 1]);
  });

  test('is not set by a RelationId property, or by an object that is not saved', async () => {
    @Entity('post')
    class Post {
      @PrimaryGeneratedColumn() id;
      @ManyToOne(() => Author, { nullable: false }) author;
      @RelationId('author') writerId;
    }
    const posts = await open(Post);
    expect(await refused(posts.save({ writerId: 1 }))).toEqual(['author NotNull']);
    expect(await refused(posts.save({ author: { name: 'New' } }))).toEqual(['author NotNull']);
    expect(await authorIds()).toEqual([]);
  });

  test('that holds an unsaved object is null to NotNull, and missing to Exists', async () => {
    @Entity('post')
    class Post {
      @PrimaryGeneratedColumn() id;
      @ManyToOne(() => Author) @NotNull() author;
      @ManyToOne(() => Author) @Exists(() => Author) editor;
    }
    const posts = await open(Post);
    const row = () => ({ author: { name: 'New' }, editor: { name: 'New' } });
    expect(await refused(posts.save(row()))).toEqual(['author NotNull', 'editor Exists']);
    expect(await refused(posts.insert(row()))).toEqual(['author NotNull', 'editor Exists']);
    expect(await authorIds()).toEqual([]);
  });

  test.each([true, false])('given as an id gets Exists, but not its own rules (cascade: %s)', async (cascade) => {
    @Entity('post')
    class Post {
      @PrimaryGeneratedColumn() id;
      @ManyToOne(() => Author, { cascade }) @Valid() @Exists(() => Author) @Immutable() author;
    }
    const posts = await open(Post);
    for (const reference of [(id) => id, (id) => ({ id })]) {
      const { id } = await posts.save({ author: reference(2) });
      await posts.save({ id, author: reference(2) });
      expect(await refused(posts.save({ author: reference(5) }))).toEqual(['author Exists']);
      expect(await refused(posts.insert({ author: reference(5) }))).toEqual(['author Exists']);
      expect(await refused(posts.save({ id, author: reference(1) }))).toEqual(['author Immutable']);
      expect(await refused(posts.update(id, { author: reference(1) }))).toEqual(['author Immutable']);
    }
    expect(await authorIds()).toEqual([2, 2]);
  });

  test.each(['id', 'code'])('with Valid reaches a loaded row, but not a reference by %s', async (key) => {
    @Entity('post')
    class Post {
      @PrimaryGeneratedColumn() id;
      @Column('text', { nullable: true }) title;
      @ManyToOne(() => Author) @JoinColumn({ name: 'authorId', referencedColumnName: key }) @Valid() author;
    }
    const posts = await open(Post);
    const author = await posts.manager.findOneByOrFail(Author, { id: 2 });
    expect(await refused(posts.save({ author }))).toEqual(['author.name NotBlank']);
    const { id } = await posts.save({ author: { [key]: author[key] } });
    await posts.save({ id, title: 'a' });
    expect(await authorIds()).toEqual([author[key]]);
  });

  test('a many-to-many list alone is validated, and one that is not given is skipped', async () => {
    @Entity('post')
    class Post {
      @PrimaryGeneratedColumn() id;
      @Column('text', { nullable: true }) title;
      @ManyToMany(() => Author) @JoinTable({ name: 'credit' }) @NotNull() @Size({ min: 1, max: 1 }) authors;
    }
    const posts = await open(Post);
    const { id } = await posts.save({ authors: [{ id: 1 }] });
    expect(await refused(posts.save({ id, authors: [{ id: 1 }, { id: 2 }] }))).toEqual(['authors Size']);
    expect(await refused(posts.save({ id, authors: [] }))).toEqual(['authors Size']);
    await posts.save({ id, title: 'a' });
    await posts.save({ id, authors: [{ id: 2 }] });
    expect(await db.column('SELECT "authorId" FROM credit')).toEqual([2]);
  });

  test('that is lazy is validated, and never loaded', async () => {
    @Entity('post')
    class Post {
      @PrimaryGeneratedColumn() id;
      @Column('text') @Size({ min: 1, beforeListeners: true }) title;
      @ManyToOne(() => Author, { lazy: true }) @NotNull() @Valid() declare author;
      @ManyToMany(() => Author, { lazy: true }) @JoinTable({ name: 'credit' }) @Size({ max: 1 }) declare readers;
    }
    const posts = await open(Post);
    const [ann, blank] = await posts.manager.find(Author, { order: { id: 'ASC' } });
    const post = (values) => Object.assign(new Post(), { title: 'a' }, values);
    expect(await refused(posts.save(post({})))).toEqual(['author NotNull']);
    expect(await refused(posts.save(post({ author: Promise.resolve(blank) })))).toEqual(['author.name NotBlank']);
    expect(await refused(posts.save(post({ author: ann, readers: [ann, blank] })))).toEqual(['readers Size']);
    const { id } = await posts.save(post({ author: Promise.resolve(ann) }));
    const loaded = await posts.findOneBy({ id });
    const load = jest.spyOn(db.dataSource.relationLoader, 'load');
    await posts.save(Object.assign(loaded, { title: 'b' }));
    await posts.save({ id, title: 'c' });
    await posts.update(id, { author: { id: 1 } });
    expect(await refused(posts.update(id, { author: null }))).toEqual(['author NotNull']);
    expect(load).not.toHaveBeenCalled();
    expect(await authorIds()).toEqual([1]);
  });
});

test.each(['closure-table', 'materialized-path', 'nested-set'] as const)('a %s tree', async (type) => {
  @Entity('node')
  @Tree(type)
  @Assert((node: any) => node.name !== 'forbidden')
  class Node {
    @PrimaryGeneratedColumn() id;
    @Column('text') @NotBlank() name;
    @TreeParent() parent;
    @TreeChildren({ cascade: true }) children;
  }
  const nodes = (await db.open([Node])).getTreeRepository<any>(Node);
  const tree = (name) => nodes.create({ name: 'root', children: [{ name: 'a', children: [{ name }] }, { name: 'b' }] });
  expect(await refused(nodes.save(tree('')))).toEqual(['children[0].children[0].name NotBlank']);
  const [a, b] = (await nodes.save(tree('leaf'))).children;
  const leaf = await nodes.findOneBy({ id: a.children[0].id });
  expect(await refused(nodes.save(Object.assign(leaf, { name: 'forbidden', parent: b })))).toEqual(['Assert']);
  await nodes.save(Object.assign(leaf, { name: 'moved' }));
  expect((await nodes.findDescendants(b)).map(({ name }) => name).sort()).toEqual(['b', 'moved']);
  await nodes.remove(leaf);
  expect(await nodes.count()).toBe(3);
});
