import {
  Column,
  CreateDateColumn,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  VersionColumn,
} from 'typeorm';
import {
  Assert,
  AssertFalse,
  EqualsProperty,
  Immutable,
  Max,
  Min,
  NotBlank,
  NotNull,
  Pattern,
  Remove,
  Size,
  Update,
  defineConstraint,
  withValidation,
} from 'typeorm-constraints';
import { refusal, refused, useHarness } from '../../support/data-source';

const db = useHarness();

@Entity('item')
@Assert((item: Item) => item.low <= item.high, { uses: ['low', 'high'], path: 'high' })
class Item {
  @PrimaryGeneratedColumn() id;
  @Column('text', { default: 'h' }) @Pattern(/^\w+$/) handle;
  @Column('text', { nullable: true }) @Size({ max: 5 }) bio;
  @Column('text', { nullable: true }) @Immutable() owner;
  @Column('int', { default: 0 }) low;
  @Column('int', { default: 10 }) high;
  @Column('int', { default: 3 }) @Min(0n) stock;
  @Column('boolean', { default: false }) @AssertFalse({ groups: [Remove] }) paid;
  @VersionColumn({ type: 'int', default: 1 }) version;
  @DeleteDateColumn({ type: 'timestamptz' }) deletedAt;
}

const open = async (options = {}) => (await db.open([Item], options)).getRepository<any>(Item);
const stored = (column) => db.column(`SELECT ${column} FROM item ORDER BY id`);

describe('update', () => {
  test('validates only what the patch touches, where save validates the whole row', async () => {
    const items = await open();
    await items.query(`INSERT INTO item (handle) VALUES ('not ok')`);
    await items.update(1, { bio: 'a' });
    expect(await refused(items.save({ id: 1, bio: 'b' }))).toEqual(['handle Pattern']);
    expect(await stored('bio')).toEqual(['a']);
  });

  test('sends no extra query where it needs no stored value', async () => {
    const items = await open();
    await items.save({});
    for (const patch of [{ bio: 'a', stock: 1 }, { low: 1, high: 2 }, { paid: true }]) {
      db.queries = [];
      await items.update(1, patch);
      expect(db.queries).toEqual([expect.stringMatching(/^UPDATE/)]);
    }
    expect(await db.sentBy(() => items.update(1, { low: 2 }))).toEqual([
      expect.stringMatching(/^SELECT .* FOR NO KEY UPDATE$/s),
      expect.stringMatching(/^UPDATE/),
    ]);
  });

  test('lays the patch over each stored row', async () => {
    const items = await open();
    await items.save([{ high: 5 }, { high: 20 }]);
    expect(await refused(items.update({ handle: 'h' }, { low: 10 }))).toEqual(['high Assert']);
    await items.update({ high: 20 }, { low: 10 });
    expect(await stored('low')).toEqual([0, 10]);
  });

  test('an Immutable value that changes in one of two rows is one violation', async () => {
    const items = await open();
    await items.save([{ owner: 'a' }, { owner: 'b' }, { handle: 'other' }]);
    expect(await refused(items.update({ handle: 'h' }, { owner: 'a', bio: 'x' }))).toEqual(['owner Immutable']);
    expect(await refused(items.update(1, { owner: null }))).toEqual(['owner Immutable']);
    expect(await refused(items.save({ id: 3, owner: 'c' }))).toEqual(['owner Immutable']);
    await items.update(1, { owner: 'a' });
    expect(await stored('concat(owner, bio)')).toEqual(['a', 'b', '']);
  });

  test('a fault of the patch itself is reported once, however many rows match', async () => {
    const items = await open();
    await items.save([{}, {}, {}]);
    const patch = { bio: 'too long', low: 1, stock: -1 };
    expect(await refused(items.update({ handle: 'h' }, patch))).toEqual(['bio Size', 'stock Min']);
    expect(await stored('low')).toEqual([0, 0, 0]);
  });

  test('takes any condition that the builder does', async () => {
    const items = await open();
    await items.save([{ high: 1 }, { high: 5 }, { high: 5 }]);
    const update = () => items.createQueryBuilder().update().set({ low: 2 });
    const ways = [
      (id) => update().where('id = :id OR id IN (:...more)', { id, more: [7, 8] }),
      (id) => update().where(`id = ${id} -- by hand`),
      (id) => update().where(`handle <> '$1 $&' AND id IN (SELECT id FROM item WHERE id = :id)`, { id }),
      (id) => update().addCommonTableExpression(`SELECT ${id} AS n`, 'wanted').where('id IN (SELECT n FROM wanted)'),
    ];
    for (const way of ways) {
      expect(await refused(way(1).execute())).toEqual(['high Assert']);
      expect((await way(2).execute()).affected).toBe(1);
    }
    expect(await stored('low')).toEqual([0, 2, 0]);
  });

  test('a value given as SQL is validated once it is written, and Immutable refuses it', async () => {
    const items = await open();
    expect(await refused(items.insert({ handle: () => `'not ok'`, low: () => '99' }))).toEqual([
      'handle Pattern',
      'high Assert',
    ]);
    await items.insert({ handle: () => `'ok'`, low: () => '9', owner: () => `'a'` });
    expect(await refused(items.update(2, { bio: () => `repeat('x', 9)` }))).toEqual(['bio Size']);
    expect(await refused(items.update(2, { owner: () => 'owner' }))).toEqual(['owner Immutable']);
    expect(await refused(items.update(2, { low: () => '0', stock: -1 }))).toEqual(['stock Min']);
    await items.save({ id: 2, handle: () => `'still'`, bio: null, low: () => '8' });
    expect(await stored(`concat_ws(' ', handle, low, high, owner)`)).toEqual(['still 8 10 a']);
  });
});

