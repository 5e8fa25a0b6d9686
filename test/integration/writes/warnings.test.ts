import { Column, Entity, JoinTable, ManyToMany, PrimaryColumn, PrimaryGeneratedColumn, VersionColumn } from 'typeorm';
import * as c from 'typeorm-constraints';
import { Warning, withValidation } from 'typeorm-constraints';
import { de } from 'typeorm-constraints/locales';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();
const groups = [Warning];

class Details {
  @c.Size({ max: 3, groups }) color: string;
}

@Entity()
class Tag {
  @PrimaryColumn('int') id: number;
}

@Entity()
class Product {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { unique: true }) @c.IsUnique() @c.NotBlank() sku: string;
  @Column('text', { nullable: true }) @c.IsUnique({ groups }) name: string;
  @Column('int', { default: 1 }) @c.Min(0) @c.Max(100, { groups }) price: number;
  @Column('int', { default: 0 }) @c.LessThanProperty('price', { groups }) cost: number;
  @Column('jsonb', { nullable: true }) @c.Valid({ type: () => Details }) details: Details;
  @ManyToMany(() => Tag) @JoinTable() @c.Size({ max: 1, groups }) tags: Tag[];
}

let calls: c.Violation[][];
const onWarning = (violations) => calls.push(violations);
const brief = ({ index, path, code }) => `${index === undefined ? '' : `[${index}] `}${path} ${code}`.trim();
/** The warnings of each call of the handler since the last look. */
const heard = () => calls.splice(0).map((violations) => violations.map(brief).join(', '));
const prices = () => db.column('SELECT price FROM product ORDER BY id');

async function open(options: c.InstallOptions = {}) {
  calls = [];
  return (await db.open([Product, Tag], { onWarning, ...options })).getRepository(Product);
}

describe('the group Warning', () => {
  test('warns once on every kind of write, and refuses none', async () => {
    const products = await open();
    const { id } = await products.save({ sku: 'a', price: 101 });
    await products.insert([{ sku: 'b' }, { sku: 'c', price: 102 }]);
    await products.save({ id, price: 103 });
    await products.update(id, { price: 104 });
    await products.upsert({ sku: 'a', price: 105 }, ['sku']);
    await products.increment({ id }, 'price', 1);
    await products.update(id, { price: () => 'price + 1 + 0' });
    expect(heard()).toEqual(['price Max', '[1] price Max', ...Array(5).fill('price Max')]);
    expect(await prices()).toEqual([107, 1, 102]);
    await products.update(id, { sku: 'z' });
    await products.delete(id);
    expect(heard()).toEqual([]);
  });

  test("is silent on a write that is refused with the database's own error", async () => {
    const products = await open({ mapErrors: false, deriveFromColumns: false });
    await expect(products.insert({ sku: 'a', price: 101, cost: null })).rejects.toMatchObject({ code: '23502' });
    expect([heard(), await prices()]).toEqual([[], []]);
  });

  test('sees the stored row, JSON, collections and other rows', async () => {
    const products = await open();
    await db.dataSource.manager.insert(Tag, [{ id: 1 }, { id: 2 }]);
    const { id } = await products.save({ sku: 'a', name: 'Lamp', price: 10 });
    await products.update(id, { name: 'Lamp' });
    expect(heard()).toEqual([]);
    await products.update(id, { cost: 11 });
    await products.insert({ sku: 'b', name: 'Lamp', details: { color: 'green' } });
    await products.createQueryBuilder().insert().values({ sku: 'c', name: 'Lamp' }).orIgnore().execute();
    await products.createQueryBuilder().relation('tags').of(id).add([1, 2]);
    expect(heard()).toEqual([
      'cost LessThanProperty',
      'details.color Size, name IsUnique',
      'name IsUnique',
      'tags Size',
    ]);
    expect(await db.column('SELECT name FROM product')).toEqual(['Lamp', 'Lamp', 'Lamp']);
  });

  test('is left out of an error, and hides no violation under failFast', async () => {
    const products = await open({ failFast: true });
    await products.save({ sku: 'a' });
    expect(await refused(products.save({ sku: 'a', price: 101 }))).toEqual(['sku IsUnique']);
    expect(await refused(products.save({ sku: ' ', price: 101 }))).toEqual(['sku NotBlank']);
    expect([heard(), await prices()]).toEqual([[], [1]]);
  });

  test('adds no statement to an insert', async () => {
    await open({ sources: [c.mapClass(Tag, { properties: { id: [c.IsUnique(), c.Max(100, { groups })] } })] });
    await db.dataSource.manager.insert(Tag, { id: 1 });
    db.queries = [];
    await db.dataSource.manager.insert(Tag, { id: 101 });
    expect([db.queries, heard()]).toEqual([[expect.stringMatching(/^INSERT/)], ['id Max']]);
  });

  test('runs whatever groups a write asks for, and refuses nothing if it is named', async () => {
    const products = await open();
    await withValidation({ groups: [] }, () => products.save({ sku: 'a', price: 101 }));
    await withValidation({ groups: [c.Create, Warning] }, () => products.save({ sku: 'b', price: 102 }));
    await withValidation({ skip: true }, () => products.save({ sku: 'c', price: 103 }));
    expect(heard()).toEqual(['price Max', 'price Max']);
  });

  test('a rule that is also in another group refuses where that group runs', async () => {
    const sources = [c.mapClass(Product, { properties: { sku: [c.Size({ min: 2, groups: [Warning, c.Create] })] } })];
    const products = await open({ sources });
    expect(await refused(products.save({ sku: 'a' }))).toEqual(['sku Size']);
    const { id } = await products.save({ sku: 'ab' });
    await products.update(id, { sku: 'a' });
    expect([heard(), await db.column('SELECT sku FROM product')]).toEqual([['sku Size'], ['a']]);
  });

  test('needs no index under REPEATABLE READ, and check asks for none', async () => {
    await open();
    await db.dataSource.transaction('REPEATABLE READ', (manager) =>
      manager.insert(Product, [
        { sku: 'a', name: 'Lamp' },
        { sku: 'b', name: 'Lamp' },
      ]),
    );
    expect(heard()).toEqual(['[1] name IsUnique']);
    expect(await db.validation.check()).toEqual([]);
  });

  test('validate runs it only when asked', async () => {
    await open();
    const product = Object.assign(new Product(), { sku: 'a', price: 101 });
    expect(await db.validation.validate(product)).toEqual([]);
    expect((await db.validation.validate(product, { groups })).map(brief)).toEqual(['price Max']);
  });

  test.each([
    () => c.defineGroup('Soft', { extends: groups }),
    () => c.defineSequence('Steps', [c.Default, Warning]),
    () => c.ValidateOn({ remove: groups })(class {}),
    () => c.Valid({ convert: [[c.Default, Warning]] })(Details.prototype, 'color' as never),
  ])('cannot be reached from a group that refuses (%#)', (define) => {
    expect(define).toThrow('holds Warning');
  });
});

