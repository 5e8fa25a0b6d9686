import { Column, DataSource, Entity, EntitySchema, PrimaryGeneratedColumn, QueryFailedError } from 'typeorm';
import {
  Assert,
  AssertFalse,
  Commit,
  ConstraintDefinitionError,
  EqualsProperty,
  Exists,
  Immutable,
  IsUnique,
  Min,
  NotBlank,
  Remove,
  Size,
  defineConstraint,
  installValidation,
  mapClass,
} from 'typeorm-constraints';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();
const others: DataSource[] = [];
afterEach(() => Promise.all(others.splice(0).map((each) => each.isInitialized && each.destroy())));

@Entity('note')
class Note {
  @PrimaryGeneratedColumn() id;
  @Column('text') @NotBlank() title;
}

function create(entities: unknown[], settings: object = { type: 'postgres', url: db.url }) {
  others.push(new DataSource({ entities, dropSchema: true, synchronize: true, ...settings } as never));
  return others.at(-1)!;
}

async function expectValidated(dataSource) {
  expect(await refused(dataSource.manager.save(Note, { title: '' }))).toEqual(['title NotBlank']);
  expect(await refused(dataSource.manager.insert(Note, { title: '' }))).toEqual(['title NotBlank']);
  expect(await dataSource.manager.count(Note)).toBe(0);
}

describe('installValidation', () => {
  test('works after initialize, and survives destroy and a new initialize', async () => {
    const dataSource = await create([Note]).initialize();
    installValidation(dataSource);
    await expectValidated(dataSource);
    await dataSource.destroy();
    await expectValidated(await dataSource.initialize());
    expect(dataSource.subscribers).toHaveLength(1);
  });

  test('works between destroy and initialize', async () => {
    const dataSource = await create([Note]).initialize();
    await dataSource.destroy();
    installValidation(dataSource);
    await expectValidated(await dataSource.initialize());
  });

  test('a second call replaces the first, whose handle then does nothing', async () => {
    const dataSource = await db.open([Note], { groups: { create: [Remove] } });
    installValidation(dataSource);
    db.validation.uninstall();
    await expectValidated(dataSource);
    expect(dataSource.subscribers).toHaveLength(1);
  });

  test('outlives a cleared list of subscribers', async () => {
    const dataSource = await db.open([Note]);
    dataSource.subscribers.length = 0;
    await expectValidated(dataSource);
  });

  test('uninstall ends it for good', async () => {
    const dataSource = await db.open([Note]);
    db.validation.uninstall();
    await dataSource.manager.save(Note, { title: '' });
    await dataSource.destroy();
    await dataSource.initialize();
    await dataSource.manager.insert(Note, { title: '' });
    expect(dataSource.subscribers).toEqual([]);
    expect(await db.column('SELECT title FROM note')).toEqual(['']);
  });

  test('leaves another data source with the same entities alone', async () => {
    await db.open([Note]);
    const bare = await create([Note]).initialize();
    await expectValidated(db.dataSource);
    await bare.manager.save(Note, { title: '' });
    await expect(bare.manager.insert(Note, { title: null })).rejects.toBeInstanceOf(QueryFailedError);
    expect(bare.subscribers).toEqual([]);
    expect(await db.column('SELECT title FROM note')).toEqual(['']);
  });
});

function entityWith(declare) {
  @Entity('item')
  class Item {
    @PrimaryGeneratedColumn() id;
    @Column('text') name;
  }
  declare(Item);
  return Item;
}

describe('a wrong declaration names the class, the property and the fix', () => {
  class NeedsService {
    constructor(readonly service) {}
    validate = () => true;
  }
  const Injected = defineConstraint({ code: 'Injected', message: 'no', validator: NeedsService });
  const Inherited = defineConstraint({ code: 'Inherited', message: 'no', validator: class extends NeedsService {} });
  const on = (property, rule) => (Item) => rule(Item.prototype, property);

  test.each([
    ['UNKNOWN_PROPERTY', on('name', NotBlank({ uses: ['nmae'] })), /Item\.name: .*"nmae".*Did you mean "name"/],
    ['UNKNOWN_PROPERTY', Assert(() => true, { uses: ['colour'] }), /Item: .*"colour".*Correct the name/],
    ['UNKNOWN_PROPERTY', on('again', EqualsProperty('Name')), /Item\.again: .*Did you mean "name"/],
    ['WRONG_PLACE', on('draft', Immutable()), /Item\.draft: .*not stored. Move it/],
    ['WRONG_PLACE', on('name', Immutable({ groups: [Commit] })), /Item\.name: .*Move it to Create or Update/],
    ['NO_RESOLVER', on('name', Injected()), /Item\.name: .*Pass "resolve"/],
    ['NO_RESOLVER', on('name', Inherited()), /Item\.name: .*Pass "resolve"/],
  ])('%s (%#), from whichever of install and initialize comes last', async (code, declare, message) => {
    const expected = { code, message: expect.stringMatching(message) };
    const dataSource = await create([entityWith(declare)]).initialize();
    expect(() => installValidation(dataSource)).toThrow(expect.objectContaining(expected));
    await expect(db.open([entityWith(declare)])).rejects.toMatchObject(expected);
    expect(db.dataSource.isInitialized).toBe(false);
  });

  test('a misspelt property in a mapping', async () => {
    const columns = { id: { type: Number, primary: true }, title: { type: String } };
    const schema = new EntitySchema<any>({ name: 'Page', columns });
    const open = (property) =>
      db.open([schema], { sources: [mapClass(schema, { properties: { [property]: [NotBlank()] } })] });
    await expect(open('titel')).rejects.toThrow(/Page\.titel: .*Did you mean "title"/);
    await expect(open('title2')).resolves.toBeInstanceOf(DataSource);
  });

  test('the earlier installation stays', async () => {
    const dataSource = await db.open([Note]);
    const sources = [mapClass(Note, { properties: { title: [Size({ max: 3, uses: ['nothing'] })] } })];
    expect(() => installValidation(dataSource, { sources })).toThrow(ConstraintDefinitionError);
    await expectValidated(dataSource);
  });
});

