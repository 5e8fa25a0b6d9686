import {
  Check,
  Column,
  DefaultNamingStrategy,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  QueryFailedError,
  Unique,
} from 'typeorm';
import { Exists, IsUnique, NotNull, defineGroup } from 'typeorm-constraints';
import { refusal, refused, useHarness } from '../../support/data-source';
import { hasPostgres } from '../../support/server-version';
import { elsewhere, openItems, openOn } from './support';

const db = useHarness();

const table = (columns: string) => `CREATE TABLE item (id serial PRIMARY KEY, ${columns});`;
const count = async (name = 'item') => (await db.column(`SELECT count(*)::int FROM ${name}`))[0];

describe('a unique index', () => {
  const COLUMNS = { name: 'text', price: 'numeric', live: 'boolean', at: 'timestamptz', data: 'jsonb' };
  const TABLE = table('name text, price numeric(5,2), live boolean, at timestamptz, data jsonb');
  const names = (...all: string[]) => all.map((name) => ({ name }));

  test.each([
    ['(name)', names('a'), names('b', 'a', 'A'), '[1] name'],
    ['(name)', [], names('a', 'b', 'a', 'a'), '[2] name'],
    ['(name)', names('a) b'), names('a', 'a) b', 'c'), '[1] name'],
    ['(lower(name))', names('É'), names('b', 'é', 'c'), '[1] name'],
    ['(md5(trim(name)))', names('a'), names('b', ' a ', 'c'), '[1] name'],
    ['(name) INCLUDE (price)', names('a'), names('b', 'a'), '[1] name'],
    [hasPostgres(15) ? '(name) NULLS NOT DISTINCT' : "(coalesce(name, ''))", [{}], [{ name: 'a' }, {}], '[1] name'],
    [
      '(name) WHERE live',
      [{ name: 'a', live: true }],
      [{ name: 'a' }, { name: 'a', live: true }, { name: 'a' }],
      '[1] name',
    ],
    ['(price)', [{ price: 1.5 }], [{ price: 2 }, { price: 1.5 }, { price: 3 }], '[1] price'],
    ['(at)', [{ at: new Date(5) }], [{ at: new Date(4) }, { at: new Date(5) }], '[1] at'],
    ["((data ->> 'name'))", [{ data: { name: 1 } }], [{ data: { name: 2 } }, { data: { name: 1, b: 1 } }], '[1] data'],
    [
      '(name, live)',
      [{ name: 'a', live: true }],
      [
        { name: 'a', live: true },
        { name: 'a', live: false },
      ],
      '[0]',
    ],
  ])('on %s names the property and the row', async (index, stored, rows, place) => {
    const items = await openItems(db, `${TABLE} CREATE UNIQUE INDEX "My Key" ON item ${index}`, COLUMNS);
    await items.save(stored);
    expect(await refused(items.insert(structuredClone(rows)))).toEqual([`${place} IsUnique`]);
    expect(await refused(items.save(rows))).toEqual([`${place} IsUnique`]);
    expect(await count()).toBe(stored.length);
  });

  test('is mapped for an update, an upsert and a builder', async () => {
    const items = await openItems(db, table('name text UNIQUE, code text UNIQUE'), { name: 'text', code: 'text' });
    await items.save([
      { name: 'a', code: '1' },
      { name: 'b', code: '2' },
    ]);
    expect(await refused(items.update(2, { name: 'a' }))).toEqual(['name IsUnique']);
    expect(
      await refused(
        items.save([
          { id: 1, code: '3' },
          { id: 2, name: 'a' },
        ]),
      ),
    ).toEqual(['[1] name IsUnique']);
    expect(
      await refused(
        items.upsert(
          [
            { name: 'c', code: '3' },
            { name: 'b', code: '1' },
          ],
          ['name'],
        ),
      ),
    ).toEqual(['[1] code IsUnique']);
    expect(
      await refused(
        items
          .createQueryBuilder()
          .update()
          .set({ code: () => "'9'" })
          .execute(),
      ),
    ).toEqual(['code IsUnique']);
    expect(await db.column('SELECT name || code FROM item ORDER BY id')).toEqual(['a1', 'b2']);
  });

  test('refuses a stored row whose bigint key is given as a number, which TypeORM takes for new', async () => {
    const items = await openItems(db, 'CREATE TABLE item (id bigint PRIMARY KEY, name text)', {
      id: { type: 'bigint', primary: true, nullable: false },
      name: 'text',
    });
    await items.save({ id: '5', name: 'a' });
    expect(await refused(items.save({ id: 5, name: 'b' }))).toEqual(['id IsUnique']);
    expect(await db.column('SELECT name FROM item')).toEqual(['a']);
  });
});