describe('onWarning', () => {
  test("withValidation's handler takes the place of the installation's", async () => {
    const products = await open();
    const own = jest.fn();
    await withValidation({ onWarning: own }, () => withValidation({}, () => products.save({ sku: 'a', price: 101 })));
    expect([heard(), own.mock.calls[0][0].map(brief)]).toEqual([[], ['price Max']]);
  });

  test('without one, the logger hears of it without the value', async () => {
    const products = await open({ onWarning: undefined });
    const log = jest.spyOn(db.dataSource.logger, 'log');
    await products.save([{ sku: 'a', price: 4711 }]);
    expect(log.mock.calls).toEqual([['warn', 'typeorm-constraints: Product[0] price: must be at most 100 (Max)']]);
  });

  test.each([undefined, false, true, ['error'], ['warn'], 'all'])(
    'with logging %j, it is printed once',
    async (logging) => {
      const printers = (['log', 'warn', 'info'] as const).map((name) => jest.spyOn(console, name).mockImplementation());
      const dataSource = await db.open([Product, Tag], { reportOnly: true }, { logger: 'simple-console', logging });
      await dataSource.manager.insert(Product, { sku: ' ' });
      const printed = printers.flatMap(({ mock }) => mock.calls.map((parts) => parts.join(' ')));
      for (const printer of printers) printer.mockRestore();
      expect(printed.filter((line) => line.includes('Product sku: must not be blank (NotBlank)'))).toHaveLength(1);
    },
  );

  test('a rule that cannot run is one warning for all rows, in their language, and the log says why', async () => {
    const throws = c.Assert(({ sku }: Product) => JSON.parse(sku), { groups });
    const sources = [c.mapClass(Product, { constraints: [throws] })];
    const products = await open({ onWarning: undefined, sources, messages: { de } });
    const log = jest.spyOn(db.dataSource.logger, 'log');
    await withValidation({ locale: 'de' }, () => products.insert([{ sku: 'a' }, { sku: 'b' }]));
    expect(log.mock.calls).toEqual([
      ['warn', 'typeorm-constraints: Product: wurde nicht vollständig geprüft (NotValidated). SyntaxError was thrown.'],
    ]);
  });

  test('a handler that fails loses neither the write nor the warning', async () => {
    const products = await open({ onWarning: () => JSON.parse('{') });
    const log = jest.spyOn(db.dataSource.logger, 'log');
    const emit = jest.spyOn(process, 'emitWarning').mockImplementation();
    await products.save({ sku: 'a', price: 101 });
    expect(await prices()).toEqual([101]);
    expect([log.mock.calls.length, emit.mock.calls[0][0]]).toEqual([1, 'onWarning failed. SyntaxError was thrown.']);
    emit.mockRestore();
  });

  test("is not called for its own writes' warnings", async () => {
    const writes = [];
    const products = await open({ onWarning: () => writes.push(products.insert({ sku: 'log', price: 102 })) });
    await products.save({ sku: 'a', price: 101 });
    await writes[0];
    expect([writes.length, await prices()]).toEqual([1, [101, 102]]);
  });
});

