import {
  Column,
  DeleteDateColumn,
  Entity,
  In,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  Tree,
  TreeParent,
  ViewColumn,
  ViewEntity,
} from 'typeorm';
import {
  AssertTrue,
  Each,
  ExactlyOneOf,
  Exists,
  GreaterThanProperty,
  IsUnique,
  Min,
  NotBlank,
  NotEmpty,
  NotNull,
  Null,
  OneOf,
  Positive,
  PositiveOrZero,
  Size,
  Trim,
  composeConstraints,
  withValidation,
} from 'typeorm-constraints';
import { refusal } from '../../support/data-source';
import { CHECK, entity, useSchema, withoutHashes } from './support';

const { db, apply, reopen, pending, raw, objects } = useSchema();
const ours = async () => withoutHashes((await objects()).filter((name) => /_[\da-f]{14}$/.test(name)));

test(`TypeORM's other names for types, and its special columns`, async () => {
  const Handle = composeConstraints({ code: 'Handle', of: [Trim(), NotBlank(), Size({ min: 2 }), IsUnique()] });
  await apply([
    entity('item', {
      a: [Column({ type: Number }), Min(0)],
      b: [Column({ type: String }), Handle()],
      c: [Column('decimal', { precision: 5, scale: 2 }), Min(0)],
      d: [Column('float'), Min(0)],
      e: [Column('simple-enum', { enum: [1, 2, 3] }), OneOf([1, 2])],
      f: [Column('enum', { enum: ['x'], array: true }), NotEmpty()],
      g: [Column('simple-array'), Size({ max: 2 })],
      h: [Column('char', { length: 2 }), Size({ min: 2 })],
      i: [Column('int', { generatedType: 'STORED', asExpression: 'a - 1' }), Min(0)],
      j: [Column('text', { collation: 'C' }), OneOf(['x']), IsUnique()],
      k: [Column('text', { unique: true }), IsUnique()],
      l: [Column('text', { unique: true }), IsUnique({ ignoreCase: true })],
      m: [Column('text', { array: true }), Each([NotBlank()])],
      password: [Size({ min: 8 })],
    }),
  ]);
  expect(await ours()).toEqual([
    ...['a_Min', 'b_NotBlank', 'b_Size', 'c_Min', 'd_Min', 'e_OneOf', 'f_NotEmpty', 'i_Min', 'j_OneOf'].map(
      (end) => `CHK_item_${end}`,
    ),
    ...['b', 'j', 'l'].map((end) => `UQ_item_${end}`),
  ]);
});

test('keys of any shape, a tree, a many-to-many relation and a view', async () => {
  @Entity('region')
  class Region {
    @PrimaryColumn('text') country;
    @PrimaryColumn('int') code;
  }
  @Entity('owner')
  class Owner {
    @PrimaryGeneratedColumn('uuid') @IsUnique() id;
  }
  @ViewEntity('names', { expression: 'SELECT name FROM my_shop' })
  class Names {
    @ViewColumn() @NotBlank() name;
  }
  const Shop = entity(
    'shop',
    {
      name: [Column('text'), IsUnique({ scope: ['region'] })],
      region: [ManyToOne(() => Region, { createForeignKeyConstraints: false }), Exists(() => Region)],
      ownerId: [Column('uuid'), Exists(() => Owner)],
      guests: [ManyToMany(() => Owner), JoinTable(), Size({ max: 3 }), Each([Exists(() => Owner)])],
      parent: [TreeParent()],
    },
    Tree('closure-table'),
  );
  await apply([Shop, Region, Owner, Names], {}, { entityPrefix: 'my_' });
  expect(await ours()).toEqual([
    'FK_my_shop_ownerId',
    'FK_my_shop_regionCountry_regionCode',
    'UQ_my_shop_name_regionCode_regionCountry',
  ]);
});

test('two entities of one table, and two rules whose names are cut alike, get one constraint', async () => {
  const long = 'x'.repeat(50);
  const properties = () => ({ [long]: [Column('int'), Min(0), PositiveOrZero()] });
  class Summary {}
  PrimaryColumn('int')(Summary.prototype, 'id');
  for (const each of [...properties()[long], IsUnique()]) each(Summary.prototype, long);
  Entity('item', { synchronize: false })(Summary);
  await apply([Summary, entity('item', properties())]);
  expect((await ours()).map((name) => name.slice(0, 3))).toEqual(['CHK', 'UQ_']);
});

