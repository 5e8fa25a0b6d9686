import { Column, DataSource, Entity, PrimaryGeneratedColumn, QueryFailedError, VersionColumn } from 'typeorm';
import { Assert, NoCycle, NoOverlap, NotBlank, NotStale, RowCount, Size, Transitions } from 'typeorm-constraints';
import { Trim, Warning, installValidation } from 'typeorm-constraints';
import { refused } from '../support/data-source';

/** These tests hold the table of databases in docs/compatibility.md. */

let dataSource: DataSource;
afterEach(() => dataSource.destroy());

async function open(declare: (Item) => void = () => undefined) {
  @Entity('item')
  class Item {
    @PrimaryGeneratedColumn() id;
    @Column('varchar', { length: 8, unique: true }) name;
    @Column('int', { default: 0 }) low;
    @Column('int', { default: 0 }) high;
    @VersionColumn({ type: 'int' }) version;
  }
  declare(Item);
  dataSource = await new DataSource({ type: 'sqljs', entities: [Item], synchronize: true }).initialize();
  return dataSource.getRepository<any>(Item);
}

const names = async () => (await dataSource.query('SELECT name FROM item ORDER BY id')).map(({ name }) => name);

describe('on SQLite', () => {
  test('cleaners and warnings work', async () => {
    const items = await open(({ prototype }) => {
      Trim()(prototype, 'name');
      Size({ max: 1, groups: [Warning] })(prototype, 'name');
    });
    const onWarning = jest.fn();
    installValidation(dataSource, { onWarning });
    const { id } = await items.save({ name: ' a ' });
    await items.insert({ name: ' b ' });
    expect(onWarning).not.toHaveBeenCalled();
    await items.update(id, { name: ' cd ' });
    expect(onWarning.mock.calls).toMatchObject([[[{ path: 'name', code: 'Size' }]]]);
    expect(await names()).toEqual(['cd', 'b']);
  });

  test('onlyChanged leaves an old bad value alone', async () => {
    const items = await open(({ prototype }) => NotBlank()(prototype, 'name'));
    const { id } = await items.save({ name: ' ' });
    installValidation(dataSource, { onlyChanged: true });
    await items.save({ id, low: 1 });
    expect(await refused(items.save({ id, name: '' }))).toEqual(['name NotBlank']);
    expect(await items.find()).toMatchObject([{ name: ' ', low: 1 }]);
  });

  test('columns give no rules, and a duplicate stays an error of the driver', async () => {
    const items = await open();
    installValidation(dataSource);
    await items.insert({ name: 'longer than eight' });
    await expect(items.insert({ name: 'longer than eight' })).rejects.toBeInstanceOf(QueryFailedError);
    expect(await names()).toEqual(['longer than eight']);
  });

  test.each([
    ['RowCount', (Item) => RowCount({ max: 1 })(Item)],
    ['NoOverlap', (Item) => NoOverlap({ from: 'low', to: 'high' })(Item)],
    ['NoCycle', (Item) => NoCycle()(Item.prototype, 'low')],
    ['Transitions', (Item) => Transitions({ a: ['b'] })(Item.prototype, 'name')],
    ['NotStale', (Item) => NotStale()(Item.prototype, 'version')],
    ['a database rule of your own', (Item) => Assert(() => true, { database: true })(Item)],
  ])('%s is an error at install', async (_, declare) => {
    await open(declare);
    expect(() => installValidation(dataSource)).toThrow(expect.objectContaining({ code: 'UNSUPPORTED_DRIVER' }));
  });

  test('ctx.lock is an error at the write', async () => {
    const items = await open((Item) => Assert((_, ctx) => ctx.lock('items').then(() => true))(Item));
    installValidation(dataSource);
    await expect(items.insert({ name: 'a' })).rejects.toMatchObject({ code: 'UNSUPPORTED_DRIVER' });
    expect(await names()).toEqual([]);
  });

  test('applyToSchema and check are errors', async () => {
    await open();
    const unsupported = expect.objectContaining({ code: 'UNSUPPORTED_DRIVER' });
    expect(() => installValidation(dataSource, { applyToSchema: true })).toThrow(unsupported);
    await expect(installValidation(dataSource).check()).rejects.toEqual(unsupported);
  });
});
