import {
  Check,
  ChildEntity,
  Column,
  DefaultNamingStrategy,
  DeleteDateColumn,
  In,
  EntitySchema,
  Index,
  JoinColumn,
  ManyToOne,
  MoreThan,
  Not,
  TableInheritance,
  OneToMany,
  PrimaryColumn,
  Unique,
} from 'typeorm';
import { MigrationGenerateCommand } from 'typeorm/commands/MigrationGenerateCommand';
import {
  Exists,
  IsUnique,
  Max,
  Min,
  NoOverlap,
  NotBlank,
  NotNull,
  OneOf,
  Pattern,
  Size,
  Valid,
  Warning,
  mapClass,
  withValidation,
} from 'typeorm-constraints';
import { refusal, refused } from '../../support/data-source';
import { hasPostgres } from '../../support/server-version';
import { CHECK, FOREIGN, UNIQUE, entity, useSchema, withoutHashes } from './support';

const { db, apply, reopen, startLate, pending, run, raw, objects } = useSchema();

function shop(least = 0, length = 40) {
  const Maker = entity('maker', { code: [Column('text'), IsUnique()] });
  const Item = entity('item', {
    name: [Column('varchar', { length }), NotBlank(), IsUnique({ ignoreCase: true, scope: ['maker'] })],
    maker: [Column('text'), Exists(() => Maker, { column: 'code' })],
    stock: [Column('int', { default: 5 }), Min(least)],
  });
  return [Item, Maker];
}
const stock = (rule: unknown = Min(0), ...onClass: unknown[]) =>
  entity('item', { stock: [Column('int'), rule] }, ...onClass);