test('a check is at its one column, or else at the row', async () => {
  const items = await openItems(
    db,
    table('price numeric(5,2) CHECK (price > 1), low int, high int DEFAULT 5, CHECK (low < high)'),
    { price: 'numeric', low: 'int', high: 'int' },
  );
  await items.save({ price: 2, low: 1 });
  expect(await refused(items.insert([{ price: 5 }, { price: 1.001, low: 4 }, { price: 4 }]))).toEqual([
    '[1] price Check',
  ]);
  expect(await refused(items.save([{ low: 7, high: 8 }, { low: 7 }]))).toEqual(['[1] Check']);
  expect(await refused(items.decrement({ id: 1 }, 'price', 1))).toEqual(['price Check']);
  expect(await db.column('SELECT price FROM item')).toEqual(['2.00']);
});

test('an exclusion is at the later of two rows', async () => {
  const items = await openItems(db, table('span int4range, EXCLUDE USING gist (span WITH &&)'), { span: 'int4range' });
  const spans = (...all: string[]) => all.map((span) => ({ span }));
  await items.save(spans('[1,3]'));
  expect(await refused(items.save(spans('[7,8]', '[3,4]')))).toEqual(['[1] span Exclusion']);
  expect(await refused(items.insert(spans('[7,8]', '[20,21]', '[8,9]', '[30,31]')))).toEqual(['[2] span Exclusion']);
  expect(await count()).toBe(1);
});

describe('partitions', () => {
  const TABLE = `CREATE TABLE item (id serial, zone int, name text NOT NULL) PARTITION BY LIST (zone);
    CREATE TABLE item_1 PARTITION OF item FOR VALUES IN (1)`;
  const open = async (options = {}) => {
    const items = await openItems(db, TABLE, { zone: 'int', name: 'text' }, options, { poolSize: 1 });
    await items.save({ zone: 1, name: 'a' });
    await elsewhere(
      db,
      `CREATE TABLE item_2 PARTITION OF item FOR VALUES IN (2); CREATE UNIQUE INDEX ON item_2 (name);
      INSERT INTO item (zone, name) VALUES (2, 'a')`,
    );
    return items;
  };

  test("one that another process adds is mapped in the caller's transaction, on a pool of one", async () => {
    await open();
    const rows = [
      { zone: 2, name: 'b' },
      { zone: 2, name: 'a' },
    ];
    expect(await refusal(db.dataSource.transaction((manager) => manager.save('Item', rows)))).toMatchObject({
      transactionAborted: true,
      violations: [{ index: 1, path: 'name', code: 'IsUnique' }],
    });
    expect(await count()).toBe(2);
  });

  test('a null in a new one, and a row that belongs in none, are at their property', async () => {
    const items = await open({ deriveFromColumns: false });
    expect(await refused(items.insert([{ zone: 2, name: 'b' }, { zone: 2 }]))).toEqual(['[1] name NotNull']);
    expect(await refused(items.save({ zone: 3, name: 'a' }))).toEqual(['zone Check']);
    expect(await count()).toBe(2);
  });
});

class Snake extends DefaultNamingStrategy {
  override columnName(property: string, custom: string | undefined, prefixes: string[]) {
    return [...prefixes, custom ?? property].join('_').replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  }
}