test('a condition that names a value which its enum has just gained works, or else says what to do', async () => {
  const item = (states: string[], named = states) =>
    entity('item', {
      state: [Column('enum', { enum: ['gone', ...states] })],
      code: [Column('text'), IsUnique({ where: { state: In(named) } })],
    });
  const synchronize = (type: unknown) => reopen([type], {}, { synchronize: true });
  await apply([item(['a'])]);
  // TypeORM 0.3 creates the type anew, and 1.x adds the value to it.
  await synchronize(item(['a', 'b'])).catch(async (error) => {
    expect(error).toMatchObject({ code: 'UNSUPPORTED_SERVER', message: expect.stringContaining('the enum first') });
    await synchronize(item(['a', 'b'], ['a']));
    await synchronize(item(['a', 'b']));
  });
  expect([(await pending()).up, await ours()]).toEqual([[], ['UQ_item_code']]);
});

test('a rule on two relations holds for raw SQL, and lets a cascade through', async () => {
  const Post = entity('post', { title: [Column('text')] });
  const to = () => [ManyToOne(() => Post, { cascade: true })];
  const Vote = entity('vote', { up: to(), down: to() }, ExactlyOneOf(['up', 'down']));
  await apply([Vote, Post]);
  await db.dataSource.manager.save(Vote, { down: { title: 'a' } });
  expect(await raw('UPDATE vote SET "upId" = "downId"')).toBe(CHECK);
});

test('a check words its refusal just as its rule does', async () => {
  const Item = entity(
    'item',
    {
      name: [Column('text', { nullable: true }), NotNull(), Size({ min: 2 })],
      tags: [Column('text', { array: true }), Size({ max: 1 })],
      from: [Column('date')],
      to: [Column('date'), GreaterThanProperty('from')],
      other: [Column('text', { nullable: true })],
      spare: [Column('text', { nullable: true })],
    },
    ExactlyOneOf(['other', 'spare']),
  );
  await apply([Item]);
  const valid = { name: 'ab', tags: [], from: '2030-01-01', to: '2030-01-02', other: '' };
  for (const fault of [{ name: null }, { name: 'a' }, { tags: ['a', 'b'] }, { to: '2030-01-01' }, { spare: '' }]) {
    const insert = () => db.dataSource.manager.insert(Item, { ...valid, ...fault });
    const [byRule, byCheck] = [await refusal(insert()), await refusal(withValidation({ groups: [] }, insert))];
    expect([byRule.driverError, byCheck.driverError]).toEqual([undefined, expect.objectContaining({ code: CHECK })]);
    expect(JSON.stringify(byCheck.violations)).toEqual(JSON.stringify(byRule.violations));
  }
});

test('a default that is a constant in SQL still fills its column', async () => {
  const filled = (type: string, sql: string, rule: unknown, array = false) => [
    Column({ type: type as never, array, default: () => sql }),
    rule,
  ];
  const Item = entity('item', {
    name: filled('text', `''`, NotBlank()),
    count: filled('int', `'0'`, Positive()),
    agreed: filled('boolean', 'false', AssertTrue()),
    tags: filled('text', `'{}'`, NotEmpty(), true),
    level: filled('int', `'1'`, OneOf([1, 2])),
  });
  await apply([Item]);
  await db.dataSource.manager.insert(Item, {});
  expect([await db.column('SELECT count FROM item'), await ours()]).toEqual([[0], ['CHK_item_level_OneOf']]);
});

test('a rule on the delete date does not stop a soft delete', async () => {
  const Item = entity('item', { deletedAt: [DeleteDateColumn({ type: 'timestamptz' }), Null()] });
  await apply([Item]);
  await db.dataSource.manager.insert(Item, {});
  await db.dataSource.manager.softDelete(Item, 1);
  expect(await db.column('SELECT "deletedAt" IS NOT NULL FROM item')).toEqual([true]);
});

test('a choice that the database spells otherwise is still stored', async () => {
  const Item = entity('item', { flag: [Column('boolean'), OneOf([true, 0])] });
  await apply([Item]);
  expect(await raw('INSERT INTO item (flag) VALUES ($1)', [0])).toBe('stored');
});

test('a key to a table that is not there is named by its rule', async () => {
  @Entity('legacy', { synchronize: false })
  class Legacy {
    @PrimaryColumn('int') id!: number;
  }
  await reopen([Legacy, entity('item', { legacy: [Column('int'), Exists(() => Legacy)] })], {}, { dropSchema: true });
  await expect(db.dataSource.synchronize()).rejects.toMatchObject({
    code: 'SCHEMA_MISMATCH',
    message: expect.stringContaining('Item.legacy: @Exists cannot get its foreign key'),
  });
});
