import { AsyncResource } from 'node:async_hooks';
import {
  BaseEntity,
  BeforeInsert,
  BeforeUpdate,
  Column,
  Entity,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  QueryFailedError,
} from 'typeorm';
import {
  Assert,
  Create,
  Max,
  Min,
  NotBlank,
  NotNull,
  Null,
  Size,
  Update,
  ValidateOn,
  defineConstraint,
  defineGroup,
  withValidation,
} from 'typeorm-constraints';
import { de } from 'typeorm-constraints/locales';
import { refusal, refused, useHarness } from '../../support/data-source';

const db = useHarness();
const Strict = defineGroup('Strict');

@Entity('note')
class Note extends BaseEntity {
  @PrimaryGeneratedColumn() id;
  @Column('text') @NotBlank() @Size({ min: 5, groups: [Strict] }) title;
  @Column('int', { default: 0 }) @Min(0) stars;
}

const open = async (options = {}) => (await db.open([Note], options)).getRepository<any>(Note);
const titles = () => db.column('SELECT title FROM note ORDER BY id');
const builder = () => db.dataSource.createQueryBuilder();

describe('every way to write', () => {
  test('validates instances and plain objects on create', async () => {
    const notes = await open();
    const { manager } = db.dataSource;
    const ways = [
      (row) => notes.save(row),
      (row) => notes.save(notes.create(row)),
      (row) => notes.insert(row),
      (row) => notes.insert(notes.create(row)),
      (row) => manager.save(Note, row),
      (row) => manager.save('Note', row),
      (row) => manager.insert(Note, row),
      (row) => Object.assign(new Note(), row).save(),
      (row) => Note.insert(row),
      (row) => builder().insert().into(Note).values(row).execute(),
      (row) => builder().insert().into('note').values(row).execute(),
      (row) => builder().insert().into(Note, ['title', 'stars']).values(row).useTransaction(true).execute(),
    ];
    for (const write of ways) {
      expect(await refused(write({ title: ' ', stars: -1 }))).toEqual(['title NotBlank', 'stars Min']);
      await write({ title: 'good' });
    }
    expect(await titles()).toEqual(ways.map(() => 'good'));
  });

  test('validates partial objects and patches on update', async () => {
    const notes = await open();
    const { id } = await notes.save({ title: 'kept' });
    const ways = [
      (patch) => notes.save({ id, ...patch }),
      (patch) => notes.save(notes.create({ id, ...patch }), null as never),
      (patch) => notes.save({ id, ...patch }, { transaction: false, reload: false }),
      (patch) => notes.update(id, patch),
      (patch) => notes.update(id, Object.create(patch)),
      (patch) => db.dataSource.manager.update(Note, { id }, patch),
      (patch) => Note.update(id, patch),
      (patch) => builder().update(Note).set(patch).execute(),
      (patch) => notes.createQueryBuilder('n').update(patch).whereEntity({ id }).execute(),
    ];
    for (const [index, write] of ways.entries()) {
      await write({ stars: index + 1, title: undefined });
      expect(await refused(write({ stars: -1 }))).toEqual(['stars Min']);
      expect(await refused(write({ title: null }))).toEqual(['title NotBlank']);
      expect(await db.column('SELECT title || stars FROM note')).toEqual([`kept${index + 1}`]);
    }
  });

  test('one error reports every row of an array, and none is stored', async () => {
    const notes = await open();
    const rows = [{ title: '' }, { title: 'good' }, { title: '', stars: -1 }];
    const all = ['[0] title NotBlank', '[2] title NotBlank', '[2] stars Min'];
    expect(await refused(notes.insert(rows))).toEqual(all);
    expect(await refused(notes.save(rows))).toEqual(all);
    const [{ entity, root, value }] = (await refusal(notes.save(rows))).violations;
    expect([entity, value]).toEqual(['Note', '']);
    expect(root).toBe(rows[0]);
    expect(await titles()).toEqual([]);
  });

  test('a refused chunk takes the earlier ones with it, and leaves the transaction usable', async () => {
    const notes = await open();
    const rows = () => ['a', 'b', 'c', '', '', 'f'].map((title) => ({ title }));
    expect(await refused(notes.save(rows(), { chunk: 2 }))).toEqual(['[3] title NotBlank']);
    expect(await refused(notes.save(rows(), { chunk: 2, transaction: false }))).toEqual(['[3] title NotBlank']);
    await db.dataSource.transaction(async (manager) => {
      await manager.save(Note, { title: 'before' });
      await refusal(manager.save(Note, rows(), { chunk: 2 }));
      await refusal(manager.update(Note, { title: 'before' }, { title: '' }));
      await manager.save(Note, rows().slice(0, 3), { chunk: 2 });
    });
    expect(await titles()).toEqual(['before', 'a', 'b', 'c']);
  });

  test('a column that the insert builder does not list counts as omitted', async () => {
    await open();
    await builder().insert().into(Note, ['title']).values({ title: 'a', stars: -1 }).execute();
    expect(await db.column('SELECT stars FROM note')).toEqual([0]);
  });
});