describe('a TypeORM that does not fit', () => {
  function installOnCopy(change, dataSource?) {
    jest.isolateModules(() => {
      const load = jest.requireActual;
      const typeorm = load<any>('typeorm');
      change(load);
      const { installValidation: install } = jest.requireActual<any>('../../../src');
      install(dataSource ?? new typeorm.DataSource({ type: 'postgres' }));
    });
  }

  test('names each method that it lacks', () => {
    const strip = (load) => {
      delete load('typeorm/persistence/SubjectExecutor').SubjectExecutor.prototype.executeInsertOperations;
      delete load('typeorm').QueryBuilder.prototype.createWhereExpression;
    };
    expect(() => installOnCopy(strip)).toThrow(
      /has no SubjectExecutor.executeInsertOperations, QueryBuilder.createWhereExpression.*peer range/,
    );
  });

  test('a data source of another copy, or something else', () => {
    expect(() => installOnCopy(() => undefined, create([Note]))).toThrow(/another copy of TypeORM/);
    expect(() => installValidation({} as never)).toThrow(/needs a DataSource/);
  });
});

describe('on another driver', () => {
  const sqlite = { type: 'sqljs' };

  test('in-memory rules work on every write', async () => {
    @Entity('item')
    @Assert((item: any) => item.stock <= item.most, { uses: ['stock', 'most'], path: 'stock' })
    class Item {
      @PrimaryGeneratedColumn() id;
      @Column('text') @NotBlank() @Immutable() name;
      @Column('int') @Min(0) stock;
      @Column('int', { default: 5 }) most;
      @Column('boolean', { default: false }) @AssertFalse({ groups: [Remove] }) kept;
    }
    const dataSource = create([Item], sqlite);
    installValidation(dataSource);
    const items = (await dataSource.initialize()).getRepository<any>(Item);
    expect(await refused(items.insert({ name: '', stock: 6 }))).toEqual(['name NotBlank', 'stock Assert']);
    const { id } = await items.save({ name: 'a', stock: 1, kept: true });
    expect(await refused(items.save({ id, name: 'b' }))).toEqual(['name Immutable']);
    expect(await refused(items.update(id, { stock: 6 }))).toEqual(['stock Assert']);
    expect(await refused(items.decrement({ id }, 'stock', 2))).toEqual(['stock Min']);
    expect(await refused(items.upsert({ id, name: 'b', stock: 1 }, ['id']))).toEqual(['name Immutable']);
    expect(await refused(items.remove({ id }))).toEqual(['kept AssertFalse']);
    expect(await refused(items.delete(id))).toEqual(['kept AssertFalse']);
    await items.update(id, { name: 'a', stock: 5 });
    await dataSource.transaction(async (manager) => {
      const rows = ['b', ''].map((name) => ({ name, stock: 0 }));
      expect(await refused(manager.save(Item, rows, { chunk: 1 }))).toEqual(['[1] name NotBlank']);
    });
    expect(await items.find()).toEqual([{ id, name: 'a', stock: 5, most: 5, kept: true }]);
  });

  test.each([IsUnique(), Exists(() => Note), NotBlank({ groups: [Commit] })])(
    'a rule that needs PostgreSQL is an error at install (%#)',
    async (rule) => {
      const dataSource = await create([Note, entityWith((Item) => rule(Item.prototype, 'name'))], sqlite).initialize();
      expect(() => installValidation(dataSource)).toThrow(/Item\.name: .*only works on PostgreSQL, not on "sqljs"/);
    },
  );
});
