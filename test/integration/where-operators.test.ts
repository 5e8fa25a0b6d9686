import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  Between,
  Column,
  Entity,
  In,
  IsNull,
  LessThan,
  LessThanOrEqual,
  ManyToOne,
  MoreThan,
  MoreThanOrEqual,
  Not,
  PrimaryColumn,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { Exists, IsUnique, loadMapping } from 'typeorm-constraints';
import { outcomesOf, raceAt } from '../support/barrier';
import { refused, useHarness } from '../support/data-source';

const db = useHarness();

const [MAY, JUNE, JULY] = ['05', '06', '07'].map((month) => new Date(`2030-${month}-01T00:00:00Z`));
const SAMPLES = [
  { status: 'draft', rank: 2, price: '1.50', at: MAY, mood: 'sad' },
  { status: 'sent', rank: 9, price: '9.00', at: JUNE, mood: 'ok' },
  { status: "it's", rank: 10, price: '10.00', at: JULY, mood: 'glad' },
  { status: null, rank: null, price: null, at: null, mood: null },
];

function entities(where) {
  @Entity('item')
  class Item {
    @PrimaryColumn('int') id;
    @Column('text') name;
    @Column('text', { nullable: true }) status;
    @Column('int', { nullable: true }) rank;
    @Column('numeric', { nullable: true }) price;
    @Column('timestamptz', { nullable: true }) at;
    @Column('enum', { enum: ['sad', 'ok', 'glad'], nullable: true }) mood;
  }
  @Entity('link')
  class Link {
    @PrimaryGeneratedColumn() id;
    @ManyToOne(() => Item, { cascade: true }) item;
  }
  if (where) {
    IsUnique({ where })(Item.prototype, 'name');
    Exists(() => Item, { where })(Link.prototype, 'item');
  }
  return [Item, Link];
}

/** Gives the ids of the samples whose write is refused. */
async function refusedIds(write) {
  const ids: number[] = [];
  for (const [id, sample] of SAMPLES.entries()) {
    if ((await outcomesOf([write(sample, id)]))[0] !== 'stored') ids.push(id);
  }
  return ids;
}

test.each([
  { status: Not('draft') },
  { status: Not(In(['draft', "it's"])) },
  { status: In(['sent', "it's"]), rank: Not(10) },
  { status: IsNull() },
  { status: Not(IsNull()) },
  { rank: LessThan(10) },
  { rank: Not(MoreThan(2)) },
  { price: LessThanOrEqual('9') },
  { at: MoreThanOrEqual(JUNE) },
  { mood: MoreThan('sad') },
])('where %# takes in the rows that TypeORM finds with it', async (where) => {
  await db.open(entities(where));
  const [items, links] = ['item', 'link'].map((name) => db.dataSource.getRepository<any>(name));
  await items.insert(SAMPLES.map((sample, id) => ({ ...sample, id, name: `n${id}` })));
  const found = (await items.find({ where, order: { id: 'ASC' } })).map(({ id }) => id);
  const others = [0, 1, 2, 3].filter((id) => !found.includes(id));
  expect([found.length > 0, others.length > 0]).toEqual([true, true]);

  expect(await refusedIds((_sample, id) => links.save({ item: { id } }))).toEqual(others);
  expect(await refusedIds((sample, id) => links.save({ item: { ...sample, id: 10 + id, name: `c${id}` } }))).toEqual(
    others,
  );

  const copy = (offset) => (sample, id) => items.insert({ ...sample, id: offset + id, name: `n${id}` });
  expect(await refusedIds(copy(20))).toEqual(found);
  expect(await db.column('SELECT id - 20 FROM item WHERE id >= 20 ORDER BY id')).toEqual(others);

  const [finding] = await db.validation.check();
  await db.dataSource.query(/CREATE UNIQUE INDEX [^;]*/.exec(finding.fix)![0]);
  expect(await db.validation.check()).toEqual([]);
  const raw = (_sample, id) =>
    db.dataSource.query(
      `INSERT INTO item SELECT id + 30, name, status, rank, price, at, mood FROM item WHERE id = ${id}`,
    );
  expect(await refusedIds(raw)).toEqual(found);
});

test('an update that moves a row under the rule is refused, and so is one of two racers', async () => {
  await db.open(entities({ rank: MoreThan(5) }));
  const items = db.dataSource.getRepository<any>('item');
  await items.insert([1, 2, 3].map((id) => ({ id, name: 'a', rank: id })));
  const race = () => outcomesOf([items.update(1, { rank: 6 }), items.save({ id: 2, rank: 7 })]);
  expect(await raceAt(db.url, 'item', 2, race)).toEqual(['IsUnique', 'stored']);
  expect(await refused(items.increment({ id: 3 }, 'rank', 10))).toEqual(['name IsUnique']);
  expect(await db.column('SELECT count(*)::int FROM item WHERE rank > 5')).toEqual([1]);
});

test('a mapping file writes the operators with a dollar sign', async () => {
  const [Item] = entities(undefined);
  const where = { status: { $not: { $in: ['draft'] } }, rank: { $lessThan: 10 }, at: { $isNull: false } };
  const mapping = { version: 1, classes: { Item: { properties: { name: [{ constraint: 'IsUnique', where }] } } } };
  const directory = mkdtempSync(join(tmpdir(), 'mapping-'));
  writeFileSync(join(directory, 'rules.json'), JSON.stringify(mapping));
  const source = loadMapping(join(directory, 'rules.json'), { classes: { Item } });
  rmSync(directory, { recursive: true });
  await db.open([Item], { sources: [source] });
  const items = db.dataSource.getRepository<any>(Item);
  const twice = (sample, id) => items.insert([id, id + 10].map((each) => ({ ...sample, id: each, name: `n${id}` })));
  expect(await refusedIds(twice)).toEqual([1]);
});

test.each([
  [{ rank: Between(1, 2) }, /the operator "between"\. Use Not, In/],
  [{ rank: In([1, null]) }, /null in In\(\)/],
  [{ rank: LessThan(null) }, /Use IsNull\(\)/],
  [{ rank: Not(undefined) }, /an operator with undefined/],
  [{ rank: [Not(1)] }, /an operator inside a list/],
])('the mistake %# is refused at install', async (where, message) => {
  await expect(db.open(entities(where))).rejects.toThrow(message);
});