describe('groups', () => {
  test('the operation picks them, not the id', async () => {
    @Entity('code')
    class Code {
      @PrimaryColumn('text') id;
      @Column('text', { nullable: true }) @NotNull({ groups: [Create] }) invite;
      @Column('text', { nullable: true }) @NotNull({ groups: [Update] }) editor;
    }
    const codes = (await db.open([Code])).getRepository(Code);
    expect(await refused(codes.save({ id: 'a' }))).toEqual(['invite NotNull']);
    await codes.save({ id: 'a', invite: 'x' });
    expect(await refused(codes.save({ id: 'a', invite: null }))).toEqual(['editor NotNull']);
    await codes.save({ id: 'a', invite: null, editor: 'e' });
    expect(await codes.find()).toEqual([{ id: 'a', invite: null, editor: 'e' }]);
  });

  test('come from withValidation, else ValidateOn, else installValidation', async () => {
    const [Installed, Declared, Ambient] = ['Installed', 'Declared', 'Ambient'].map((name) => defineGroup(name));
    @Entity('item')
    @ValidateOn({ create: [Declared] })
    class Item {
      @PrimaryGeneratedColumn() id;
      @Column('text', { nullable: true })
      @Null({ groups: [Installed], code: 'Installed' })
      @Null({ groups: [Declared], code: 'Declared' })
      @Null({ groups: [Ambient], code: 'Ambient' })
      name;
    }
    const items = (await db.open([Item], { groups: { create: [Installed], update: [Installed] } })).getRepository(Item);
    const { id } = await items.save({ name: null });
    const both = async () => [
      ...(await refused(items.save({ name: 'x' }))),
      ...(await refused(items.update(id, { name: 'x' }))),
    ];
    expect(await both()).toEqual(['name Declared', 'name Installed']);
    expect(await withValidation({ groups: [Ambient] }, both)).toEqual(['name Ambient', 'name Ambient']);
    expect(await withValidation({ groups: { update: [Ambient] } }, both)).toEqual(['name Declared', 'name Ambient']);
    expect(await db.column('SELECT name FROM item')).toEqual([null]);
  });
});