describe('increment and decrement', () => {
  test('of ten that race on a stock of three, three succeed', async () => {
    const items = await open();
    await items.save({});
    const results = await Promise.allSettled(Array.from({ length: 10 }, () => items.decrement({ id: 1 }, 'stock', 1)));
    const codes = results.flatMap((result) => (result.status === 'rejected' ? result.reason.violations[0].code : []));
    expect(codes).toEqual(Array(7).fill('Min'));
    expect(await stored('stock')).toEqual([0]);
  });

  test('every spelling of the step is validated', async () => {
    const items = await open();
    await items.save({});
    for (const step of [4, '4', '+4', '4.', ' 4 ', '.4e1', '40e-001', `${'0'.repeat(50)}4`, 3.6]) {
      expect([step, await refused(items.decrement({ id: 1 }, 'stock', step))]).toEqual([step, ['stock Min']]);
    }
    expect(await refused(items.increment({ id: 1 }, 'stock', -4))).toEqual(['stock Min']);
    expect(await refused(items.increment({ id: 1 }, 'low', 11))).toEqual(['high Assert']);
    expect(await refused(items.update(1, { stock: () => 'stock - 4' }))).toEqual(['stock Min']);
    await items.decrement({ id: 1 }, 'stock', 3.4);
    expect(await stored('stock')).toEqual([0]);
  });

  test('a numeric step is exact', async () => {
    @Entity('item')
    class Account {
      @PrimaryGeneratedColumn() id;
      @Column('numeric', { precision: 6, scale: 2, nullable: true }) @Max('0.3') @NotNull() sum;
    }
    const accounts = (await db.open([Account])).getRepository(Account);
    await accounts.save({ sum: '0.1' });
    await accounts.increment({ id: 1 }, 'sum', 0.2);
    expect(await refused(accounts.increment({ id: 1 }, 'sum', 0.01))).toEqual(['sum Max']);
    expect(await refused(accounts.increment({ id: 1 }, 'sum', null as never))).toEqual(['sum NotNull']);
    expect(await stored('sum')).toEqual(['0.30']);
  });
});

describe('Remove', () => {
  test.each([
    ['remove', (items, id) => items.remove({ id })],
    ['remove of an object that lies', (items, id) => items.remove(items.create({ id, paid: id !== 1 }))],
    ['softRemove', (items, id) => items.softRemove({ id })],
    ['delete', (items, id) => items.delete(id)],
    ['softDelete', (items, id) => items.softDelete({ id })],
    ['the builder', (items, id) => items.createQueryBuilder().delete().where('id = :id', { id }).execute()],
  ])('%s validates the stored row', async (_name, remove) => {
    const items = await open();
    await items.query(`INSERT INTO item (paid, handle) VALUES (true, 'h'), (false, 'not ok')`);
    expect(await refused(remove(items, 1))).toEqual(['paid AssertFalse']);
    await remove(items, 2);
    await remove(items, 3);
    expect(await db.column('SELECT id FROM item WHERE "deletedAt" IS NULL')).toEqual([1]);
  });

  test('nothing is read where the entity has no such rule', async () => {
    const items = await open({ groups: { remove: [] } });
    await items.save({ paid: true });
    expect(await db.sentBy(() => items.softDelete(1))).toEqual([expect.stringMatching(/^UPDATE/)]);
    expect(await db.sentBy(() => items.delete(1))).toEqual([expect.stringMatching(/^DELETE/)]);
  });

  test('restore and recover run no other rule than unique keys', async () => {
    const items = await open();
    await items.query(`INSERT INTO item (handle, "deletedAt") VALUES ('not ok', now()), ('not ok', now())`);
    await items.restore(1);
    await items.recover({ id: 2 });
    expect(await stored('"deletedAt"')).toEqual([null, null]);
  });

  test('a rule on a collection sees the stored one', async () => {
    @Entity('folder')
    class Folder {
      @PrimaryGeneratedColumn() id;
      @ManyToOne(() => Folder, { onDelete: 'CASCADE' }) parent;
      @OneToMany(() => Folder, (folder) => folder.parent) @Size({ max: 0, groups: [Remove] }) children;
    }
    const folders = (await db.open([Folder])).getRepository<any>(Folder);
    await folders.save({ parent: await folders.save({}) });
    expect(await refused(folders.delete(1))).toEqual(['children Size']);
    expect(await refused(folders.remove({ id: 1, children: [] }))).toEqual(['children Size']);
    await folders.delete(2);
    expect(await db.column('SELECT id FROM folder')).toEqual([1]);
  });
});

