import {
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  Index,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm';
import {
  Create,
  Default,
  DefaultSequence,
  Email,
  IsUnique,
  NotBlank,
  Update,
  ValidateOn,
  defineGroup,
  defineSequence,
  withValidation,
} from 'typeorm-constraints';
import { connect } from '../support/barrier';
import { refusal, refused, useHarness } from '../support/data-source';
import { hasPostgres } from '../support/server-version';

const db = useHarness();

/** An entity with an id, a `name` that has the rule, and the given other columns. */
async function open(rule, { column = {}, columns = {}, index = '', options = {}, dataSource = {} } = {}) {
  @Entity('item')
  class Item {
    @PrimaryGeneratedColumn() id;
    @Column({ type: 'text', nullable: true, ...column }) @rule name;
  }
  for (const [name, settings] of Object.entries(columns)) Column(settings as never)(Item.prototype, name);
  await db.open([Item], options, dataSource);
  if (index) await db.dataSource.query(`CREATE UNIQUE INDEX item_key ON item ${index}`);
  return db.dataSource.getRepository<any>(Item);
}

const names = () => db.column('SELECT name FROM item ORDER BY id');

describe.each([
  ['with an index', (sql) => sql],
  ['without an index', () => ''],
])('%s', (_name, index) => {
  test('a duplicate is refused, and a row does not collide with itself', async () => {
    const items = await open(IsUnique(), {
      index: index('(name)'),
      columns: { note: { type: 'text', nullable: true } },
    });
    const [a, b] = await items.save([{ name: 'a' }, { name: 'b' }]);
    expect(await refused(items.save({ name: 'a' }))).toEqual(['name IsUnique']);
    expect(await refused(items.insert({ name: 'a' }))).toEqual(['name IsUnique']);
    expect(await refused(items.save({ id: b.id, name: 'a' }))).toEqual(['name IsUnique']);
    expect(await refused(items.update(b.id, { name: 'a' }))).toEqual(['name IsUnique']);
    await items.save({ ...a, note: 'edited' });
    await items.update(a.id, { name: 'a' });
    expect(await names()).toEqual(['a', 'b']);
  });

  test('duplicates inside one array are refused at the later rows', async () => {
    const items = await open(IsUnique(), { index: index('(name)') });
    await items.save({ name: 'old' });
    const rows = ['a', 'old', 'a', null, null, 'a'].map((name) => ({ name }));
    expect(await refused(items.save(rows))).toEqual(['[1] name IsUnique', '[2] name IsUnique', '[5] name IsUnique']);
    expect(await names()).toEqual(['old']);
  });

  test('it sees uncommitted rows on a pool of one, and leaves the transaction usable', async () => {
    const items = await open(IsUnique(), { index: index('(name)'), dataSource: { poolSize: 1 } });
    await db.dataSource.transaction(async (manager) => {
      await manager.save(items.target, { name: 'a' });
      expect((await refusal(manager.save(items.target, { name: 'a' }))).transactionAborted).toBe(false);
      await manager.save(items.target, { name: 'b' });
    });
    expect(await names()).toEqual(['a', 'b']);
  });

  test('the number of queries is the same for 5 rows and for 5,000', async () => {
    const items = await open(IsUnique(), { index: index('(name)') });
    const rows = (prefix, length) => Array.from({ length }, (_, at) => ({ name: `${prefix}${at}` }));
    const expected = index('x') ? ['SELECT', 'INSERT'] : ['SELECT', 'SELECT', 'INSERT'];
    for (const batch of [rows('a', 5), rows('b', 5000)]) {
      expect((await db.sentBy(() => items.save(batch))).map((sql) => sql.split(' ')[0])).toEqual(expected);
    }
    expect(await items.count()).toBe(5005);
  });

  test('ignoreCase compares with lower(), and not as a pattern', async () => {
    const items = await open(IsUnique({ ignoreCase: true }), { index: index('(lower(name))') });
    const [first] = await items.save([{ name: 'abc' }, { name: 'É' }, { name: 'a_c' }, { name: 'a%' }]);
    expect(await refused(items.save([{ name: 'ABC' }, { name: 'é' }, { name: 'x' }, { name: 'X' }]))).toEqual([
      '[0] name IsUnique',
      '[1] name IsUnique',
      '[3] name IsUnique',
    ]);
    await items.save({ id: first.id, name: 'Abc' });
    expect(await names()).toEqual(['Abc', 'É', 'a_c', 'a%']);
  });

  test('a change of the scope alone is refused at the property', async () => {
    const items = await open(IsUnique({ scope: ['site'] }), {
      columns: { site: { type: 'int' } },
      index: index('(site, name)'),
    });
    const [, page] = await items.save([
      { name: 'home', site: 1 },
      { name: 'home', site: 2 },
    ]);
    expect(await refused(items.save({ id: page.id, site: 1 }))).toEqual(['name IsUnique']);
    expect(await refused(items.update(page.id, { site: 1 }))).toEqual(['name IsUnique']);
    expect(await refused(items.decrement({ id: page.id }, 'site', 1))).toEqual(['name IsUnique']);
    expect(await db.column('SELECT site FROM item ORDER BY id')).toEqual([1, 2]);
  });

  test('where holds for stored rows, for a row that enters it, and for a default', async () => {
    const items = await open(IsUnique({ where: { status: 'active' } }), {
      columns: { status: { type: 'varchar', default: 'active' } },
      index: index(`(name) WHERE status = 'active'`),
    });
    const [, draft] = await items.save([{ name: 'a' }, { name: 'a', status: 'draft' }, { name: 'b', status: 'draft' }]);
    await items.save({ name: 'b' });
    for (const write of [
      () => items.save({ name: 'a' }),
      () => items.save({ id: draft.id, status: 'active' }),
      () => items.update(draft.id, { status: 'active' }),
    ]) {
      expect(await refusal(write())).toMatchObject({ violations: [{ path: 'name' }], driverError: undefined });
    }
    expect(await db.column('SELECT status FROM item ORDER BY id')).toEqual(['active', 'draft', 'draft', 'active']);
    const sent = await db.sentBy(() => items.save({ name: 'c' }));
    expect(sent.some((sql) => sql.includes('advisory'))).toBe(!index('x'));
  });

  test('a row that comes back from a soft delete may not take a name that is in use', async () => {
    @Entity('item')
    class Item {
      @PrimaryGeneratedColumn() id;
      @Column('text') @IsUnique({ where: { deletedAt: null } }) name;
      @DeleteDateColumn() deletedAt;
    }
    const items = (await db.open([Item])).getRepository<any>(Item);
    if (index('x')) await db.dataSource.query('CREATE UNIQUE INDEX ON item (name) WHERE "deletedAt" IS NULL');
    const old = await items.save({ name: 'a' });
    await items.softDelete(old.id);
    const current = await items.save({ name: 'a' });
    expect(await refused(items.restore(old.id))).toEqual(['name IsUnique']);
    expect(await refused(items.recover({ id: old.id }))).toEqual(['name IsUnique']);
    expect(await refused(items.update(old.id, { deletedAt: null }))).toEqual(['name IsUnique']);
    expect(await db.column('SELECT id FROM item WHERE "deletedAt" IS NULL')).toEqual([current.id]);
    await items.softRemove(current);
    expect(await refused(items.restore([old.id, current.id]))).toEqual(['name IsUnique']);
    await items.restore(old.id);
    expect(await db.column('SELECT id FROM item WHERE "deletedAt" IS NULL')).toEqual([old.id]);
  });

  test('nulls in a key are distinct, unless they are declared equal', async () => {
    const columns = { parent: { type: 'int', nullable: true } };
    const distinct = await open(IsUnique({ scope: ['parent'] }), { columns, index: index('(name, parent)') });
    await distinct.save([{ name: 'root' }, { name: 'root', parent: null }]);
    expect(await names()).toEqual(['root', 'root']);

    const equal = await open(IsUnique({ scope: ['parent'], nulls: 'equal' }), {
      columns,
      index: hasPostgres(15) ? index('(name, parent) NULLS NOT DISTINCT') : '',
    });
    await equal.save([{ name: 'root' }, { name: 'root', parent: 1 }, { name: null }]);
    expect(await refused(equal.save([{ name: 'root' }, {}, { name: 'x' }, { name: 'x' }]))).toEqual([
      '[0] name IsUnique',
      '[1] name IsUnique',
      '[3] name IsUnique',
    ]);
    expect(await names()).toEqual(['root', 'root', null]);
  });

  test.each([
    ['citext', {}, 'Abc', 'aBC'],
    ['numeric', { precision: 6, scale: 2 }, '1.5', 1.501],
    ['uuid', {}, 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', 'A0EEBC999C0B4EF8BB6D6BB9BD380A11'],
    ['int', {}, 12, ' 012'],
    ['timestamptz', {}, new Date(0), '1970-01-01T01:00:00+01:00'],
    ['jsonb', {}, { a: 1, b: 2 }, { b: 2, a: 1 }],
    ['bytea', {}, Buffer.from([0, 1]), Buffer.from([0, 1])],
    ['inet', {}, '::1', '0::0001'],
    ['interval', {}, '1 hour', '60 minutes'],
    ['text', { array: true }, ['a', 'b"'], ['a', 'b"']],
    ['enum', { enum: ['a', 'b'] }, 'a', 'a'],
  ])("equality in a %s column is PostgreSQL's, among new rows too", async (type, settings, first, second) => {
    const items = await open(IsUnique(), { column: { type, ...settings }, index: index('(name)') });
    const expected = { violations: [{ index: 1, code: 'IsUnique' }], driverError: undefined };
    expect(await refusal(items.save([{ name: first }, { name: second }]))).toMatchObject(expected);
    await items.save({ name: first });
    expect(await refusal(items.save([{}, { name: second }]))).toMatchObject(expected);
    expect(await items.count()).toBe(1);
  });

  test('a value that the column cannot hold is refused by the column, and the transaction goes on', async () => {
    const items = await open(IsUnique(), { column: { type: 'uuid' }, index: index('(name)') });
    await db.dataSource.transaction(async (manager) => {
      expect(await refused(manager.save(items.target, [{ name: 'nope' }, { name: 'a\0' }]))).toEqual([
        '[0] name ColumnType',
        '[1] name ColumnType',
      ]);
      expect(await manager.count(items.target)).toBe(0);
    });
  });

  test('one update may not give two rows one value', async () => {
    const items = await open(IsUnique(), { index: index('(name)') });
    await items.save([{ name: 'a' }, { name: 'b' }]);
    expect(await refused(items.update([1, 2], { name: 'c' }))).toEqual(['name IsUnique']);
    expect(await refused(items.update([1, 2], { name: 'a' }))).toEqual(['name IsUnique']);
    expect(await names()).toEqual(['a', 'b']);
  });

  test('an update of more rows than one page holds may not make a duplicate across pages', async () => {
    const items = await open(IsUnique({ scope: ['site'] }), {
      columns: { site: { type: 'int' } },
      index: index('(site, name)'),
    });
    await db.dataSource.query(
      `INSERT INTO item (name, site) SELECT 'n' || n, n % 2400 FROM generate_series(1, 2500) n`,
    );
    const rename = (manager, where) =>
      manager.createQueryBuilder().update(items.target).set({ name: 'x' }).where(where).execute();
    expect(await refused(db.dataSource.transaction((manager) => rename(manager, 'id > 0')))).toEqual(['name IsUnique']);
    expect(await items.countBy({ name: 'x' })).toBe(0);
    expect((await rename(db.dataSource.manager, 'id <= 2400')).affected).toBe(2400);
  });

  test('with orIgnore a duplicate is left out, and is no violation', async () => {
    const items = await open(IsUnique(), { index: index('(name)') });
    const insert = (...values) =>
      items
        .createQueryBuilder()
        .insert()
        .values(values.map((name) => ({ name })))
        .orIgnore()
        .execute();
    await insert('a', 'a', 'b');
    await insert('b');
    await insert('b', 'c');
    expect(await names()).toEqual(['a', 'b', 'c']);
  });

  test('a refused chunk takes the earlier ones with it', async () => {
    const items = await open(IsUnique(), { index: index('(name)') });
    const rows = () => ['a', 'b', 'c', 'a'].map((name) => ({ name }));
    expect(await refused(items.save(rows(), { chunk: 2 }))).toEqual(['[3] name IsUnique']);
    await db.dataSource.transaction(async (manager) => {
      await manager.save(items.target, { name: 'kept' });
      expect(await refused(manager.save(items.target, rows(), { chunk: 2 }))).toEqual(['[3] name IsUnique']);
    });
    expect(await names()).toEqual(['kept']);
  });
});

test('a swap is saved with no index or a deferred constraint, and refused with a plain index', async () => {
  const swap = async (constraint) => {
    const items = await open(IsUnique());
    if (constraint) await db.dataSource.query(`ALTER TABLE item ADD ${constraint}`);
    await items.save([{ name: 'a' }, { name: 'b' }]);
    return items.save([
      { id: 1, name: 'b' },
      { id: 2, name: 'a' },
    ]);
  };
  for (const constraint of ['', 'UNIQUE (name) DEFERRABLE INITIALLY DEFERRED']) {
    await swap(constraint);
    expect(await names()).toEqual(['b', 'a']);
  }
  expect(await refused(swap('UNIQUE (name)'))).toEqual(['[0] name IsUnique']);
  expect(await names()).toEqual(['a', 'b']);
});

test('a value is looked up in a column that another process has widened for it', async () => {
  const items = await open(IsUnique(), { column: { type: 'varchar', length: 2 } });
  await items.save({ name: 'a' });
  const other = await connect(db.url);
  await other.query(`ALTER TABLE item ALTER name TYPE varchar(9); INSERT INTO item (name) VALUES ('abcd')`);
  await other.end();
  expect(await refused(items.save({ name: 'abcd' }))).toEqual(['name IsUnique']);
  expect(await names()).toEqual(['a', 'abcd']);
});

test('a value that another row of the same save gives up is free', async () => {
  const items = await open(IsUnique());
  await items.save({ name: 'a' });
  await items.save([{ id: 1, name: null }, { name: 'a' }]);
  expect(await names()).toEqual([null, 'a']);
});

test('a relation is a scope, and a parent that is saved with its children is a scope of its own', async () => {
  @Entity()
  class Owner {
    @PrimaryGeneratedColumn() id;
    @OneToMany(() => Item, (item) => item.owner, { cascade: true }) items;
  }
  @Entity()
  class Item {
    @PrimaryGeneratedColumn() id;
    @Column('text') @IsUnique({ scope: ['owner'] }) name;
    @ManyToOne(() => Owner, (owner) => owner.items, { orphanedRowAction: 'delete' }) owner;
  }
  const { manager } = await db.open([Owner, Item]);
  await manager.save(Owner, [{ items: [{ name: 'a' }] }, { items: [{ name: 'a' }] }]);
  expect(await refused(manager.save(Owner, { items: [{ name: 'a' }, { name: 'a' }] }))).toEqual([
    'items[1].name IsUnique',
  ]);
  expect(await refused(manager.save(Item, { name: 'a', owner: { id: 1 } }))).toEqual(['name IsUnique']);
  expect(await refused(manager.save(Item, { name: 'a', owner: 2 }))).toEqual(['name IsUnique']);
  expect(await refused(manager.save(Owner, { id: 1, items: [{ id: 1 }, { id: 2 }] }))).toEqual([
    'items[1].name IsUnique',
  ]);
  await manager.save(Owner, { id: 1, items: [{ name: 'a' }] });
  expect(await db.column('SELECT "ownerId" FROM item ORDER BY id')).toEqual([2, 1]);
});

test("a parent's rule spans its child entities, and a child's rule only that child", async () => {
  @Entity('item')
  @TableInheritance({ column: { type: 'text', name: 'kind' } })
  class Item {
    @PrimaryGeneratedColumn() id;
    @Column('text') @IsUnique() name;
    @Column('text', { nullable: true }) code;
  }
  @ChildEntity()
  class Book extends Item {}
  @ChildEntity()
  class Film extends Item {}
  IsUnique()(Book.prototype, 'code');
  const { manager } = await db.open([Item, Book, Film]);
  const rows = [manager.create(Book, { name: 'a' }), manager.create(Film, { name: 'a' })];
  expect(await refused(manager.save(rows))).toEqual(['[1] name IsUnique']);
  await manager.save(Film, { name: 'a', code: 'x' });
  await manager.save(Book, { name: 'b', code: 'x' });
  expect(await refused(manager.save(Book, { name: 'a', code: 'x' }))).toEqual(['name IsUnique', 'code IsUnique']);
  expect(await names()).toEqual(['a', 'b']);
});

test('all keys of a step share one query, which a failed step or property never reaches', async () => {
  const Database = defineGroup('Database');
  @Entity()
  @DefaultSequence([Default, Database])
  class Item {
    @PrimaryGeneratedColumn() id;
    @Column('text', { unique: true }) @NotBlank() @IsUnique({ groups: [Database] }) name;
    @Column('text', { unique: true }) @Email({ groups: [Database] }) @IsUnique({ groups: [Database] }) email;
  }
  const items = (await db.open([Item], { precheck: true })).getRepository<any>(Item);
  expect(await db.sentBy(() => items.save({ name: 'a', email: 'a@b.c' }))).toHaveLength(2);
  expect(await db.sentBy(() => refusal(items.save({ name: '', email: 'a@b.c' })))).toEqual([]);
  expect(await db.sentBy(() => items.save({ id: 1, name: 'b' }))).toHaveLength(3);
  await db.dataSource.query(`INSERT INTO item (name, email) VALUES ('c', 'bad')`);
  const rows = [
    { name: '', email: 'a@b.c' },
    { name: 'b', email: 'bad' },
  ];
  expect(await refused(items.save(rows))).toEqual(['[0] name NotBlank', '[1] email Email', '[1] name IsUnique']);
  expect(await names()).toEqual(['b', 'c']);
});

test('rows that reach the same key in different steps are compared with each other', async () => {
  const Late = defineGroup('Late');
  @Entity()
  @ValidateOn({ create: [defineSequence('Steps', [Create, Late])], update: [Update, Late] })
  class Item {
    @PrimaryGeneratedColumn() id;
    @Column('text') @IsUnique({ groups: [Late] }) name;
    @Column('text') @IsUnique() code;
  }
  const items = (await db.open([Item])).getRepository<any>(Item);
  await items.save({ name: 'a', code: '1' });
  expect(
    await refused(
      items.save([
        { name: 'b', code: '2' },
        { id: 1, name: 'b' },
      ]),
    ),
  ).toEqual(['[0] name IsUnique']);
  expect(await names()).toEqual(['a']);
});

test("precheck: false sends no query, and the index's error carries the rule's own words", async () => {
  const items = await open(IsUnique({ precheck: false, message: 'taken', payload: 7 }), { index: '(name)' });
  expect(await db.sentBy(() => items.save({ name: 'secret' }))).toHaveLength(1);
  const error = await refusal(items.save([{ name: 'b' }, { name: 'secret' }]));
  expect(error).toMatchObject({
    transactionAborted: true,
    violations: [{ index: 1, path: 'name', message: 'taken', payload: 7 }],
  });
  expect(JSON.stringify(error) + error.stack).not.toContain('secret');
  expect(await names()).toEqual(['secret']);
});

test('a logger never sees the value in a lookup', async () => {
  const items = await open(IsUnique());
  await items.save({ name: 'secret' });
  const logged = [];
  db.dataSource.logger.logQuery = (...entry) => logged.push(entry.slice(0, 2));
  await refusal(items.save({ name: 'secret' }));
  expect(logged.length).toBeGreaterThan(2);
  expect(JSON.stringify(logged)).not.toContain('secret');
});

describe('what cannot be enforced is a definition error that names the fix', () => {
  const fix = /Item\.name: @IsUnique .*CREATE UNIQUE INDEX ON "item" \("name"\)/;

  test.each([
    ['precheck: false', IsUnique({ precheck: false }), (items) => items.save({ name: 'a' })],
    ['transaction: false', IsUnique(), (items) => items.save({ name: 'a' }, { transaction: false })],
    [
      'REPEATABLE READ',
      IsUnique(),
      (items) => items.manager.transaction('REPEATABLE READ', (m) => m.save(items.target, { name: 'a' })),
    ],
    [
      'SERIALIZABLE',
      IsUnique(),
      (items) => items.manager.transaction('SERIALIZABLE', (m) => m.insert(items.target, { name: 'a' })),
    ],
  ])('%s needs an index', async (_name, rule, write) => {
    const items = await open(rule);
    await expect(write(items)).rejects.toMatchObject({ code: 'MISSING_INDEX', message: expect.stringMatching(fix) });
    expect(await names()).toEqual([]);
    await db.dataSource.query('CREATE UNIQUE INDEX ON item (name)');
    await write(items);
    expect(await names()).toEqual(['a']);
  });

  test.each([
    [IsUnique({ ignoreCase: true }), '(name)'],
    [IsUnique(), '(name, other)'],
    [IsUnique(), `(name) WHERE other = 1`],
    [IsUnique({ where: { other: [1, 2] } }), `(name) WHERE other = 1`],
    [IsUnique({ where: { other: 1 } }), `(name) WHERE other = 1 AND length(name) > 3`],
    [IsUnique({ nulls: 'equal' }), '(name)'],
  ])('an index that guarantees less does not count (%#)', async (rule, index) => {
    const items = await open(rule, {
      index,
      columns: { other: { type: 'int', default: 1 } },
      options: { precheck: false },
    });
    await expect(items.save({ name: 'a' })).rejects.toMatchObject({ code: 'MISSING_INDEX' });
  });

  test('a misspelt scope is found at install', async () => {
    await expect(open(IsUnique({ scope: ['owner_id'] }), { columns: { ownerId: { type: 'int' } } })).rejects.toThrow(
      /Item\.name: @IsUnique has the scope "owner_id", .* Did you mean "ownerId"\?/,
    );
  });

  test('a transformer with a random nonce cannot be compared', async () => {
    let nonce = 0;
    const transformer = { to: (value) => `${nonce++}:${value}`, from: (value) => value };
    const items = await open(IsUnique(), { column: { transformer } });
    await expect(items.save({ name: 'a' })).rejects.toMatchObject({ code: 'INCOMPARABLE_COLUMN' });
    expect(await names()).toEqual([]);
  });
});

test('a rule that names the entity which inherits it is that entity’s own', async () => {
  class Input {
    @IsUnique({ entity: () => Item, ignoreCase: true }) name;
  }
  @Entity('item')
  class Item extends Input {
    @PrimaryGeneratedColumn() id;
  }
  Column('text')(Item.prototype, 'name');
  const items = (await db.open([Item])).getRepository<any>(Item);
  expect((await db.sentBy(() => items.save({ name: 'a' })))[0]).toContain('advisory');
  await items.update(1, { name: 'A' });
  expect(await refused(items.save({ name: 'a' }))).toEqual(['name IsUnique']);
  expect(await db.validation.validate({ name: 'a' }, { as: Input })).toHaveLength(1);
  expect(await db.validation.validate({ id: 1, name: 'a' }, { as: Item })).toEqual([]);
  expect(await names()).toEqual(['A']);
});

describe('outside a write', () => {
  @Entity('item')
  @Index(['ownerId', 'name'], { unique: true })
  class Item {
    @PrimaryGeneratedColumn() id;
    @Column('text') @IsUnique({ scope: ['ownerId'] }) name;
    @Column('int') ownerId;
  }
  class Rename {
    @IsUnique({
      entity: () => Item,
      column: 'name',
      scope: (ctx) => ({ ownerId: ctx.context.ownerId }),
      except: (ctx) => ctx.context.id,
    })
    title;
  }
  const codes = async (object, options = {}) => (await db.validation.validate(object, options)).map(({ code }) => code);
  beforeEach(async () => (await db.open([Item])).manager.save(Item, { name: 'a', ownerId: 1 }));

  test('a DTO takes its scope and its own id from the context', async () => {
    const ask = (context) => codes({ title: 'a' }, { as: Rename, context });
    expect(await ask({ ownerId: 1 })).toEqual(['IsUnique']);
    expect(await ask({ ownerId: 1, id: 'no id' })).toEqual(['IsUnique']);
    expect(await ask({ ownerId: 1, id: '1' })).toEqual([]);
    expect(await ask({ ownerId: 2 })).toEqual([]);
    expect(await withValidation({ context: { ownerId: 1 } }, () => ask(undefined))).toEqual(['IsUnique']);
    await expect(ask({})).rejects.toMatchObject({ code: 'UNDEFINED_CONDITION' });
  });

  test("an entity does not collide with itself, and a manager's transaction is seen", async () => {
    expect(await codes({ id: 1, name: 'a', ownerId: 1 }, { as: Item })).toEqual([]);
    await db.dataSource.transaction(async (manager) => {
      await manager.save(Item, { name: 'b', ownerId: 1 });
      expect(await codes({ name: 'b', ownerId: 1 }, { as: Item, manager })).toEqual(['IsUnique']);
      expect(await codes({ name: 'b', ownerId: 1 }, { as: Item })).toEqual([]);
    });
  });
});

describe('a row with several indexed keys', () => {
  async function openKeys(count: number) {
    @Entity('keyed')
    class Keyed {
      @PrimaryGeneratedColumn() id;
    }
    const keys = Array.from({ length: count }, (_, at) => `key${at}`);
    for (const key of keys) {
      Column('varchar', { length: 5, unique: true, nullable: true })(Keyed.prototype, key);
      IsUnique()(Keyed.prototype, key);
    }
    const rows = (await db.open([Keyed], { precheck: true })).getRepository<any>(Keyed);
    return { rows, keys, all: (value) => Object.fromEntries(keys.map((key) => [key, value])) };
  }

  test('learns of each that is taken, by one stored row or by several, in one query', async () => {
    const { rows, all } = await openKeys(3);
    await rows.save([all('a'), { key0: 'b', key2: 'b' }]);
    const cases: [object, string[]][] = [
      [all('a'), ['key0', 'key1', 'key2']],
      [{ key0: 'b', key1: 'a', key2: 'c' }, ['key0', 'key1']],
      [{ key0: 'c', key1: 'c', key2: 'b' }, ['key2']],
    ];
    for (const [row, taken] of cases) {
      const sent = await db.sentBy(async () =>
        expect(await refused(rows.insert(row))).toEqual(taken.map((key) => `${key} IsUnique`)),
      );
      expect(sent).toHaveLength(1);
    }
    expect(await refused(rows.update(2, { key0: 'b', key1: 'a', key2: 'b' }))).toEqual(['key1 IsUnique']);
    expect(await db.column('SELECT key1 FROM keyed ORDER BY id')).toEqual(['a', null]);
  });

  test('may have any number of them', async () => {
    const { rows, keys, all } = await openKeys(40);
    await rows.save(all('a'));
    expect(await refused(rows.save(all('a')))).toEqual(keys.map((key) => `${key} IsUnique`));
    expect(await rows.count()).toBe(1);
  });

  test('is compared after its column has cut off excess spaces', async () => {
    const { rows, all } = await openKeys(2);
    await rows.save(all('abcde'));
    expect(await refused(rows.save(all('abcde  ')))).toEqual(['key0 IsUnique', 'key1 IsUnique']);
    expect(await rows.count()).toBe(1);
  });
});