describe.each([
  ['immediate', undefined],
  ['deferred', 'INITIALLY DEFERRED' as const],
])('relations with %s foreign keys, in another schema and naming strategy', (_name, deferrable) => {
  class Money {
    @Column('int', { default: 0 }) netAmount;
  }
  @Entity('tag')
  class Tag {
    @PrimaryGeneratedColumn() id;
    @Column('text', { unique: true, nullable: true }) shortCode;
    @ManyToOne(() => Tag, { deferrable }) parent;
    @ManyToMany(() => Cart, (cart) => cart.tags) carts;
  }
  @Entity('cart')
  class Cart {
    @PrimaryGeneratedColumn() id;
    @OneToMany(() => Line, (line) => line.cart, { cascade: true }) lines;
    @ManyToMany(() => Tag, (tag) => tag.carts, { deferrable }) @JoinTable() tags;
  }
  @Entity('line')
  @Unique(['cart', 'sku'])
  @Check('price_net_amount >= 0')
  class Line {
    @PrimaryGeneratedColumn() id;
    @Column('text', { nullable: true }) sku;
    @Column(() => Money, { prefix: 'price' }) price;
    @ManyToOne(() => Cart, { deferrable }) cart;
    @Column('text', { nullable: true, name: 'code' }) tagCode;
    @ManyToOne(() => Tag, { deferrable }) @JoinColumn({ name: 'code', referencedColumnName: 'shortCode' }) tag;
  }
  let manager;
  beforeEach(async () => {
    await elsewhere(db, 'CREATE SCHEMA IF NOT EXISTS "My Shop"');
    ({ manager } = await db.open([Tag, Cart, Line], {}, { schema: 'My Shop', namingStrategy: new Snake() }));
    await manager.save(Tag, [{ shortCode: 'a' }, { shortCode: 'b' }, { shortCode: 'c' }]);
  });
  const stored = (name: string) => count(`"My Shop".${name}`);

  test('a cascaded row is reported from the saved root', async () => {
    const save = (...lists) =>
      refused(
        manager.save(
          Cart,
          lists.map((lines) => ({ lines })),
        ),
      );
    expect(await save([{}], [{}, { price: { netAmount: -1 } }])).toEqual(['[1] lines[1].price.netAmount Check']);
    expect(await save([{ sku: 'a' }, { sku: 'a' }], [{ sku: 'a' }])).toEqual(['[0] lines[1] IsUnique']);
    expect(await save([{ sku: 'a' }], [{ sku: 'a' }, { sku: 'a' }])).toEqual(['[1] lines[1] IsUnique']);
    expect(await save([{ tagCode: 'a' }, { tagCode: 'z' }])).toEqual(['[0] lines[1].tagCode Exists']);
    expect(await save([{ tag: { id: 9, shortCode: 'z' } }, {}])).toEqual(['[0] lines[0].tag Exists']);
    expect([await stored('cart'), await stored('line')]).toEqual([0, 0]);
  });

  test('a row that another points at is Referenced', async () => {
    await manager.save(Line, { tagCode: 'b' });
    expect(await refused(manager.delete(Tag, 2))).toEqual(['Referenced']);
    expect(await refused(manager.remove(await manager.find(Tag, { order: { id: 'ASC' } })))).toEqual([
      '[1] Referenced',
    ]);
    expect(await refused(manager.update(Tag, 2, { shortCode: 'x' }))).toEqual(['shortCode Referenced']);
    expect(await refused(manager.save(Tag, { id: 2, shortCode: 'x', parent: 1 }))).toEqual(['shortCode Referenced']);
    expect(await db.column('SELECT short_code FROM "My Shop".tag ORDER BY id')).toEqual(['a', 'b', 'c']);
  });

  test('a self reference is told by its side', async () => {
    await manager.update(Tag, 2, { parent: 1 });
    expect(await refused(manager.update(Tag, 2, { parent: 9 }))).toEqual(['parent Exists']);
    expect(await refused(manager.insert(Tag, [{ parent: { id: 1 } }, { parent: { id: 9 } }]))).toEqual([
      '[1] parent Exists',
    ]);
    expect(await refused(manager.update(Tag, 1, { id: 8, parent: 3 }))).toEqual(['id Referenced']);
    expect(await refused(manager.delete(Tag, 1))).toEqual(['Referenced']);
    expect(await stored('tag')).toBe(3);
  });

  test('a link is reported at the list that holds it, from either side', async () => {
    const carts = (id) => [{ tags: [{ id: 1 }] }, { tags: [{ id: 2 }, { id }] }];
    expect(await refused(manager.save(Cart, carts(9)))).toEqual(['[1] tags Exists']);
    expect(await refused(manager.save(Cart, carts('x')))).toEqual(['[1] tags Exists']);
    expect(await refused(manager.save(Tag, { id: 1, carts: [{ id: 99 }] }))).toEqual(['carts Exists']);
    expect([await stored('cart'), await stored('cart_tags_tag')]).toEqual([0, 0]);
  });

  test('among the writes of a transaction, the one at fault is reported', async () => {
    await manager.save(Line, { tagCode: 'b' });
    const inOrder = (...writes) =>
      refused(
        manager.transaction(async (own) => {
          for (const write of writes) await write(own);
        }),
      );
    const [addGood, addBad] = ['a', 'z'].map((tagCode) => (own) => own.insert(Line, { tagCode }));
    const [dropGood, dropBad] = [3, 2].map((id) => (own) => own.delete(Tag, id));
    expect(await inOrder(dropBad, addGood)).toEqual(['Referenced']);
    expect(await inOrder(addGood, dropBad)).toEqual(['Referenced']);
    expect(await inOrder(addBad, dropGood)).toEqual([expect.stringMatching(/^tag(Code)? Exists$/)]);
    expect([await stored('tag'), await stored('line')]).toEqual([3, 1]);
  });
});