describe('what a rule sees', () => {
  test('operation, previous, changed and the manager of the write', async () => {
    const seen: unknown[] = [];
    const Spy = defineConstraint({
      code: 'Spy',
      message: '',
      async validate(state, { operation, previous, changed, manager }) {
        const [{ count }] = await manager.query('SELECT count(*)::int FROM item');
        seen.push([operation, previous?.state, previous?.hidden, state, changed('state'), changed('note'), count]);
        return true;
      },
    });
    @Entity('item')
    class Ticket {
      @PrimaryGeneratedColumn() id;
      @Column('text') @Spy() @Spy({ groups: [Remove] }) state;
      @Column('text', { nullable: true }) note;
      @Column('text', { select: false, default: 'h' }) hidden;
    }
    await (
      await db.open([Ticket])
    ).transaction(async (manager) => {
      await manager.save(Ticket, { state: 'a' });
      await manager.save(Ticket, { id: 1, state: 'b' });
      await manager.save(Ticket, { id: 1, note: 'n' });
      await manager.update(Ticket, 1, { state: 'b', note: 'm' });
      await manager.delete(Ticket, 1);
    });
    expect(seen).toEqual([
      ['create', undefined, undefined, 'a', true, true, 0],
      ['update', 'a', 'h', 'b', true, false, 1],
      ['update', 'b', 'h', 'b', false, true, 1],
      ['update', 'b', 'h', 'b', false, true, 1],
      ['remove', 'b', 'h', 'b', false, false, 1],
    ]);
  });

  test('"uses" says which patches concern a rule with "when"', async () => {
    @Entity('item')
    class Customer {
      @PrimaryGeneratedColumn() id;
      @Column('text') type;
      @Column('text', { nullable: true }) note;
      @Column('text', { nullable: true }) @NotBlank({ when: (row) => row.type === 'firm', uses: ['type'] }) vat;
    }
    const customers = (await db.open([Customer])).getRepository(Customer);
    await customers.save({ type: 'person' });
    expect(await refused(customers.update(1, { type: 'firm' }))).toEqual(['vat NotBlank']);
    expect(await db.sentBy(() => customers.update(1, { note: 'n' }))).toHaveLength(1);
    expect(await stored('type')).toEqual(['person']);
  });

  test('an omitted column shows its literal default, and one that SQL fills skips the rules that name it', async () => {
    @Entity('item')
    @Assert((task: any) => task.createdAt < task.due, { uses: ['createdAt', 'due'], path: 'due' })
    @Assert((task: any) => task.done <= task.steps && task.tags.length === 0 && !task.closed, { path: 'done' })
    class Task {
      @PrimaryGeneratedColumn() @NotNull() id;
      @CreateDateColumn({ type: 'timestamptz' }) @NotNull() createdAt;
      @VersionColumn({ type: 'int' }) @Min(1) @NotNull() version;
      @Column('timestamptz') due;
      @Column('int', { default: 2 }) steps;
      @Column('text', { array: true, default: '{}' }) tags;
      @Column('boolean', { default: 'false' }) closed;
      @Column('int') done;
    }
    const tasks = (await db.open([Task])).getRepository(Task);
    const due = new Date('2999-01-01');
    expect(await refused(tasks.save({ due, done: 3 }))).toEqual(['done Assert']);
    await tasks.save({ due, done: 2 });
    expect(await refused(tasks.update(1, { due: new Date(0) }))).toEqual(['due Assert']);
    expect(await stored('due')).toEqual([due]);
  });

  test('a save that changes only a property that is no column is validated', async () => {
    @Entity('item')
    class User {
      @PrimaryGeneratedColumn() id;
      @Column('text') password;
      @Column('text', { nullable: true }) name;
      @EqualsProperty('password') again;
    }
    @Entity('terms')
    @Assert((terms: any) => terms.accepted !== false, { groups: [Update] })
    class Terms {
      @PrimaryGeneratedColumn() id;
    }
    const { manager } = await db.open([User, Terms]);
    expect(await refused(manager.save(User, { password: 'a' }))).toEqual(['again EqualsProperty']);
    await manager.save(User, { password: 'a', again: 'a' });
    expect(await refused(manager.save(User, { id: 1, again: 'b' }))).toEqual(['again EqualsProperty']);
    await manager.save(User, { id: 1, again: 'a' });
    await manager.save(User, { id: 1, name: 'n' });
    expect(await stored('password || name')).toEqual(['an']);
    await manager.insert(Terms, {});
    expect(await refused(manager.save(Terms, { id: 1, accepted: false }))).toEqual(['Assert']);
  });
});

