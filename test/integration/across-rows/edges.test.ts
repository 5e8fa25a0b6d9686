import {
  ChildEntity,
  Column,
  Entity,
  JoinTable,
  LessThan,
  ManyToMany,
  MoreThan,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm';
import { Commit, IsUnique, NoOverlap, RowCount, mapClass } from 'typeorm-constraints';
import { connect, gate, outcomesOf, untilWaiting } from '../../support/barrier';
import { refused, useHarness } from '../../support/data-source';
import { auditOf, entity, mistakeOf, optional, withRules } from './support';

const db = useHarness();
const seat = entity('seat', { id: { type: 'int', primary: true }, room: optional('int'), tag: optional('int') });
const seats = () => db.dataSource.getRepository(seat);
const rooms = () => db.column('SELECT room FROM seat ORDER BY id');

test('a row whose key is padded with spaces is found again', async () => {
  const row = entity('row', { id: { type: 'char', length: 5, primary: true }, room: optional('int') });
  const { manager } = await db.open([row], withRules(row, RowCount({ scope: 'room', max: 1 })));
  await manager.insert(row, [
    { id: 'a', room: 1 },
    { id: 'b', room: 2 },
  ]);
  expect(await refused(manager.insert(row, { id: 'c', room: 1 }))).toEqual(['room RowCount']);
  expect(await refused(manager.save(row, { id: 'c', room: 1 }))).toEqual(['room RowCount']);
  expect(await refused(manager.upsert(row, { id: 'b', room: 1 }, ['id']))).toEqual(['room RowCount']);
  expect(await refused(manager.update(row, 'b', { id: 'c', room: 1 }))).toEqual(['room RowCount']);
  expect(await db.column('SELECT room FROM "row" ORDER BY id')).toEqual([1, 2]);
});

test('a row that an upsert edits has not just arrived', async () => {
  await db.open(
    [seat],
    withRules(seat, RowCount({ scope: 'room', max: 1 }), RowCount({ scope: 'room', min: 1, max: 9, groups: [Commit] })),
  );
  await db.dataSource.query('INSERT INTO seat VALUES (1, 1), (2, 1), (3, 2)');
  await seats().upsert({ id: 1, tag: 7 }, ['id']);
  const emptying = db.dataSource.transaction(async (manager) => {
    await manager.upsert(seat, { id: 3, tag: 7 }, ['id']);
    await manager.delete(seat, 3);
  });
  expect(await refused(emptying)).toEqual(['room RowCount']);
  expect(await db.column('SELECT tag FROM seat ORDER BY id')).toEqual([7, null, null]);
});

test('min does not run for a parent that a cascade removes by another route', async () => {
  const to = (target, onDelete?) => ({ type: 'many-to-one', target, onDelete });
  const team = entity('team', {}, { relations: { org: to('org', 'CASCADE') } });
  const member = entity('member', {}, { relations: { org: to('org', 'CASCADE'), team: to('team') } });
  const { manager } = await db.open(
    [entity('org'), team, member],
    withRules(member, RowCount({ scope: 'team', min: 1 })),
  );
  await manager.query(`INSERT INTO org VALUES (1), (2), (3); INSERT INTO team VALUES (1, 1), (2, 2);
    INSERT INTO member (id, "orgId", "teamId") VALUES (1, 1, 1), (2, 3, 2)`);
  await manager.delete('org', 1);
  expect(await refused(manager.delete('org', 3))).toEqual(['team RowCount']);
  expect(await db.column('SELECT id FROM member')).toEqual([2]);
});

test('a many-to-many relation cannot write past the rules of the entity that has its table', async () => {
  @Entity('person')
  class Person {
    @PrimaryColumn('int') id;
  }
  @Entity('club')
  class Club {
    @PrimaryColumn('int') id;
    @ManyToMany(() => Person) @JoinTable({ name: 'membership' }) people;
  }
  @Entity('membership', { synchronize: false })
  @RowCount({ scope: 'clubId', min: 1 })
  class Membership {
    @PrimaryColumn('int') clubId;
    @PrimaryColumn('int') personId;
  }
  const { manager } = await db.open([Person, Club, Membership]);
  await manager.query('INSERT INTO person VALUES (1); INSERT INTO club VALUES (1)');
  const people = () => manager.createQueryBuilder().relation(Club, 'people').of(1);
  await people().add(1);
  for (const write of [() => people().remove(1), () => manager.save(Club, { id: 1, people: [] })])
    expect(await mistakeOf(write())).toMatch(/^UNSUPPORTED_WRITE .* Write these rows through Membership\.$/);
  expect(await manager.count(Membership)).toBe(1);
});

test('a rule in the embedded of a child entity leaves out the rows of its siblings', async () => {
  @NoOverlap({ from: 'start', to: 'end' })
  class Period {
    @Column('int', { nullable: true }) start;
    @Column('int', { nullable: true }) end;
  }
  @Entity('entry')
  @TableInheritance({ column: { type: 'text', name: 'type' } })
  class Entry {
    @PrimaryGeneratedColumn() id;
  }
  @ChildEntity()
  class Meeting extends Entry {
    @Column(() => Period) period = { start: 1, end: 2 };
  }
  @ChildEntity()
  class Note extends Entry {}
  const { manager } = await db.open([Entry, Meeting, Note]);
  await manager.save(new Note());
  await manager.save(new Meeting());
  expect(await refused(manager.save(new Meeting()))).toEqual(['period.start NoOverlap']);
  expect(await db.column('SELECT type FROM entry ORDER BY id')).toEqual(['Note', 'Meeting']);
});

describe.each([
  ['RowCount', (where) => ({ constraints: [RowCount({ scope: 'room', max: 1, where })] })],
  ['IsUnique', (where) => ({ properties: { room: [IsUnique({ where })] } })],
])('%s', (_name, rulesWith) => {
  test.each([
    ['int', 'many'],
    ['int', MoreThan(1.5)],
    ['date', LessThan('soon')],
  ])('refuses a where that only the database can reject (%s, %#)', async (type, value) => {
    const row = entity('row', { room: optional('int'), kind: optional(type) });
    const { manager } = await db.open([row], { sources: [mapClass(row, rulesWith({ kind: value }))] });
    await manager.query('INSERT INTO "row" (room) SELECT generate_series(1, 1001)');
    const calls = [
      () => manager.insert(row, { room: 0 }),
      () => manager.createQueryBuilder().update(row).set({ room: 0 }).execute(),
      () => auditOf(db.validation, row),
      () => db.validation.check(),
    ];
    for (const call of calls) expect(await mistakeOf(call())).toMatch(/^INVALID_PARAMETER .*"kind" cannot hold/);
    expect(await manager.countBy(row, { room: 0 })).toBe(0);
  });
});

test('an update or a delete of thousands of rows takes no more statements than one of two', async () => {
  await db.open([seat], withRules(seat, RowCount({ scope: 'room', min: 1, max: 5000 })));
  await db.dataSource.query('INSERT INTO seat SELECT n, 1 FROM generate_series(0, 2102) n');
  const countFor = async (last) => [
    (await db.sentBy(() => seats().update({ id: LessThan(last) }, { room: last }))).length,
    (await db.sentBy(() => seats().delete({ id: LessThan(last - 1) }))).length,
  ];
  await seats().insert({ id: 9000 });
  const few = await countFor(2);
  await db.dataSource.query('UPDATE seat SET room = 1');
  expect(await countFor(2102)).toEqual(few);
});

test('where SERIALIZABLE is the default, a writer at READ COMMITTED is refused, since neither would see the other', async () => {
  await db.open([seat], withRules(seat, RowCount({ scope: 'room', min: 1 })), {
    extra: { options: '-c default_transaction_isolation=serializable' },
  });
  await db.dataSource.query('INSERT INTO seat VALUES (1, 1), (2, 1)');
  await db.dataSource.transaction(async (manager) => {
    await manager.delete(seat, 1);
    const other = db.dataSource.transaction('READ COMMITTED', (second) => second.delete(seat, 2));
    expect(await mistakeOf(other)).toMatch(/^UNSUPPORTED_WRITE .* Use SERIALIZABLE for this transaction too\.$/);
  });
  expect(await rooms()).toEqual([1]);
});

test('the name of an applied rule does not depend on the time zone in which its where is spelt', async () => {
  const namesFor = async (moment) => {
    const row = entity('row', { room: optional('int'), at: optional('timestamptz') });
    const rules = { properties: { room: [IsUnique({ where: { at: MoreThan(moment) } })] } };
    await db.open([row], { applyToSchema: true, sources: [mapClass(row, rules)] });
    return db.column(`SELECT indexname FROM pg_indexes WHERE indexname LIKE 'UQ%'`);
  };
  const names = await namesFor(new Date(0));
  expect(names).toEqual([expect.stringMatching(/^UQ_row_room_/)]);
  expect(await namesFor('1970-01-01T05:30:00.000+05:30')).toEqual(names);
});

describe('single writes do not deadlock', () => {
  /** Starts each write once the one before it waits, for the transaction or for another write. */
  async function queuedBehind(hold, ...writes) {
    const [open, observer, running] = [gate(), await connect(db.url), []];
    const holder = db.dataSource.transaction((manager) => hold(manager).then(open.pass));
    try {
      await open.reached;
      for (const write of writes) await untilWaiting(observer, running.push(outcomesOf([write()])));
    } finally {
      open.open();
      await Promise.all([holder, observer.end()]);
    }
    return (await Promise.all(running)).flat();
  }
  const crossing = [() => seats().update(1, { room: 2 }), () => seats().update(3, { room: 1 })];

  test('where one rule runs at the write and another at the commit', async () => {
    await db.open(
      [seat],
      withRules(seat, RowCount({ scope: 'room', max: 9 }), RowCount({ scope: 'room', min: 1, groups: [Commit] })),
    );
    await db.dataSource.query('INSERT INTO seat VALUES (1, 1), (2, 1), (3, 2), (4, 2)');
    const hold = (manager) =>
      manager.insert(seat, [
        { id: 5, room: 1 },
        { id: 6, room: 2 },
      ]);
    expect(await queuedBehind(hold, ...crossing)).toEqual(['stored', 'stored']);
    expect(await rooms()).toEqual([2, 1, 1, 2, 1, 2]);
  });

  test('where a batch has spent its locks on unique values', async () => {
    await db.open([seat], {
      sources: [
        mapClass(seat, { constraints: [RowCount({ scope: 'room', max: 9 })], properties: { tag: [IsUnique()] } }),
      ],
    });
    const batch = Array.from({ length: 200 }, (_, at) => ({ id: at + 3, room: at + 1, tag: at }));
    const hold = (manager) => manager.insert(seat, { id: 1, room: 1 });
    const outcomes = await queuedBehind(
      hold,
      () => seats().insert({ id: 2, room: 1 }),
      () => seats().insert(batch),
    );
    expect([outcomes, await seats().count()]).toEqual([['stored', 'stored'], 202]);
  });

  test('where two rows change places under an exclusion constraint', async () => {
    await db.open([seat], withRules(seat, NoOverlap({ scope: 'room', from: 'id', to: 'tag' })));
    // The first index holds each writer back, between its row and its check of the constraint.
    await db.dataSource.query(`INSERT INTO seat VALUES (1, 1), (3, 2); CREATE EXTENSION IF NOT EXISTS btree_gist;
      CREATE OR REPLACE FUNCTION held(int) RETURNS int IMMUTABLE LANGUAGE plpgsql
        AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(7); RETURN $1; END';
      CREATE INDEX ON seat (held(room)); ALTER TABLE seat ADD EXCLUDE USING gist (room WITH =, int4range(id, tag) WITH &&)`);
    const hold = (manager) => manager.query('SELECT pg_advisory_xact_lock(7)');
    expect(await queuedBehind(hold, ...crossing)).toEqual(['NoOverlap', 'NoOverlap']);
    expect(await rooms()).toEqual([1, 2]);
  });
});
