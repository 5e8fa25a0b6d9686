import { Column, Entity, PrimaryGeneratedColumn, Tree, TreeChildren, TreeParent, Unique } from 'typeorm';
import { IsUnique, Min } from 'typeorm-constraints';
import { connect, outcomesOf, untilWaiting } from '../../support/barrier';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

@Entity('stock')
@Unique('by_label', ['label'])
class Stock {
  @PrimaryGeneratedColumn() id;
  @Column('text', { unique: true }) @IsUnique() sku;
  @Column('text', { nullable: true }) @IsUnique({ ignoreCase: true, constraint: 'by_label' }) label;
}

@Entity('bin')
class Bin {
  @PrimaryGeneratedColumn() id;
  @Column('text', { unique: true }) @IsUnique() code;
  @Column('text', { unique: true, nullable: true }) @IsUnique() tag;
  @Column('int', { default: 0 }) @Min(1) units;
}

async function openBins() {
  const bins = (await db.open([Bin])).getRepository<any>(Bin);
  await bins.insert([
    { code: 'a', tag: 'x', units: 5 },
    { code: 'b', tag: 'y', units: 5 },
  ]);
  return bins;
}
const stored = () => db.column(`SELECT code || tag || units FROM bin ORDER BY id`);

test('an upsert that resets a stored column to its default is validated', async () => {
  const bins = await openBins();
  expect(await refused(bins.upsert([{ code: 'a' }, { code: 'c', units: 3 }], ['code']))).toEqual(['[0] units Min']);
  expect(await stored()).toEqual(['ax5', 'by5']);
});

test('a value that an upsert leaves with its row is still taken, and the transaction stays usable', async () => {
  await openBins();
  await db.dataSource.transaction(async (manager) => {
    const rows = [
      { code: 'a', units: 2 },
      { code: 'c', tag: 'x', units: 2 },
    ];
    const upsert = manager.createQueryBuilder().insert().into(Bin).values(rows).orUpdate(['units'], ['code']);
    expect(await refused(upsert.execute())).toEqual(['[1] tag IsUnique']);
    await manager.update(Bin, 2, { units: 6 });
  });
  expect(await stored()).toEqual(['ax5', 'by6']);
});

test('the condition of a refused update runs once', async () => {
  const bins = await openBins();
  await bins.query('CREATE SEQUENCE picks');
  const update = bins.createQueryBuilder().update().set({ tag: 'y' }).where(`id = (SELECT nextval('picks'))`);
  expect(await refused(update.execute())).toEqual(['tag IsUnique']);
  expect(await db.column('SELECT last_value::int FROM picks')).toEqual([1]);
  await bins.query('DROP SEQUENCE picks');
  expect(await stored()).toEqual(['ax5', 'by5']);
});

test('a comment may end what an increment returns', async () => {
  const bins = await openBins();
  const update = bins
    .createQueryBuilder()
    .update()
    .set({ units: () => 'units + 1' })
    .where({ id: 1 });
  expect((await update.returning('units -- after').execute()).raw).toEqual([{ units: 6 }]);
});

test('a named index that refuses less than its rule does not replace the lookup', async () => {
  const { manager } = await db.open([Stock]);
  await manager.insert(Stock, { sku: '1', label: 'a' });
  expect(await refused(manager.insert(Stock, { sku: '2', label: 'A' }))).toEqual(['label IsUnique']);
  expect(await db.column('SELECT label FROM stock')).toEqual(['a']);
});

test('a refused node leaves a nested set as it was, with no transaction to undo it', async () => {
  @Entity('branch')
  @Tree('nested-set')
  class Branch {
    @PrimaryGeneratedColumn() id;
    @Column('text', { unique: true }) @IsUnique() name;
    @TreeParent() parent: Branch;
    @TreeChildren() children: Branch[];
  }
  const { manager } = await db.open([Branch]);
  const parent = await manager.save(Branch, { name: 'root' });
  expect(await refused(manager.save(Branch, { name: 'root', parent }, { transaction: false }))).toEqual([
    'name IsUnique',
  ]);
  expect(await db.column('SELECT nsright FROM branch')).toEqual([2]);
});

test('a batch upsert locks the rows that it meets in key order, whatever its own order is', async () => {
  const bins = await openBins();
  const other = await connect(db.url);
  await other.query('BEGIN; UPDATE bin SET units = 7 WHERE id = 1');
  const outcomes = outcomesOf([
    bins.upsert(
      [
        { code: 'b', units: 2 },
        { code: 'a', units: 2 },
      ],
      ['code'],
    ),
  ]);
  await untilWaiting(other, 1);
  await other.query('SELECT FROM bin WHERE id = 2 FOR UPDATE NOWAIT; COMMIT').finally(() => other.end());
  await outcomes;
  expect(await stored()).toEqual(['ax2', 'by2']);
});

test('a lock timeout is not waited for a second time', async () => {
  await openBins();
  const [other, runner] = [await connect(db.url), db.dataSource.createQueryRunner()];
  await other.query('BEGIN; UPDATE bin SET units = 7 WHERE id = 1');
  await runner.query('SET lock_timeout = 20');
  const update = () => expect(runner.manager.update(Bin, 1, { tag: 'z' })).rejects.toMatchObject({ code: '55P03' });
  expect(await db.sentBy(update).finally(() => Promise.all([other.end(), runner.release()]))).toHaveLength(1);
  expect(await stored()).toEqual(['ax5', 'by5']);
});

test('an upsert meets its row where a trigger changes the conflict key', async () => {
  const bins = await openBins();
  await bins.query(`CREATE OR REPLACE FUNCTION fold_code() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.code := lower(NEW.code); RETURN NEW; END';
    CREATE TRIGGER fold BEFORE INSERT ON bin FOR EACH ROW EXECUTE FUNCTION fold_code()`);
  await bins.upsert({ code: 'A', units: 2 }, ['code']);
  expect(await stored()).toEqual(['ax2', 'by5']);
  await bins.upsert(
    [
      { code: 'A', units: 3 },
      { code: 'B', units: 4 },
    ],
    ['code'],
  );
  expect(await stored()).toEqual(['ax3', 'by4']);
});

test('a semicolon may end the condition of an update whose value is SQL', async () => {
  const bins = await openBins();
  await bins
    .createQueryBuilder()
    .update()
    .set({ units: () => 'units * 2' })
    .where('id = 1;')
    .execute();
  expect(await stored()).toEqual(['ax10', 'by5']);
});