describe('withValidation', () => {
  test('nests: an inner call keeps what it does not set', async () => {
    const notes = await open({ messages: { de } });
    const inner = (options) =>
      withValidation({ groups: [Strict], locale: 'de' }, () =>
        withValidation(options, () => notes.save({ title: 'abc' })),
      );
    const [german] = (await refusal(inner({ groups: { create: undefined, update: [Update] } }))).violations;
    const [english] = (await refusal(inner({ locale: 'en' }))).violations;
    expect([german.code, english.code]).toEqual(['Size', 'Size']);
    expect(german.message).not.toBe(english.message);
    await inner({ groups: [Create] });
    expect(await titles()).toEqual(['abc']);
  });

  test('overlapping writes each get their own context, laid over the outer one', async () => {
    @Entity('item')
    @Assert((item: any, { context }: any) => item.name === `${context.app}/${context.tenant}`)
    class Item {
      @PrimaryGeneratedColumn() id;
      @Column('text') name;
    }
    const items = (await db.open([Item], {}, { poolSize: 1 })).getRepository(Item);
    const as = (tenant, name) => withValidation({ context: { tenant } }, () => items.save({ name }));
    await withValidation({ context: { app: 'x', tenant: 'none' } }, () =>
      Promise.all([as('a', 'x/a'), refusal(as('b', 'x/a')), as('b', 'x/b')]),
    );
    expect(await db.column('SELECT name FROM item ORDER BY name')).toEqual(['x/a', 'x/b']);
  });

  test('skip validates nothing and maps no error, until an inner call ends it', async () => {
    const notes = await open();
    await withValidation({ skip: true }, async () => {
      await notes.save({ title: '' });
      await expect(notes.insert({ title: null })).rejects.toBeInstanceOf(QueryFailedError);
      await refusal(withValidation({ skip: false }, () => notes.save({ title: ' ' })));
    });
    expect(await titles()).toEqual(['']);
  });

  test.each([
    [{ skip: 'false' }, () => 1, /"skip"/],
    [{ locale: 5 }, () => 1, /"locale"/],
    [{ context: 'tenant' }, () => 1, /"context"/],
    [{ group: [] }, () => 1, /Did you mean "groups"/],
    [{ groups: ['Strict'] }, () => 1, /withValidation/],
    [{}, Promise.resolve(), /needs a function/],
  ])('refuses %j', (options, callback, message) => {
    expect(() => withValidation(options as never, callback as never)).toThrow(message);
  });
});

describe('listeners', () => {
  test('values are validated after async listeners and later subscribers', async () => {
    @Entity('item')
    class Item {
      @PrimaryGeneratedColumn() id;
      @Column('int') @Max(10) level;
      @BeforeInsert()
      @BeforeUpdate()
      async cap() {
        await new Promise(setImmediate);
        this.level = Math.min(this.level, 10);
      }
    }
    const items = (await db.open([Item])).getRepository<any>(Item);
    const item = await items.save(items.create({ level: 99 }));
    await items.save(Object.assign(item, { level: 50 }));
    await items.insert(items.create({ level: 99 }));
    const raise = async ({ entity }) => {
      await db.dataSource.query('SELECT 1');
      entity.level = 11;
    };
    db.dataSource.subscribers.push({ beforeInsert: raise, beforeUpdate: raise } as never);
    expect(await refused(items.save({ level: 1 }))).toEqual(['level Max']);
    expect(await refused(items.insert({ level: 1 }))).toEqual(['level Max']);
    expect(await refused(items.save({ id: item.id, level: 1 }))).toEqual(['level Max']);
    expect(await refused(items.update(item.id, { level: 1 }))).toEqual(['level Max']);
    expect(await db.column('SELECT level FROM item')).toEqual([10, 10]);
  });

  test.each([true, false])(
    'beforeListeners validates a password only as given and new (select: %s)',
    async (select) => {
      const HASH = '#'.repeat(40);
      @Entity('account')
      class Account {
        @PrimaryGeneratedColumn() id;
        @Column('text') name;
        @Column('timestamptz', { nullable: true }) seen;
        @Column('text', { select }) @Size({ min: 8, max: 32, beforeListeners: true }) password;
        @BeforeInsert()
        @BeforeUpdate()
        hash() {
          if (this.password && !this.password.startsWith(HASH)) this.password = HASH + this.password;
        }
      }
      const accounts = (await db.open([Account])).getRepository<any>(Account);
      const create = (password) => accounts.create({ name: 'a', password });
      const now = { seen: () => 'now()' };
      expect(await refused(accounts.save(create('x')))).toEqual(['password Size']);
      expect(await refused(accounts.insert(Object.assign(create('x'), now)))).toEqual(['password Size']);
      const account = await accounts.save(create('twelve chars'));
      await accounts.save(Object.assign(account, { name: 'b' }));
      await accounts.save(Object.assign(await accounts.findOneBy({ id: account.id }), { name: 'c' }));
      await accounts.update(account.id, { password: account.password, ...now });
      expect(await refused(accounts.save(Object.assign(account, { password: 'y' })))).toEqual(['password Size']);
      expect(await refused(accounts.update(account.id, { password: 'y' }))).toEqual(['password Size']);
      expect(await db.column('SELECT name || password FROM account')).toEqual([`c${HASH}twelve chars`]);
    },
  );

  test('beforeListeners sees a list that a listener changes in place as it was', async () => {
    @Entity('item')
    class Item {
      @PrimaryGeneratedColumn() id;
      @Column('text', { array: true }) @Size({ max: 1, beforeListeners: true }) tags;
      @BeforeInsert() tag() {
        this.tags.push('new');
      }
    }
    const items = (await db.open([Item])).getRepository<any>(Item);
    await items.save(items.create({ tags: ['a'] }));
    expect(await refused(items.save(items.create({ tags: ['a', 'b'] })))).toEqual(['tags Size']);
    expect(await db.column('SELECT tags FROM item')).toEqual([['a', 'new']]);
  });

  test('a write that a listener makes is validated, and its refusal undoes the outer save', async () => {
    const notes = await open();
    db.dataSource.subscribers.push({
      afterInsert: ({ entity, manager }) => entity.title === 'outer' && manager.insert(Note, { title: '' }),
    });
    expect(await refused(notes.save({ title: 'outer' }))).toEqual(['title NotBlank']);
    expect(await titles()).toEqual([]);
  });
});