test('results are those of bare TypeORM', async () => {
  async function results(skip) {
    const items = await open();
    const builder = () => items.createQueryBuilder();
    return withValidation({ skip }, async () => [
      await items.save([{ bio: 'a' }, items.create({ bio: 'b' })]),
      await items.insert([{ bio: 'c' }, { bio: 'd' }]),
      await items.insert([]),
      await items.save([]),
      await builder().insert().values({ bio: 'e' }).returning('*').execute(),
      await builder().insert().values({ bio: 'f' }).updateEntity(false).execute(),
      await items.save({ id: 1, low: 1 }),
      await items.update({ handle: 'h' }, { low: 2 }),
      await items.update(99, { low: 2 }),
      await items.increment({ id: 2 }, 'stock', 1),
      await builder().update().set({ low: 3 }).where('id = 2').returning(['low', 'version']).execute(),
      await builder().update().set({ low: 4 }).whereEntity({ id: 2 }).execute(),
      await items.update(1, { nothing: 1 }).catch(String),
      await items.update(1, { bio: undefined, owner: undefined }).catch(String),
      await builder().update().execute().catch(String),
      await builder().insert().execute().catch(String),
      await items.save(null).catch(String),
      await items.softDelete(3),
      await items.restore(3),
      await builder().delete().where('id = 4').returning('id, bio').execute(),
      await items.delete(99),
      await items.remove({ id: 5 }),
      await items.find({ order: { id: 'ASC' } }),
    ]);
  }
  expect(await results(false)).toStrictEqual(await results(true));
});

describe('a statement that matches thousands of rows', () => {
  async function seed(options = {}) {
    const items = await open(options);
    await items.query('INSERT INTO item (high) SELECT 10 FROM generate_series(1, 3500)');
    return items;
  }
  const count = async (where) => (await db.column(`SELECT count(*)::int FROM item WHERE ${where}`))[0];

  test('is validated page by page, to the last row', async () => {
    const items = await seed();
    await items.update(3500, { high: 1, paid: true });
    expect(await refused(items.update({ handle: 'h' }, { low: 2 }))).toEqual(['high Assert']);
    expect(await refused(items.delete({ handle: 'h' }))).toEqual(['paid AssertFalse']);
    expect(await count('low = 0')).toBe(3500);
    const sent = await db.sentBy(async () =>
      expect((await items.update({ high: 10 }, { low: 2 })).affected).toBe(3499),
    );
    expect(sent.filter((sql) => sql.startsWith('FETCH'))).toHaveLength(4);
    expect((await items.softDelete({ paid: false })).affected).toBe(3499);
    expect((await items.delete({ paid: false })).affected).toBe(3499);
    expect(await count('true')).toBe(1);
  });

  test('stops at the limit of violations, and leaves nothing behind in the transaction', async () => {
    await seed({ limits: { violations: 5 } });
    await db.dataSource.transaction(async (manager) => {
      const error = await refusal(manager.decrement(Item, { handle: 'h' }, 'stock', 4));
      expect([error.violations.length, error.truncated]).toEqual([5, true]);
      await manager.decrement(Item, { handle: 'h' }, 'stock', 3);
      const leftovers = `SELECT name FROM pg_cursors UNION SELECT relname FROM pg_class WHERE relpersistence = 't'`;
      expect(await manager.query(leftovers)).toEqual([]);
    });
    expect(await count('stock = 0')).toBe(3500);
  });
});