describe('synchronize', () => {
  test('makes raw SQL obey the rules', async () => {
    await apply(shop());
    const insert = (values: string) => raw(`INSERT INTO item (name, maker, stock) VALUES (${values})`);
    await run([`INSERT INTO maker (code) VALUES ('a'), ('b')`]);
    expect(await insert(`'Nut', 'a', 0`)).toBe('stored');
    expect(await insert(`'Nut', 'b', 0`)).toBe('stored');
    expect(await insert(`'NUT', 'a', 0`)).toBe(UNIQUE);
    expect(await insert(`'Bolt', 'c', 0`)).toBe(FOREIGN);
    expect(await insert(`'Bolt', 'a', -1`)).toBe(CHECK);
    expect(await insert(`E' \\t', 'a', 0`)).toBe(CHECK);
    expect(await db.column('SELECT name FROM item')).toEqual(['Nut', 'Nut']);
  });

  test('gives the names that released databases have', async () => {
    await apply(shop());
    expect(await objects()).toEqual([
      'CHK_item_name_NotBlank_08df0753331947',
      'CHK_item_stock_Min_4a56b5f3dd7f99',
      'FK_item_maker_bde4bcc481078d',
      'UQ_item_maker_name_cf720bd72a7bf6',
      'UQ_maker_code_5d5de9d8854e6d',
    ]);
  });

  test('creates nothing by default, and drops its own once the option is off', async () => {
    await db.open(shop());
    expect(await objects()).toEqual([]);
    await apply(shop());
    await reopen(shop(), { applyToSchema: false }, { synchronize: true });
    expect(await objects()).toEqual([]);
  });

  test('never applies a rule that refuses nothing', async () => {
    await db.open(shop(), { applyToSchema: true, reportOnly: true });
    expect(await objects()).toEqual([]);
    const groups = [Warning];
    await apply([entity('item', { stock: [Column('int'), Min(0, { groups }), IsUnique({ groups })] })]);
    expect(await objects()).toEqual([]);
  });

  test('lets nulls collide where the rule says so, or says that the server cannot', async () => {
    const applied = apply([
      entity('item', { code: [Column('text', { nullable: true }), IsUnique({ nulls: 'equal' })] }),
    ]);
    if (!hasPostgres(15)) return expect(applied).rejects.toMatchObject({ code: 'UNSUPPORTED_SERVER' });
    await applied;
    const insert = () => raw('INSERT INTO item DEFAULT VALUES');
    expect([await insert(), await insert()]).toEqual(['stored', UNIQUE]);
  });

  test('asks a function about each rule', async () => {
    const asked = new Set();
    const applyToSchema = ({ entity, path, constraint, becomes }) => {
      asked.add(`${entity}.${path} ${constraint}: ${becomes}`);
      return constraint === 'Min';
    };
    await db.open(shop(), { applyToSchema });
    expect(withoutHashes(await objects())).toEqual(['CHK_item_stock_Min']);
    expect([...asked].sort()).toEqual([
      'Item.name IsUnique: unique index',
      'Item.name NotBlank: check',
      'Item.stock Min: check',
      'Maker.code IsUnique: unique index',
    ]);
  });

  test('keeps names apart and within 63 bytes', async () => {
    const long = 'größe'.repeat(8);
    await apply([entity(long, { [`${long}1`]: [Column('int'), Min(0)], [`${long}2`]: [Column('int'), Min(0)] })]);
    const names = await objects();
    expect(names).toEqual(Array(2).fill(expect.stringMatching(/^CHK_größe.*_[\da-f]{14}$/)));
    expect(names.filter((name) => Buffer.byteLength(name) > 63)).toEqual([]);
  });

  test('writes the conditions of a unique rule into its index', async () => {
    const where = { state: Not(In(['void', "o'd"])), rank: MoreThan(0), gone: null };
    await apply([
      entity('item', {
        code: [Column('text'), IsUnique({ where })],
        state: [Column('text', { default: 'open' })],
        rank: [Column('int', { default: 1 })],
        gone: [DeleteDateColumn()],
      }),
    ]);
    const insert = (column: string, value: string) => raw(`INSERT INTO item (code, ${column}) VALUES ('a', ${value})`);
    expect(await insert('rank', '1')).toBe('stored');
    expect([await insert('rank', '0'), await insert('state', `'o''d'`), await insert('gone', 'now()')]).toEqual(
      Array(3).fill('stored'),
    );
    expect(await insert('state', `'sent'`)).toBe(UNIQUE);
  });

  test('leaves everything in place when validation is installed after the data source has started', async () => {
    await apply(shop());
    const before = await objects(true);
    await startLate(shop());
    expect(await objects(true)).toEqual(before);
    await startLate(shop(1));
    const after = await objects(true);
    expect(after.filter((each) => !before.includes(each))).toEqual([expect.stringContaining('CHK_item_stock_Min')]);
    expect(after).toHaveLength(before.length);
  });

  test('takes its foreign key out of the way of a new primary key, before validation is installed', async () => {
    const Maker = entity('maker', {});
    await apply([Maker, entity('item', { maker: [Column('int'), Exists(() => Maker)] })]);
    await startLate([entity('maker', { part: [PrimaryColumn('int')] }), entity('item', { maker: [Column('int')] })]);
    expect(await objects()).toEqual([]);
  });
});