describe('writes that are not validated', () => {
  test('query, listeners: false and callListeners(false) keep their errors too', async () => {
    const notes = await open();
    const quiet = (title) => builder().insert().into(Note).values({ title }).callListeners(false).execute();
    await notes.query(`INSERT INTO note (title) VALUES ('')`);
    await notes.save({ title: '' }, { listeners: false });
    await quiet('');
    await expect(notes.save({ title: null }, { listeners: false })).rejects.toBeInstanceOf(QueryFailedError);
    await expect(quiet(null)).rejects.toBeInstanceOf(QueryFailedError);
    expect(await titles()).toEqual(['', '', '']);
  });

  test('clear, and an insert from a select without listeners', async () => {
    const notes = await open();
    await notes.save({ title: 'a' });
    const insert = builder().insert().into(Note, ['title']).callListeners(false);
    // TypeORM 0.3 can do this only in raw SQL.
    if ('valuesFromSelect' in insert) {
      await insert.valuesFromSelect((select) => select.select(`''`).from(Note, 'n')).execute();
    } else {
      await notes.query(`INSERT INTO note (title) SELECT '' FROM note`);
    }
    expect(await titles()).toEqual(['a', '']);
    await notes.clear();
    expect(await titles()).toEqual([]);
  });

  test('migrations seed rows before a later one adds a column, and its index is mapped afterwards', async () => {
    class Seed1700000000001 {
      async up(runner) {
        await runner.query('CREATE TABLE note (id serial PRIMARY KEY, title text NOT NULL)');
        const insert = runner.manager.createQueryBuilder().insert().into(Note, ['title']);
        await insert.values({ title: '' }).updateEntity(false).execute();
      }
    }
    class Stars1700000000002 {
      async up(runner) {
        await runner.query('ALTER TABLE note ADD stars int NOT NULL DEFAULT 0');
        await runner.query('CREATE UNIQUE INDEX one_title ON note (title)');
      }
    }
    const settings = { synchronize: false, migrationsRun: true, migrations: [Seed1700000000001, Stars1700000000002] };
    const notes = (await db.open([Note], {}, settings)).getRepository(Note);
    await notes.save({ title: 'a' });
    expect(await refused(notes.save({ title: 'a' }))).toEqual(['title IsUnique']);
    expect(await refused(notes.save({ title: ' ' }))).toEqual(['title NotBlank']);
    expect(await titles()).toEqual(['', 'a']);
  });
});