describe('a deferred unique constraint', () => {
  const open = () =>
    openItems(db, table('name text UNIQUE DEFERRABLE INITIALLY DEFERRED'), { name: 'text' }, {}, { poolSize: 1 });

  test('is mapped at commit, to a row only if that row is at fault', async () => {
    const items = await open();
    await items.save({ name: 'a' });
    expect(await refused(items.save([{ name: 'b' }, { name: 'a' }]))).toEqual(['[1] name IsUnique']);
    expect(await refused(items.insert({ name: 'a' }))).toEqual(['name IsUnique']);
    const runner = db.dataSource.createQueryRunner();
    await runner.startTransaction();
    await runner.manager.save('Item', [{ name: 'a' }]);
    await runner.manager.save('Item', [{ name: 'c' }]);
    const error = await refusal(runner.commitTransaction());
    await runner.rollbackTransaction();
    await runner.release();
    expect(error.violations.map(({ index, path, value }) => [index, path, value])).toEqual([
      [undefined, 'name', undefined],
    ]);
    expect(error.driverError).toBeInstanceOf(QueryFailedError);
    expect(await count()).toBe(1);
  });

  test("of another table, which raw SQL broke, stays TypeORM's error", async () => {
    await open();
    await db.dataSource.query('CREATE TABLE note (id int PRIMARY KEY, next int REFERENCES note INITIALLY DEFERRED)');
    const work = db.dataSource.transaction(async (manager) => {
      await manager.query('INSERT INTO note VALUES (1, 2)');
      await manager.delete('Item', 1);
    });
    await expect(work).rejects.toMatchObject({ name: 'QueryFailedError', code: '23503' });
  });
});

describe('declared rules', () => {
  const Never = defineGroup('Never');
  @Entity('item')
  class Item {
    @PrimaryColumn('int') id;
    @Column('text')
    @IsUnique({ precheck: false, code: 'Taken' })
    @NotNull({ groups: [Never], message: 'name it' })
    name;
    @ManyToOne(() => Item) @Exists(() => Item, { groups: [Never], code: 'NoParent' }) parent;
  }
  const TABLE = `CREATE TABLE item (id int PRIMARY KEY CHECK (id > 0), name varchar(3) NOT NULL UNIQUE, "parentId" int REFERENCES item);
    INSERT INTO item VALUES (1, 'a')`;

  test('lend their words to the error, and are all that mapErrors: false maps', async () => {
    const { manager } = await openOn(db, TABLE, [Item], { mapErrors: false, deriveFromColumns: false });
    expect(await refused(manager.insert(Item, { id: 2, name: 'a' }))).toEqual(['name Taken']);
    expect(await refused(manager.insert(Item, { id: 2, name: 'b', parent: { id: 9 } }))).toEqual(['parent NoParent']);
    expect((await refusal(manager.insert(Item, { id: 2 }))).violations).toMatchObject([{ message: 'name it' }]);
    for (const row of [
      { id: 1, name: 'b' },
      { id: 0, name: 'b' },
      { id: 2, name: 'long' },
    ])
      await expect(manager.insert(Item, row)).rejects.toBeInstanceOf(QueryFailedError);
    expect(await count()).toBe(1);
  });

  test('the error says whether a transaction was aborted, and keeps the original', async () => {
    const { manager } = await openOn(db, TABLE, [Item]);
    const alone = await refusal(manager.insert(Item, { id: 1, name: 'b' }));
    expect(alone).toMatchObject({ transactionAborted: false, driverError: { code: '23505', constraint: 'item_pkey' } });
    await manager.transaction(async (own) => {
      const nested = await refusal(own.transaction((inner) => inner.insert(Item, { id: 1, name: 'b' })));
      expect(nested.transactionAborted).toBe(true);
      await own.insert(Item, { id: 2, name: 'b' });
    });
    expect(await count()).toBe(2);
  });

  test('raw SQL and a write without listeners keep their errors', async () => {
    const { manager } = await openOn(db, TABLE, [Item]);
    await expect(manager.query("INSERT INTO item VALUES (2, 'a')")).rejects.toBeInstanceOf(QueryFailedError);
    await expect(manager.save(Item, { id: 2, name: 'a' }, { listeners: false })).rejects.toBeInstanceOf(
      QueryFailedError,
    );
  });
});

describe('triggers', () => {
  const open = (body: string) =>
    openItems(
      db,
      `${table("name text CONSTRAINT polite CHECK (name <> 'x')")} CREATE TABLE log (name varchar(3) NOT NULL UNIQUE);
      CREATE FUNCTION act() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$;
      CREATE TRIGGER act BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION act()`,
      { name: 'text' },
    );

  test("what one does to another table is not about the entity's properties", async () => {
    const items = await open('INSERT INTO log VALUES (NEW.name)');
    await items.save({ name: 'a' });
    for (const name of ['a', null, 'long', () => "'long'"])
      await expect(items.insert({ name })).rejects.toBeInstanceOf(QueryFailedError);
    expect(await count()).toBe(1);
  });

  test('an error is mapped by its SQLSTATE and its names, whatever its words', async () => {
    const items = await open(
      `RAISE 'duplicate key value' USING ERRCODE = '23514', TABLE = 'item', CONSTRAINT = 'polite'`,
    );
    expect(await refused(items.save({ name: 'a' }))).toEqual(['name Check']);
  });
});
