import { Column, DeleteDateColumn, Exclusion, In, Not } from 'typeorm';
import { NoOverlap, RowCount } from 'typeorm-constraints';
import { refused } from '../../support/data-source';
import { EXCLUSION, entity, useSchema, withoutHashes } from './support';

const { db, apply, reopen, pending, run, raw } = useSchema();

const RULE = { from: 'start', to: 'end', scope: ['room'], where: { state: Not(In(['void', 'draft'])) } };
const booking = (options: object = {}, type = 'int', ...onClass: unknown[]) =>
  entity(
    'booking',
    {
      room: [Column('text')],
      start: [Column(type as 'int')],
      end: [Column(type as 'int', { nullable: true })],
      state: [Column('enum', { enum: ['open', 'void', 'draft'], default: 'open' })],
      gone: [DeleteDateColumn()],
    },
    NoOverlap({ ...RULE, ...options }),
    ...onClass,
  );
const insert = (values: string, more = '') => raw(`INSERT INTO booking (room, start, "end"${more}) VALUES (${values})`);
const exclusions = async () =>
  withoutHashes((await db.column(`SELECT conname FROM pg_constraint WHERE contype = 'x'`)) as string[]);
const BY_HAND = `USING gist (room WITH =, int4range(start, "end") WITH &&) WHERE (state NOT IN ('void', 'draft') AND gone IS NULL)`;

test('raw SQL cannot make two rows overlap', async () => {
  const Booking = booking({}, 'int', RowCount({ scope: ['room'], max: 9 }));
  await db.open([Booking], { applyToSchema: true });
  expect((await pending()).up).toEqual([]);
  expect(await db.column(`SELECT conname FROM pg_constraint WHERE contype = 'x'`)).toEqual([
    'XCL_booking_room_start_e4ad82923ad6ad',
  ]);
  for (const values of [`'a', 1, 5`, `'a', 5, 7`, `'b', 1, NULL`]) expect(await insert(values)).toBe('stored');
  expect([await insert(`'a', 1, 5, 'void'`, ', state'), await insert(`'a', 1, 5, now()`, ', gone')]).toEqual([
    'stored',
    'stored',
  ]);
  expect([await insert(`'a', 4, 5`), await insert(`'b', 90, 91`)]).toEqual([EXCLUSION, EXCLUSION]);
  expect(await insert(`'c', 2, 1`)).not.toBe('stored');
  expect(await refused(db.dataSource.manager.insert(Booking, { room: 'a', start: 0, end: 2 }))).toEqual([
    'start NoOverlap',
  ]);
  expect(await db.column('SELECT count(*)::int FROM booking')).toEqual([5]);
});

test.each([
  ['the rule', () => booking({ inclusive: true })],
  ['the type of its columns', () => booking({}, 'timestamptz')],
])('a migration follows a change of %s, and can be reverted', async (_, changed) => {
  await apply([booking()]);
  await reopen([changed()]);
  const { up, down } = await pending();
  await run(up);
  expect([(await pending()).up, await db.validation.check(), await exclusions()]).toEqual([
    [],
    [],
    ['XCL_booking_room_start'],
  ]);
  await run(down);
  await reopen([booking()]);
  expect((await pending()).up).toEqual([]);
});

test('one that the entity declares is not doubled', async () => {
  await apply([booking({}, 'int', Exclusion('mine', BY_HAND))]);
  expect(await exclusions()).toEqual(['mine']);
});

test('one that only a migration made is neither doubled nor dropped', async () => {
  await db.open([booking()]);
  await run([
    'CREATE EXTENSION IF NOT EXISTS btree_gist',
    `ALTER TABLE booking ADD CONSTRAINT mine EXCLUDE ${BY_HAND}`,
  ]);
  await reopen([booking()], {}, { synchronize: true });
  expect([await exclusions(), (await pending()).up]).toEqual([['mine'], []]);
});

test('types that have no range are left to the lock', async () => {
  await db.open([booking({}, 'time')], { applyToSchema: true });
  expect(await exclusions()).toEqual([]);
});

test.each([`('a', 1, 5), ('a', 2, 3)`, `('a', 5, 1)`])('the stored rows %s are a clear error', async (rows) => {
  await db.open([booking()]);
  await run([`INSERT INTO booking (room, start, "end") VALUES ${rows}`]);
  await expect(reopen([booking()], {}, { synchronize: true })).rejects.toMatchObject({ code: 'ROWS_BREAK_RULE' });
});

describe('without the extension', () => {
  beforeEach(async () => {
    await db.open([booking()]);
    await run(['DROP EXTENSION IF EXISTS btree_gist']);
  });

  test('check reports the constraint, with a fix that installs it', async () => {
    await reopen([booking()]);
    const findings = await db.validation.check();
    expect(findings).toMatchObject([{ code: 'MISSING_EXCLUSION', entity: 'Booking' }]);
    await run([findings[0].fix]);
    expect([await db.validation.check(), (await pending()).up]).toEqual([[], []]);
  });

  test.each([
    ['the data source installs none', { installExtensions: false }],
    ['the role may not install it', { extra: { options: '-c role=pg_monitor' } }],
  ])('the error names it where %s', async (_, settings) => {
    await reopen([booking()], {}, settings);
    await expect(db.validation.synchronizeRules()).rejects.toMatchObject({
      code: 'MISSING_EXTENSION',
      message: expect.stringMatching(/^Booking: @NoOverlap .*CREATE EXTENSION IF NOT EXISTS btree_gist/),
    });
  });

  test('a rule with no scope needs none', async () => {
    await reopen([booking({ scope: [] })], {}, { installExtensions: false, synchronize: true });
    expect(await exclusions()).toEqual(['XCL_booking_start']);
  });
});