describe('an error of another kind rolls the write back and passes through', () => {
  async function openWith(validate, settings = {}) {
    @Entity('item')
    class Item {
      @PrimaryGeneratedColumn() id;
      @Column('text') @(defineConstraint({ code: 'Own', message: 'no', database: true, validate })()) name;
    }
    const items = (await db.open([Item], {}, { poolSize: 1, ...settings })).getRepository<any>(Item);
    await items.query(`CREATE TABLE trace (name text); INSERT INTO item (name) VALUES ('old')`);
    return [
      () => items.save({ name: 'bad' }),
      () => items.insert({ name: 'bad' }),
      () => items.save({ id: 1, name: 'bad' }),
      () => items.update(1, { name: 'bad' }),
      () => items.save([{ name: 'good' }, { name: 'bad' }], { chunk: 1 }),
    ];
  }
  const left = () => db.column('SELECT name FROM item UNION ALL SELECT name FROM trace');

  test('a validator that throws', async () => {
    const failure = new Error('The service is down.');
    const writes = await openWith(async (name, { manager }) => {
      await manager.query('INSERT INTO trace VALUES ($1)', [name]);
      if (name === 'bad') throw failure;
      return true;
    });
    for (const write of writes) await expect(write()).rejects.toBe(failure);
    expect(await left()).toEqual(['old']);
  });

  test('a statement timeout', async () => {
    const writes = await openWith(async (name, { manager }) => {
      await manager.query('INSERT INTO trace VALUES ($1)', [name]);
      if (name === 'bad') await manager.query('SET LOCAL statement_timeout = 20');
      return name !== 'bad' || manager.query('SELECT pg_sleep(30)');
    });
    for (const write of writes) await expect(write()).rejects.toMatchObject({ driverError: { code: '57014' } });
    expect(await left()).toEqual(['old']);
  });
});

test("a violation has its row's place in the array as it was given, whatever a listener does to it", async () => {
  const notes = await open();
  const rows = [{ title: 'a' }, { title: 'b' }, { title: ' ' }];
  db.dataSource.subscribers.push({ afterInsert: () => void rows.shift() });
  expect(await refused(notes.save(rows, { chunk: 1 }))).toEqual(['[2] title NotBlank']);
  expect(await notes.count()).toBe(0);
});

test("a listener's listener may hand its write to a queue that runs outside the save", async () => {
  const notes = await open();
  const outside = AsyncResource.bind((work: () => unknown) => work());
  db.dataSource.subscribers.push({
    afterInsert({ entity, manager }) {
      if (entity.title === 'a') return manager.save(Note, { title: 'b' });
      return entity.title === 'b' ? (outside(() => manager.save(Note, { title: 'c' })) as Promise<Note>) : undefined;
    },
  });
  await notes.save({ title: 'a' });
  expect(await db.column('SELECT title FROM note ORDER BY id')).toEqual(['a', 'b', 'c']);
});

test('in a transaction, such a job is part of the turn once it is bound to its context', async () => {
  await open();
  const outside = AsyncResource.bind((work: () => unknown) => work());
  db.dataSource.subscribers.push({
    afterInsert: ({ entity, manager }) =>
      entity.title === 'a' ? outside(AsyncResource.bind(() => manager.save(Note, { title: 'b' }))) : undefined,
  } as never);
  await db.dataSource.transaction((manager) => manager.save(Note, { title: 'a' }));
  expect(await db.column('SELECT title FROM note ORDER BY id')).toEqual(['a', 'b']);
});