describe('a generated migration', () => {
  test('builds the schema from nothing, and takes it away again', async () => {
    await reopen(shop(), {}, { dropSchema: true });
    const { up, down } = await pending();
    expect(await objects()).toEqual([]);
    await run(up);
    expect(await objects()).toHaveLength(5);
    expect((await pending()).up).toEqual([]);
    await run(down);
    expect((await pending()).up).toEqual(up);
  });

  test.each([
    ['a rule changes', () => shop(1)],
    ['a column is created anew', () => shop(0, 50)],
    ['a column is renamed', () => [entity('maker', { key: [Column('text'), IsUnique()] }), stock()]],
  ])('follows when %s, and can be reverted', async (_, changed) => {
    await apply(shop());
    const before = await objects();
    await reopen(changed());
    const { up, down } = await pending();
    await run(up);
    expect((await pending()).up).toEqual([]);
    expect(await db.validation.check()).toEqual([]);
    await run(down);
    expect(await objects()).toEqual(before);
    await reopen(shop());
    expect((await pending()).up).toEqual([]);
  });

  test('follows an enum that gains a value', async () => {
    const withStates = (states: string[]) =>
      entity('item', {
        state: [Column('enum', { enum: states }), OneOf(['a', 'b'])],
        code: [Column('text'), IsUnique({ where: { state: 'a' } })],
      });
    await apply([withStates(['a', 'b', 'c'])]);
    await reopen([withStates(['a', 'b', 'c', 'd'])], {}, { synchronize: true });
    expect((await pending()).up).toEqual([]);
    expect(await raw(`INSERT INTO item (state, code) VALUES ('d', '')`)).toBe(CHECK);
  });

  test.each([
    ['', (sql: string) => sql],
    [' and with --pretty', (MigrationGenerateCommand as any).prettifyQuery],
  ])('keeps parameters as text, in a template literal that has no escapes%s', async (_, format) => {
    const texts = [`it's`, 'a\\b', '`', '${1 + 1}', '$1', ':name', 'line\r\nbreak', '"); --', '!0041', 'é😀', 'INDEX'];
    const Item = entity('item', {
      word: [Column('text'), OneOf(texts), IsUnique({ where: { word: In(texts) } })],
      path: [Column('text', { default: '`' }), Pattern(/^[`'\\${}]+$/)],
    });
    await reopen([Item], {}, { dropSchema: true });
    const [table, ...ours] = (await pending()).up;
    expect(ours.filter((sql) => /[\\`\r\n]|\$\{/.test(sql))).toEqual([]);
    await run([table, ...ours].map(format));
    const insert = (text: string) => raw('INSERT INTO item (word) VALUES ($1)', [text]);
    for (const text of texts) expect([text, await insert(text), await insert(text)]).toEqual([text, 'stored', UNIQUE]);
    expect([await insert('2'), await insert('A')]).toEqual([CHECK, CHECK]);
    expect((await pending()).up).toEqual([]);
    expect(await db.validation.check()).toEqual([]);
  });
});

describe('entities', () => {
  test('a rule of a child entity binds only the rows of that child', async () => {
    const Pet = entity(
      'pet',
      { age: [Column('int'), Min(0)] },
      TableInheritance({ column: { name: 'kind', type: 'text' } }),
    );
    @ChildEntity('dog')
    class Dog extends Pet {
      @Column('text') @NotBlank() @IsUnique() tag!: string;
    }
    @ChildEntity('cat')
    class Cat extends Pet {
      @Column('text') tag!: string;
    }
    await apply([Pet, Dog, Cat]);
    const insert = (values: string) => raw(`INSERT INTO pet (kind, age, tag) VALUES (${values})`);
    for (const values of [`'cat', 1, NULL`, `'cat', 1, 'x'`, `'cat', 1, 'x'`, `'dog', 1, 'x'`])
      expect(await insert(values)).toBe('stored');
    expect([await insert(`'dog', 1, NULL`), await insert(`'cat', -1, ''`)]).toEqual([CHECK, CHECK]);
    expect(await insert(`'dog', 1, 'x'`)).toBe(UNIQUE);
  });

  test('embeddeds, a naming strategy and a schema give the real names', async () => {
    class Shouting extends DefaultNamingStrategy {
      override columnName = (name: string, _: string, prefixes: string[]) =>
        [...prefixes, name].join(' ').toUpperCase();
    }
    class Address {
      @Column('text', { nullable: true }) @NotNull() @Size({ min: 2 }) @IsUnique() city!: string;
    }
    const Person = entity('person', { home: [Column(() => Address), Valid()], work: [Column(() => Address), Valid()] });
    await db.open([]);
    await run(['CREATE SCHEMA IF NOT EXISTS "Other"']);
    await apply([Person], {}, { namingStrategy: new Shouting(), schema: 'Other' });
    const insert = (values: string) => raw(`INSERT INTO "Other".person ("HOME CITY", "WORK CITY") VALUES (${values})`);
    expect([await insert(`'Rome', 'Oslo'`), await insert(`'Bern', 'x'`), await insert(`'Bern', 'Oslo'`)]).toEqual([
      'stored',
      CHECK,
      UNIQUE,
    ]);
    // The rule, too, refuses an embedded that is left out.
    const error = await refusal(db.dataSource.manager.insert(Person, { home: { city: 'Bern' } }));
    expect([error.violations[0].path, error.driverError]).toEqual(['work.city', undefined]);
    await run(['DROP SCHEMA "Other" CASCADE']);
  });

  test('an entity that cannot be edited gets its rules from a mapping', async () => {
    class Tag {}
    const columns = { id: { type: 'int', primary: true }, name: { type: 'text' } } as const;
    const schema = new EntitySchema<any>({ name: 'Tag', target: Tag, columns });
    await apply([schema], { sources: [mapClass<any>(Tag, { properties: { name: [NotBlank(), IsUnique()] } })] });
    expect(withoutHashes(await objects())).toEqual(['CHK_tag_name_NotBlank', 'UQ_tag_name']);
  });

  test('a relation without a foreign key gets one from its Exists', async () => {
    const Maker = entity('maker', {});
    const maker = [ManyToOne(() => Maker, { createForeignKeyConstraints: false }), Exists(() => Maker)];
    await apply([Maker, entity('item', { maker })]);
    expect(await raw('INSERT INTO item ("makerId") VALUES (1)')).toBe(FOREIGN);
  });

  test('a save may still insert a row before the one that it refers to', async () => {
    const Link = entity('link', { next: [ManyToOne(() => Link, { cascade: true }), JoinColumn(), NotNull()] });
    await apply([Link]);
    const [first, second] = [new Link(), new Link()];
    await db.dataSource.manager.save(Object.assign(first, { next: Object.assign(second, { next: first }) }));
    expect(await db.column('SELECT "nextId" FROM link ORDER BY id')).toEqual([2, 1]);
  });

  test.each([
    ['nulls that are equal', [IsUnique({ scope: ['parent'], nulls: 'equal' })], []],
    ['a condition on null', [IsUnique({ where: { parent: null } })], []],
    ['ranges without a parent', [], [NoOverlap({ from: 'low', to: 'high', where: { parent: null } })]],
  ])('a cascaded child is not taken for a root under %s', async (_, onName, onClass) => {
    const Node = entity(
      'node',
      {
        name: [Column('text'), ...onName],
        low: [Column('int')],
        high: [Column('int')],
        parent: [ManyToOne(() => Node, 'children')],
        children: [OneToMany(() => Node, 'parent', { cascade: true })],
      },
      ...onClass,
    );
    await db.open([Node], { applyToSchema: true });
    const node = (more = {}) => Object.assign(new Node(), { name: 'a', low: 1, high: 2 }, more);
    await db.dataSource.manager.save(node({ children: [node()] }));
    await expect(db.dataSource.manager.save(node())).rejects.toThrow(/already|overlap/);
    expect(await db.column('SELECT "parentId" FROM node ORDER BY id')).toEqual([null, 1]);
  });
});

describe('what was written by hand', () => {
  test('is not doubled where the entity declares it', async () => {
    const Maker = entity('maker', {});
    const Item = entity(
      'item',
      {
        code: [Column('text'), IsUnique({ where: { live: true } })],
        live: [Column('boolean')],
        stock: [Column('int'), Min(0), Max(9)],
        makerId: [Column('int'), Exists(() => Maker)],
        maker: [ManyToOne(() => Maker), JoinColumn({ foreignKeyConstraintName: 'my_key' })],
      },
      Check('my_check', 'stock BETWEEN 0 AND 9'),
      Index('my_index', ['code'], { unique: true, where: 'live = true' }),
    );
    await apply([Item, Maker]);
    expect(await objects()).toEqual(['my_check', 'my_index', 'my_key']);
  });

  test('may take over one of our names', async () => {
    const item = (...onClass: unknown[]) =>
      entity('item', { code: [Column('text'), IsUnique({ scope: ['part'] })], part: [Column('int')] }, ...onClass);
    await apply([item()]);
    const [name] = await objects();
    await reopen([item(Unique(name, ['code', 'part']))], {}, { synchronize: true });
    expect([await objects(), (await pending()).up]).toEqual([[name], []]);
  });

  test('is neither doubled nor dropped where only a migration made it', async () => {
    await db.open(shop());
    await run([
      'ALTER TABLE maker ADD CONSTRAINT my_code UNIQUE (code)',
      'ALTER TABLE item ADD CONSTRAINT my_key FOREIGN KEY (maker) REFERENCES maker (code), ADD CONSTRAINT my_stock CHECK (stock >= 0)',
      'CREATE UNIQUE INDEX my_name ON item (maker, lower(name))',
    ]);
    await reopen(shop(), {}, { synchronize: true });
    expect(withoutHashes(await objects())).toEqual([
      'CHK_item_name_NotBlank',
      'my_code',
      'my_key',
      'my_name',
      'my_stock',
    ]);
    expect((await pending()).up).toEqual([]);
    expect(await db.validation.check()).toEqual([]);
  });

  test('does not stand in for a rule if it lets more through', async () => {
    await apply([stock(Min(0), Check('my_check', 'stock >= 0 OR stock = -5'))]);
    expect(await raw('INSERT INTO item (stock) VALUES (-5)')).toBe(CHECK);
    expect(await objects()).toContain('my_check');
  });
});

describe('errors', () => {
  test('a refusal by a check is the violation of its rule', async () => {
    const Item = stock(Min(0, { code: 'SoldOut', message: 'must be {min} or more' }));
    await apply([Item], { mapErrors: false });
    const { manager } = db.dataSource;
    await manager.insert(Item, { stock: 1 });
    const error = await refusal(manager.update(Item, 1, { stock: () => 'stock - 2' }));
    expect(error.violations).toMatchObject([{ path: 'stock', code: 'SoldOut', message: 'must be 0 or more' }]);
    const unchecked = () => manager.insert(Item, [{ stock: 1 }, { stock: -1 }]);
    expect(await refused(withValidation({ groups: [] }, unchecked))).toEqual(['[1] stock SoldOut']);
    expect(await db.column('SELECT stock FROM item')).toEqual([1]);
  });

  test('stored rows that break a rule are named by their rule, and nothing is changed', async () => {
    await apply([stock()]);
    await run(['INSERT INTO item (stock) VALUES (4711)']);
    const before = await objects(true);
    await reopen([stock(Max(9))]);
    const error = await db.dataSource.synchronize().catch((thrown) => thrown);
    expect(error).toMatchObject({
      code: 'ROWS_BREAK_RULE',
      message: expect.stringMatching(/^Item.stock: @Max .*audit/),
    });
    expect(error.message).not.toContain('4711');
    expect(await objects(true)).toEqual(before);
  });

  test('a role that does not own the table is told so', async () => {
    await db.open([stock()]);
    await reopen([stock()], {}, { extra: { options: '-c role=pg_monitor' }, installExtensions: false });
    await expect(db.validation.synchronizeRules()).rejects.toMatchObject({
      code: 'MISSING_GRANT',
      message: expect.stringMatching(/^Item.stock: @Min .*owner/),
    });
  });

  test('a database that counts bytes for characters gets no check of a text', async () => {
    const name = `${new URL(db.url).pathname.slice(1)}_ascii`;
    await db.open([]);
    await run([
      `CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'SQL_ASCII' LOCALE 'C'${hasPostgres(15) ? ' LOCALE_PROVIDER libc' : ''}`,
    ]);
    const Item = entity('item', { name: [Column('text'), Size({ max: 3 })] });
    const url = Object.assign(new URL(db.url), { pathname: name }).href;
    const error = await db.open([Item], { applyToSchema: true }, { url }).catch((thrown) => thrown);
    await db.open([]);
    await run([`DROP DATABASE ${name} WITH (FORCE)`]);
    expect(error).toMatchObject({ code: 'UNSUPPORTED_SERVER', message: expect.stringContaining('UTF8') });
  });

  test('the option must be a boolean or a function', async () => {
    await expect(db.open([], { applyToSchema: 'yes' as never })).rejects.toMatchObject({ code: 'INVALID_PARAMETER' });
  });
});

describe('check', () => {
  const findings = async () =>
    (await db.validation.check()).map(({ entity, path, code }) => `${entity}.${path} ${code}`);

  test('reports what is not there yet, with fixes that work', async () => {
    await db.open(shop());
    await reopen(shop());
    expect((await findings()).sort()).toEqual([
      'Item.maker MISSING_FOREIGN_KEY',
      'Item.name MISSING_CHECK',
      'Item.name MISSING_INDEX',
      'Item.stock MISSING_CHECK',
      'Maker.code MISSING_INDEX',
    ]);
    await run((await db.validation.check()).map(({ fix }) => fix));
    expect(await findings()).toEqual([]);
    expect((await pending()).up).toEqual([]);
  });

  test('reports what is left from an earlier rule', async () => {
    await apply([stock()]);
    await reopen([stock(Min(-5))]);
    expect(await findings()).toEqual(['Item.stock MISSING_CHECK', 'Item. STALE_CONSTRAINT']);
  });
});
