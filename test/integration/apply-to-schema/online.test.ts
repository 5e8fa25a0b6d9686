import { Column } from 'typeorm';
import { Exists, IsUnique, Min, NoneOf, NotBlank, Size } from 'typeorm-constraints';
import { findGaps } from '../../../src/typeorm/inspect/check';
import { Installation } from '../../../src/typeorm/session/installation';
import { entity, useSchema, withoutHashes } from './support';

const { db, apply, reopen, run, raw, objects } = useSchema();

const onlineSteps = async () =>
  (await findGaps(Installation.of(db.dataSource))).flatMap(({ repair }) => repair.online.up);

test.each([
  ['an index', () => IsUnique()],
  ['a check', () => NoneOf(['$$', `it's a\\b`])],
  ['a foreign key', (Item: () => any) => Exists(Item, { column: 'key' })],
])('a write goes through while %s waits for an earlier transaction', async (_, rule) => {
  const Item = entity('item', {
    code: [Column('text'), rule(() => Item)],
    key: [Column('text', { unique: true })],
  });
  await db.open([Item]);
  await reopen([Item]);
  const steps = await onlineSteps();
  const earlier = db.dataSource.createQueryRunner();
  await earlier.startTransaction();
  await earlier.query(`INSERT INTO item (code, key) VALUES ('a', 'a')`);

  const built = run(steps);
  const waiting = `SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type IN ('Lock', 'Timeout')`;
  while ((await db.column(waiting)).length === 0);
  expect(await raw(`SET LOCAL lock_timeout = '10s'; INSERT INTO item (code, key) VALUES ('b', 'b')`)).toBe('stored');
  await earlier.commitTransaction();
  await Promise.all([earlier.release(), built]);
  expect(await db.validation.check()).toEqual([]);
});

test('the steps replace what has changed, and each can run twice', async () => {
  const item = (least: number, scope: string[], ...more: unknown[]) =>
    entity('item', {
      code: [Column('text'), IsUnique({ scope })],
      stock: [Column('int'), Min(least)],
      parent: [Column('text'), ...more],
    });
  const Before = item(
    0,
    [],
    Exists(() => Before, { column: 'code' }),
  );
  await apply([Before]);
  await reopen([item(1, ['stock'], NotBlank())]);
  const steps = await onlineSteps();
  await run([...steps, ...steps]);
  expect(await db.validation.check()).toEqual([]);
  expect(withoutHashes(await objects())).toEqual([
    'CHK_item_parent_NotBlank',
    'CHK_item_stock_Min',
    'UQ_item_code_stock',
  ]);
});

test('they also serve without the option', async () => {
  const Item = entity('item', {
    code: [Column('varchar', { length: 5, unique: true }), IsUnique(), Size({ max: 9 })],
    parentId: [Column('int'), Exists(() => Item)],
  });
  await db.open([Item]);
  await run([`ALTER TABLE item DROP CONSTRAINT "${(await objects())[0]}"`]);
  const steps = await onlineSteps();
  await run([...steps, ...steps]);
  expect([await db.validation.check(), (await objects()).length]).toEqual([[], 2]);
});
