import { Column, DataSource, Entity, Index, PrimaryGeneratedColumn } from 'typeorm';
import { Assert, Create, Immutable, IsUnique, Min, NotNull, Size, Update } from 'typeorm-constraints';
import { refused, useHarness } from '../support/data-source';

const db = useHarness();

@Entity('product')
@Index(['barcode'], { unique: true, where: `"state" <> 'gone'` })
@Assert((product: any) => product.low <= product.high, { uses: ['low', 'high'], path: 'high' })
class Product {
  @PrimaryGeneratedColumn() id;
  @Column('text', { unique: true }) sku;
  @Column('text') @Size({ min: 2 }) name;
  @Column('text', { nullable: true }) @NotNull({ groups: [Create] }) source;
  @Column('text', { nullable: true }) @Immutable() maker;
  @Column('text', { nullable: true }) @IsUnique() slug;
  @Column('text', { nullable: true }) barcode;
  @Column('text', { default: 'live' }) state;
  @Column('int', { default: 0 }) low;
  @Column('int', { default: 10 }) @Min(5, { groups: [Update] }) high;
}

let products;
const stored = {
  sku: 'a',
  name: 'apple',
  source: 'import',
  maker: 'acme',
  slug: 'apple',
  barcode: '1',
  low: 6,
  high: 20,
};
const all = () => products.find({ order: { sku: 'ASC' } });
const orUpdate = (rows, ...conflict) =>
  products
    .createQueryBuilder()
    .insert()
    .values(rows)
    .orUpdate(...conflict)
    .execute();

beforeEach(async () => {
  products = (await db.open([Product])).getRepository(Product);
  await products.insert({ ...stored });
});

test('each row gets the groups of what happens to it', async () => {
  const rows = (source, high) => [
    { sku: 'a', name: 'pear', high, low: 0 },
    { sku: 'b', name: 'plum', high: 1, low: 0, source },
  ];
  expect(await refused(products.upsert(rows(undefined, 1), ['sku']))).toEqual(['[0] high Min', '[1] source NotNull']);
  expect(await all()).toMatchObject([stored]);
  await products.upsert(rows('hand', 7), ['sku']);
  expect(await all()).toMatchObject([
    { name: 'pear', source: null, maker: 'acme' },
    { name: 'plum', source: 'hand' },
  ]);
});

test('a stored row is merged by the overwrite list', async () => {
  expect(await refused(products.upsert({ sku: 'a', name: 'apple', high: 5 }, ['sku']))).toEqual(['high Assert']);
  expect(await refused(products.upsert({ sku: 'a', name: 'apple', maker: 'other' }, ['sku']))).toEqual([
    'maker Immutable',
  ]);
  expect(await refused(orUpdate({ sku: 'a', name: 'apple' }, ['maker'], ['sku']))).toEqual(['maker Immutable']);
  expect(await refused(orUpdate({ sku: 'a', name: 'apple', low: 15 }, ['low', 'high'], ['sku']))).toEqual([
    'high Assert',
  ]);
  await orUpdate({ sku: 'a', name: 'x', maker: 'other', low: 7 }, ['low'], ['sku']);
  expect(await all()).toMatchObject([{ ...stored, low: 7 }]);
});

test('column rules validate the proposed row even where it becomes an update', async () => {
  expect(await refused(products.upsert({ sku: 'a', low: 7 }, ['sku']))).toEqual(['name NotNull']);
  expect(await all()).toMatchObject([stored]);
});

test('an updated row keeps its own unique value, and a new one may not take it', async () => {
  await products.upsert({ sku: 'a', name: 'apple', slug: 'apple' }, ['sku']);
  expect(await refused(products.upsert({ sku: 'b', name: 'plum', source: 'x', slug: 'apple' }, ['sku']))).toEqual([
    'slug IsUnique',
  ]);
  expect(await all()).toMatchObject([stored]);
});

test.each([['a'], ['new']])('the conflict key %s twice is refused at the later row', async (sku) => {
  const rows = () => [1, 2].map((low) => ({ sku, name: 'plum', source: 'x', low }));
  expect(await refused(products.upsert(rows(), ['sku']))).toEqual(['[1] sku IsUnique']);
  expect(await all()).toMatchObject([stored]);
  await products.createQueryBuilder().insert().values(rows()).orIgnore().execute();
  expect(await products.countBy({ sku })).toBe(1);
});

test('a partial index matches only where both rows meet its predicate', async () => {
  const options = { conflictPaths: ['barcode'], indexPredicate: `"state" <> 'gone'` };
  await products.upsert({ sku: 'a', barcode: '1', name: 'pear' }, options);
  expect(await refused(products.upsert({ sku: 'b', barcode: '1', name: 'plum', state: 'gone' }, options))).toEqual([
    'source NotNull',
  ]);
  expect(await all()).toMatchObject([{ ...stored, name: 'pear' }]);
});

test('a constraint may be named as the target', async () => {
  const [name] = await db.column(
    `SELECT conname FROM pg_constraint WHERE conrelid = 'product'::regclass AND contype = 'u'`,
  );
  expect(await refused(orUpdate({ sku: 'a', name: 'apple', maker: 'other' }, ['maker'], name))).toEqual([
    'maker Immutable',
  ]);
  expect(await all()).toMatchObject([stored]);
});

test("the result is bare TypeORM's, also where unchanged rows are skipped", async () => {
  const upsert = async (repository) => {
    await repository.query(`DELETE FROM product WHERE sku <> 'a'; ALTER SEQUENCE product_id_seq RESTART 5`);
    const rows = ['a', 'b'].map((sku) => ({ sku, name: 'apple', source: 'import' }));
    const first = await repository.upsert(rows, { conflictPaths: ['sku'], skipUpdateIfNoValuesChanged: true });
    const builder = repository.createQueryBuilder('p').insert().values({ sku: 'c', name: 'plum', source: 'x' });
    return [first, await builder.orUpdate(['name'], ['sku']).updateEntity(false).execute()];
  };
  const bare = await new DataSource({ type: 'postgres', url: db.url, entities: [Product] }).initialize();
  const expected = await upsert(bare.getRepository(Product)).finally(() => bare.destroy());
  expect(await upsert(products)).toEqual(expected);
});
