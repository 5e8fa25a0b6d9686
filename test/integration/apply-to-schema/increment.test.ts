import { Check, Column } from 'typeorm';
import { LessThanProperty, Min, Warning, defineConstraint } from 'typeorm-constraints';
import { refusal, refused } from '../../support/data-source';
import { entity, useSchema } from './support';

const { db, run } = useSchema();

async function open(stock: unknown[], options: object = { applyToSchema: true }, ...onClass: unknown[]) {
  const Item = entity('item', { stock, room: [Column('int', { default: 5 })] }, ...onClass);
  const { manager } = await db.open([Item], options);
  await manager.insert(Item, [{ stock: 3 }, { stock: 4 }]);
  return { Item, manager };
}

/** Transaction control counts too. */
async function statementsOf(write: () => Promise<unknown>) {
  db.queries = [];
  await write();
  return db.queries;
}
const stocks = () => db.column('SELECT stock::int FROM item ORDER BY id');
const BARE = [expect.stringMatching(/^UPDATE (?!.*RETURNING)/)];

test('an increment under a Min that a check holds is the bare statement', async () => {
  const { Item, manager } = await open([Column('int'), Min(0)]);
  expect(await statementsOf(() => manager.decrement(Item, { id: 1 }, 'stock', 1))).toEqual(BARE);
  expect(await statementsOf(() => manager.decrement(Item, { room: 5 }, 'stock', 1))).toEqual(BARE);
  expect(await statementsOf(() => manager.update(Item, 2, { stock: () => 'stock * 2' }))).toEqual(BARE);
  expect(await stocks()).toEqual([1, 6]);
});

test('its refusal is the same as without the check', async () => {
  const errors = [];
  for (const applyToSchema of [true, false]) {
    const { Item, manager } = await open([Column('int'), Min(0)], { applyToSchema });
    for (const where of [{ id: 1 }, { room: 5 }]) {
      const { violations, transactionAborted } = await refusal(manager.decrement(Item, where, 'stock', 4));
      errors.push({
        transactionAborted,
        violations: violations.map(({ path, code, message }) => [path, code, message]),
      });
    }
    expect(await stocks()).toEqual([3, 4]);
  }
  expect(errors).toEqual(
    Array(4).fill({ transactionAborted: false, violations: [['stock', 'Min', 'must be at least 0']] }),
  );
});

test('a comparison with another property is left to its check too', async () => {
  const { Item, manager } = await open([Column('int'), LessThanProperty('room', { inclusive: true })]);
  expect(await statementsOf(() => manager.increment(Item, { id: 1 }, 'stock', 2))).toEqual(BARE);
  expect(await refused(manager.increment(Item, { id: 1 }, 'stock', 1))).toEqual(['stock LessThanProperty']);
  expect(await refused(manager.decrement(Item, { id: 1 }, 'room', 1))).toEqual(['stock LessThanProperty']);
  expect(await stocks()).toEqual([5, 4]);
});

test('a check that was written by hand serves as well', async () => {
  const { Item, manager } = await open([Column('int'), Min(0)], {}, Check('stock >= 0'));
  expect(await statementsOf(() => manager.decrement(Item, { id: 1 }, 'stock', 3))).toEqual(BARE);
  expect(await refused(manager.decrement(Item, { id: 1 }, 'stock', 1))).toEqual(['stock Min']);
});

test('a check that lets NaN through does not', async () => {
  const { Item, manager } = await open([Column('numeric'), Min(0)], {}, Check('stock >= 0'));
  expect(await refused(manager.update(Item, 1, { stock: () => `'NaN'` }))).toEqual(['stock Min']);
  expect(await stocks()).toEqual([3, 4]);
});

test('a rule with no check still sees the result', async () => {
  const NotTwo = defineConstraint({ code: 'NotTwo', validate: (value) => value !== 2 });
  const { Item, manager } = await open([Column('int'), Min(0), NotTwo()]);
  expect(await refused(manager.decrement(Item, { room: 5 }, 'stock', 1))).toEqual(['stock NotTwo']);
  expect(await stocks()).toEqual([3, 4]);
});

test('a warning still sees the result', async () => {
  const heard = [];
  const options = { applyToSchema: true, onWarning: (violations) => heard.push(...violations.map(({ code }) => code)) };
  const { Item, manager } = await open([Column('int'), Min(0), Min(2, { groups: [Warning], code: 'Low' })], options);
  await manager.decrement(Item, { id: 1 }, 'stock', 2);
  await manager.update(Item, 2, { stock: () => 'stock / 4' });
  expect([heard, await stocks()]).toEqual([
    ['Low', 'Low'],
    [1, 1],
  ]);
});

test('a check that has been dropped is no longer relied on', async () => {
  const { Item, manager } = await open([Column('int'), Min(0)]);
  const [name] = await db.column(`SELECT conname FROM pg_constraint WHERE conname LIKE 'CHK_item%'`);
  await run([`ALTER TABLE item DROP CONSTRAINT "${name}"`]);
  expect(await refused(manager.decrement(Item, { id: 1 }, 'stock', 4))).toEqual(['stock Min']);
});

test(`a refusal leaves the caller's transaction usable`, async () => {
  const { Item, manager } = await open([Column('int'), Min(0)]);
  await manager.transaction(async (inside) => {
    expect(await refused(inside.decrement(Item, { id: 1 }, 'stock', 4))).toEqual(['stock Min']);
    expect(await refused(inside.update(Item, 1, { stock: () => 'stock * -1' }))).toEqual(['stock Min']);
    await inside.decrement(Item, { id: 1 }, 'stock', 3);
  });
  expect(await stocks()).toEqual([0, 4]);
});

test('of racing decrements, as many succeed as there is stock', async () => {
  const { Item, manager } = await open([Column('int'), Min(0)]);
  const take = () =>
    manager.decrement(Item, { id: 1 }, 'stock', 1).then(
      () => 'taken',
      ({ violations }) => violations[0].code,
    );
  const results = await Promise.all(Array.from({ length: 8 }, take));
  expect(results.sort()).toEqual([...Array(5).fill('Min'), ...Array(3).fill('taken')]);
  expect(await stocks()).toEqual([0, 4]);
});