describe('reportOnly', () => {
  test('reports what would be refused, and stores it', async () => {
    const products = await open({ reportOnly: true });
    const { id } = await products.save({ sku: ' ', price: -1, cost: -2 });
    await products.decrement({ id }, 'price', 1);
    await products.update(id, { price: () => 'price * 2' });
    expect(heard()).toEqual([
      'sku NotBlank, price Min',
      'cost LessThanProperty, price Min',
      'cost LessThanProperty, price Min',
    ]);
    expect(await prices()).toEqual([-4]);
  });

  test.each(['auto', true, false] as const)("leaves the database's error as it is (precheck %s)", async (precheck) => {
    const products = await open({ reportOnly: true, precheck });
    await products.save({ sku: 'a' });
    await expect(products.save({ sku: 'a' })).rejects.toMatchObject({ name: 'QueryFailedError', code: '23505' });
    await expect(products.insert({ sku: 'b', price: null })).rejects.toMatchObject({ code: '23502' });
    expect([heard(), await prices()]).toEqual([['sku IsUnique', 'price NotNull'], [1]]);
  });

  test('updates every row of many, though it stops reporting at the limit', async () => {
    const products = await open({ reportOnly: true, limits: { violations: 2 } });
    await db.dataSource.query('INSERT INTO product (sku, cost) SELECT n, -9 FROM generate_series(1, 2500) n');
    const { affected } = await products
      .createQueryBuilder()
      .update()
      .set({ price: () => 'price - 2' })
      .execute();
    expect([affected, heard()]).toEqual([2500, ['price Min, price Min']]);
    expect(await db.column('SELECT DISTINCT price FROM product')).toEqual([-1]);
  });

  test('a write on which rules cannot be enforced goes on, and says so', async () => {
    const sources = [c.mapClass(Product, { constraints: [c.Assert(() => false, { groups: [c.Commit] })] })];
    const products = await open({ reportOnly: true, sources });
    const runner = db.dataSource.createQueryRunner();
    await runner.query('BEGIN');
    await runner.manager.insert(Product, { sku: 'a' });
    await runner.query('COMMIT');
    await runner.release();
    const builder = products.createQueryBuilder().addCommonTableExpression('INSERT INTO tag VALUES (1)', 'added');
    await builder.update().set({ price: 5 }).execute();
    expect(calls.flat().map(({ code, params }) => [code, /\[(\w+)]/.exec(params.reason as string)[1]])).toEqual([
      ['NotValidated', 'FOREIGN_TRANSACTION'],
      ['NotValidated', 'UNSUPPORTED_WRITE'],
    ]);
    expect([await prices(), await db.column('SELECT id FROM tag')]).toEqual([[5], [1]]);
  });

  test('does not wait for another transaction, as bare TypeORM does not', async () => {
    const sources = [c.mapClass(Product, { properties: { price: [c.IsUnique()] } })];
    const products = await open({ reportOnly: true, sources });
    await db.dataSource.transaction(async (manager) => {
      await manager.save(Product, { sku: 'a', price: 7 });
      await products.save({ sku: 'b', price: 7 });
    });
    expect(await prices()).toEqual([7, 7]);
  });

  test('leaves validate and assert as they are', async () => {
    await open({ reportOnly: true });
    expect(await refused(db.validation.assert({ sku: ' ' }, { as: Product }))).toEqual(['sku NotBlank']);
  });
});

test.each([{ reportOnly: 'yes' }, { onWarning: true }, { onlyChanged: 1 }])('%j is refused', async (options) => {
  await expect(open(options as never)).rejects.toMatchObject({ code: 'INVALID_PARAMETER' });
});

describe.each([
  ['Warning', { groups }, {}],
  ['reportOnly', {}, { reportOnly: true }],
])('under %s', (_name, rule, options) => {
  const openWith = (rules: c.ClassRules) => open({ ...options, sources: [c.mapClass(Product, rules)] });

  test('a stale save is stored, and its version moves as in bare TypeORM', async () => {
    @Entity()
    class Page {
      @PrimaryColumn('int') id: number;
      @Column('text') text: string;
      @VersionColumn() @c.NotStale(rule) version: number;
    }
    calls = [];
    const pages = (await db.open([Page], { ...options, onWarning })).getRepository(Page);
    await pages.insert({ id: 1, text: 'a' });
    await pages.update(1, { text: 'b' });
    await pages.save({ id: 1, text: 'c', version: 1 });
    expect([heard(), await pages.find()]).toEqual([['version NotStale'], [{ id: 1, text: 'c', version: 1 }]]);
  });

  test('a rule across rows neither waits for another transaction nor minds its isolation', async () => {
    const products = await openWith({ constraints: [c.RowCount({ scope: ['price'], max: 1, ...rule })] });
    await db.dataSource.transaction('REPEATABLE READ', async (manager) => {
      await manager.save(Product, [{ sku: 'a' }, { sku: 'b' }], { chunk: 1 });
      await products.insert({ sku: 'c' });
    });
    expect([heard(), await prices()]).toEqual([['[1] price RowCount'], [1, 1, 1]]);
  });

  test('a count that falls too low is reported on each kind of write', async () => {
    const products = await openWith({ constraints: [c.RowCount({ scope: ['price'], min: 9, ...rule })] });
    await products.insert(['a', 'b', 'c', 'd'].map((sku) => ({ sku })));
    await products.update(1, { price: 2 });
    await products.delete(2);
    await products.remove(await products.findOneBy({ id: 3 }));
    expect([heard(), await prices()]).toEqual([Array(3).fill('price RowCount'), [2, 1]]);
  });

  test('a rule that throws stops no other, and is a warning that has the error but not its text', async () => {
    const throws = c.Assert(({ sku }: Product) => JSON.parse(sku), rule);
    const later = c.Assert(() => false, { ...rule, code: 'Later' });
    await (await openWith({ constraints: [throws, later] })).save({ sku: 'secret' });
    const [[{ code, message, params, value }]] = calls;
    expect(heard()).toEqual(['NotValidated, Later']);
    expect([code, message, params, (value as Error).name]).toEqual([
      'NotValidated',
      'was not fully validated',
      { reason: 'SyntaxError was thrown.' },
      'SyntaxError',
    ]);
    expect(await prices()).toEqual([1]);
  });

  test('a message that throws fails no write', async () => {
    const products = await openWith({ properties: { price: [c.Max(1, { ...rule, message: () => JSON.parse('{') })] } });
    await products.insert({ sku: 'a', price: 2 });
    await products.save({ sku: 'b', price: 3 });
    await products.update(1, { price: 4 });
    expect([heard(), await prices()]).toEqual([Array(3).fill('NotValidated'), [4, 3]]);
  });

  test("an update that the upsert's own condition skips is not reported", async () => {
    const products = await openWith({ properties: { price: [c.Max(5, rule)] } });
    await products.insert([{ sku: 'a' }, { sku: 'b' }]);
    const upsert = (values) =>
      products
        .createQueryBuilder()
        .insert()
        .values(values)
        .orUpdate(['price'], ['sku'], { overwriteCondition: { where: `EXCLUDED.sku = 'b'` } })
        .execute();
    await upsert({ sku: 'a', price: 6 });
    expect(heard()).toEqual([]);
    const { raw } = await upsert(['a', 'b', 'c'].map((sku) => ({ sku, price: 7 })));
    expect([heard(), await prices()]).toEqual([['[1] price Max, [2] price Max'], [1, 7, 7]]);
    expect(raw.map(Object.keys)).toEqual(Array(2).fill(['id', 'price', 'cost']));
  });

  test('a rule runs on the rows of an insert from a select', async () => {
    const products = await openWith({ properties: { price: [c.Max(0, rule)] } });
    const builder = products.createQueryBuilder().insert().into(Product, ['sku']) as any;
    if (builder.valuesFromSelect) await builder.valuesFromSelect((query) => query.select(`'a'`).fromDummy()).execute();
    else
      await builder
        .values({ sku: 'a', price: () => '1' })
        .into(Product, ['sku', 'price'])
        .execute();
    expect([heard(), await prices()]).toEqual([['price Max'], [1]]);
  });
});
