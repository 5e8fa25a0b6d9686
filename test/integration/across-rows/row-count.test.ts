import {
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  In,
  Index,
  InsertQueryBuilder,
  ManyToOne,
  Not,
  OneToMany,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm';
import { Commit, RowCount, Warning, withValidation } from 'typeorm-constraints';
import { refusal, refused, useHarness } from '../../support/data-source';
import { auditOf, entity, mistakeOf, optional, withRules } from './support';

const db = useHarness();

@Entity('company')
class Company {
  @PrimaryGeneratedColumn() id;
}

@Entity('person')
class Person {
  @PrimaryGeneratedColumn() id;
  @ManyToOne(() => Company, { onDelete: 'CASCADE' }) company;
}

@Entity('team')
class Team {
  @PrimaryGeneratedColumn() id;
  @DeleteDateColumn() deletedAt;
  @OneToMany(() => Member, (member) => member.team, { cascade: true }) members;
}

@Entity('member')
@RowCount({ scope: ['team'], max: 3 })
@RowCount({ scope: ['team'], where: { role: 'admin' }, min: 1, path: 'role' })
class Member {
  @PrimaryGeneratedColumn() id;
  @Column('text', { unique: true }) name;
  @Column('text', { default: 'guest' }) role;
  @Column('text', { default: '' }) note;
  @Index() @Column('int', { nullable: true }) teamId;
  @ManyToOne(() => Team, (team) => team.members, { onDelete: 'CASCADE' }) team;
  @ManyToOne(() => Person, { onDelete: 'CASCADE' }) person;
  @DeleteDateColumn() deletedAt;
}

const repository = (target) => db.dataSource.getRepository<any>(target);
const members = () => repository(Member);
const builder = () => db.dataSource.createQueryBuilder();
const stored = () =>
  db.column(`SELECT concat_ws(' ', name, "teamId", role) FROM member WHERE "deletedAt" IS NULL ORDER BY id`);

describe('teams', () => {
  const START = ['ada 1 admin', 'bob 1 guest', 'cy 1 guest', 'dee 2 admin', 'eve 2 guest'];

  beforeEach(async () => {
    await db.open([Company, Person, Team, Member]);
    await db.dataSource.query(`
      INSERT INTO company VALUES (1); INSERT INTO person VALUES (1, 1), (2, NULL);
      INSERT INTO team SELECT FROM generate_series(1, 2);
      INSERT INTO member (name, "teamId", role, "personId", "deletedAt") VALUES ('ada', 1, 'admin', 1, NULL),
        ('bob', 1, 'guest', 2, NULL), ('cy', 1, 'guest', NULL, NULL), ('dee', 2, 'admin', NULL, NULL),
        ('eve', 2, 'guest', NULL, NULL), ('gone', 1, 'admin', NULL, now())`);
  });

  const fromSelect = () =>
    (builder().insert().into(Member, ['name', 'teamId']) as any).valuesFromSelect((select) =>
      select.select(`'new'`).addSelect('id').from('team', 'team').where('id = 1'),
    );

  const TOO_MANY = {
    save: () => members().save({ name: 'new', team: { id: 1 } }),
    'save with no transaction': () => members().save({ name: 'new', teamId: 1 }, { transaction: false }),
    'save of a stored row': () => members().save({ id: 5, teamId: 1 }),
    insert: () => members().insert({ name: 'new', teamId: 1 }),
    'insert of SQL': () => members().insert({ name: 'new', teamId: () => '2 - 1' }),
    ...('valuesFromSelect' in InsertQueryBuilder.prototype && {
      'insert from a select': () => fromSelect().execute(),
    }),
    update: () => members().update({ name: 'eve' }, { team: { id: 1 } }),
    decrement: () => members().decrement({ id: 5 }, 'teamId', 1),
    'upsert that inserts': () => members().upsert({ name: 'new', teamId: 1 }, ['name']),
    'upsert that updates': () => members().upsert({ name: 'eve', teamId: 1 }, ['name']),
    restore: () => members().restore(6),
    recover: () => members().recover({ id: 6 }),
    'relation set': () => builder().relation(Member, 'team').of(5).set(1),
    'relation add': () => builder().relation(Team, 'members').of(1).add(5),
  };

  const TOO_FEW = {
    save: () => members().save({ id: 1, role: 'guest' }),
    update: () => members().update({ teamId: In([1, 2]) }, { role: 'guest' }),
    'update to no team': () => members().update(1, { team: null }),
    'update of the key too': () => members().update(1, { id: 100, role: 'guest' }),
    'SQL value': () => members().update(1, { role: () => 'upper(role)' }),
    increment: () => members().increment({ id: 1 }, 'teamId', 1),
    upsert: () => members().upsert({ name: 'ada', role: 'guest' }, ['name']),
    delete: () => members().delete(1),
    'delete of all': () => builder().delete().from(Member).execute(),
    remove: () => members().remove({ id: 1 }),
    softDelete: () => members().softDelete(1),
    softRemove: () => members().softRemove({ id: 1 }),
    'relation remove': () => builder().relation(Team, 'members').of(1).remove(1),
    'delete of the person, by ON DELETE CASCADE': () => repository(Person).delete(1),
    'remove of the person': () => repository(Person).remove({ id: 1 }),
    'delete of the company, two keys away': () => repository(Company).delete(1),
  };

  test.each([
    ...Object.entries(TOO_MANY).map(([name, write]) => ['max', name, write, 'team RowCount'] as const),
    ...Object.entries(TOO_FEW).map(([name, write]) => ['min', name, write, 'role RowCount'] as const),
  ])('%s holds on %s', async (_limit, _name, write, expected) => {
    expect(await refused(write())).toEqual([expected]);
    expect(await stored()).toEqual(START);
  });

  test('a violation names its limit, and leaves a transaction usable', async () => {
    await db.dataSource.transaction(async (manager) => {
      const tooMany = await refusal(manager.save(Member, { name: 'new', teamId: 1 }));
      const tooFew = await refusal(manager.delete(Member, 1));
      expect(
        [tooMany, tooFew].map(({ violations: [each], transactionAborted }) => [each.message, transactionAborted]),
      ).toEqual([
        ['must not have more than 3 records', false],
        ['must keep at least 1 record', false],
      ]);
      await manager.insert(Member, { name: 'new', teamId: 2 });
    });
    expect(await stored()).toEqual([...START, 'new 2 guest']);
  });

  test('a batch is told which of its rows are too many', async () => {
    const rows = () => ['a', 'b', 'c'].map((name) => ({ name, teamId: 2 }));
    const expected = ['[1] team RowCount', '[2] team RowCount'];
    expect(await refused(members().insert(rows()))).toEqual(expected);
    expect(await refused(members().save(rows()))).toEqual(expected);
    expect(await refused(members().save(rows(), { chunk: 1 }))).toEqual(expected);
    expect(await stored()).toEqual(START);
  });

  test('a cascade is reported at the child, and an orphan at its collection', async () => {
    const four = ['a', 'b', 'c', 'd'].map((name) => ({ name }));
    expect(await refused(repository(Team).save({ members: four }))).toEqual(['members[3].team RowCount']);
    expect(await refused(repository(Team).save({ id: 2, members: [{ id: 5 }] }))).toEqual(['members.role RowCount']);
    expect([await stored(), await repository(Team).count()]).toEqual([START, 2]);
  });

  test.each([[{}], [{ chunk: 1 }]])(
    'one save hands a role over, and swaps members of a full team: %j',
    async (options) => {
      await members().save(
        [
          { id: 1, role: 'guest' },
          { id: 2, role: 'admin' },
        ],
        options,
      );
      await members().save(
        [
          { id: 5, teamId: 1 },
          { id: 3, teamId: 2 },
        ],
        options,
      );
      expect(await stored()).toEqual(['ada 1 guest', 'bob 1 admin', 'cy 2 guest', 'dee 2 admin', 'eve 1 guest']);
    },
  );

  test('addAndRemove is one write, which may replace the last admin', async () => {
    await members().insert([{ name: 'new', role: 'admin' }, { name: 'other' }]);
    const relation = () => builder().relation(Team, 'members').of(1);
    expect(await refused(relation().addAndRemove([8], [1]))).toEqual(['role RowCount']);
    await relation().addAndRemove([7], [1]);
    expect(await stored()).toEqual(['ada admin', ...START.slice(1), 'new 1 admin', 'other guest']);
  });

  test('a scope that is over or under can be edited and mended, but not made worse', async () => {
    await db.dataSource.query(`UPDATE member SET "teamId" = 1, role = 'guest'`);
    await members().update({ teamId: 1 }, { teamId: 1, note: 'kept' });
    await members().save([
      { id: 1, teamId: 2 },
      { name: 'new', teamId: 1 },
    ]);
    await members().delete(2);
    expect(await refused(members().insert({ name: 'more', teamId: 1 }))).toEqual(['team RowCount']);
    expect(await members().countBy({ teamId: 1 })).toBe(4);
  });

  test('min does not run for a team that the same write removes', async () => {
    await repository(Team).delete(1);
    await repository(Team).softRemove(
      await repository(Team).findOne({ where: { id: 2 }, relations: { members: true } }),
    );
    expect(await stored()).toEqual([]);
  });

  test('a cascade that takes only a guest goes through', async () => {
    expect((await repository(Person).delete(2)).affected).toBe(1);
    expect(await stored()).toEqual(START.toSpliced(1, 1));
  });

  test('rows with no team are in no scope', async () => {
    await members().insert(['a', 'b', 'c', 'd'].map((name) => ({ name })));
    expect(await members().count()).toBe(9);
  });

  test('a write that cannot move a count sends nothing more', async () => {
    await members().update(1, { note: 'warm' });
    expect(await db.sentBy(() => members().update(1, { note: 'hello' }))).toHaveLength(1);
  });

  test('the number of statements does not grow with the rows', async () => {
    await db.dataSource.query('INSERT INTO team SELECT FROM generate_series(1, 400)');
    const countFor = async (size) => {
      const rows = Array.from({ length: size }, (_, at) => ({ name: `${size} ${at}`, teamId: at + 3 }));
      const writes = [
        () => members().save(rows),
        () => members().update({ id: Not(In([1, 4])) }, { role: 'reader' }),
        () => members().delete({ role: 'reader' }),
      ];
      const counts = [];
      for (const write of writes) counts.push((await db.sentBy(write)).length);
      return counts;
    };
    expect(await countFor(400)).toEqual(await countFor(2));
  });

  test('validate tells what a save would meet, and writes nothing', async () => {
    const check = async (values) =>
      (await db.validation.validate(members().create(values))).map(({ path, code }) => `${path} ${code}`);
    expect(await check({ name: 'new', team: { id: 1 } })).toEqual(['team RowCount']);
    expect(await check({ name: 'new', teamId: 2 })).toEqual([]);
    expect(await check({ name: 'new', teamId: 'no number' })).toEqual([]);
    expect(await check({ id: 2, note: 'stays' })).toEqual([]);
    expect(await check({ id: 1, role: 'guest' })).toEqual(['role RowCount']);
    expect(await stored()).toEqual(START);
  });

  test('audit lists the rows of each scope that is over or under', async () => {
    await db.dataSource.query(`UPDATE member SET "teamId" = 1 WHERE name = 'dee'`);
    expect(await auditOf(db.validation, Member)).toEqual([
      ...[1, 2, 3, 4].map((id) => `${id} team must not have more than 3 records`),
      '5 role must keep at least 1 record',
    ]);
  });

  test.each(['REPEATABLE READ', 'SERIALIZABLE'] as const)(
    'under %s the write fails and names the fix',
    async (level) => {
      const write = db.dataSource.transaction(level, (manager) => manager.insert(Member, { name: 'new', teamId: 2 }));
      expect(await mistakeOf(write)).toMatch(/^UNSUPPORTED_WRITE .*Member: @RowCount .* Use READ COMMITTED/);
      expect(await stored()).toEqual(START);
    },
  );
});

describe('other declarations', () => {
  const seat = entity('seat', { room: optional('int'), kind: { type: 'text', default: 'plain' } });
  const seats = () => repository(seat);
  const rooms = () => db.column('SELECT room FROM seat ORDER BY id');

  test('a function gives the limit of each scope that grows, once, with the whole row', async () => {
    const asked = [];
    const max = async (row, ctx) => {
      asked.push([row.room, row.kind]);
      const [{ locks }] = await ctx.manager.query(
        `SELECT count(*)::int AS locks FROM pg_locks WHERE locktype = 'advisory' AND mode = 'ExclusiveLock' AND pid = pg_backend_pid()`,
      );
      expect(locks).toBeGreaterThan(0);
      return row.room * ctx.context.factor;
    };
    await db.open([seat], withRules(seat, RowCount({ scope: 'room', max })));
    const insert = (...list) =>
      withValidation({ context: { factor: 1 } }, () => seats().insert(list.map((room) => ({ room }))));
    await insert(1, 2, 2);
    expect(asked.sort()).toEqual([
      [1, 'plain'],
      [2, 'plain'],
    ]);
    expect((await refusal(insert(2))).violations[0].params).toEqual({ scope: ['room'], max: 2 });
    expect(await mistakeOf(withValidation({ context: {} }, () => seats().insert({ room: 3 })))).toMatch(
      /"max" that gave a negative number or NaN/,
    );
    expect(await rooms()).toEqual([1, 2, 2]);
  });

  test('with no scope it counts the table, and where takes operators', async () => {
    await db.open(
      [seat],
      withRules(seat, RowCount({ max: 3 }), RowCount({ where: { kind: Not('plain') }, max: 1, code: 'Special' })),
    );
    await seats().insert([{ kind: 'wide' }, { room: 1 }]);
    expect(await refused(seats().update({ room: 1 }, { kind: 'low' }))).toEqual(['Special']);
    expect(await refused(seats().insert([{ room: 2 }, { room: 3 }]))).toEqual(['[1] RowCount']);
    expect(await rooms()).toEqual([null, 1]);
  });

  test('when leaves a row out of the rule, but it still counts', async () => {
    await db.open([seat], withRules(seat, RowCount({ scope: 'room', max: 1, when: (row) => row.kind === 'plain' })));
    await seats().insert([
      { room: 1, kind: 'extra' },
      { room: 1, kind: 'extra' },
    ]);
    expect(await refused(seats().insert({ room: 1 }))).toEqual(['room RowCount']);
    expect(await rooms()).toEqual([1, 1]);
  });

  test('with the group Commit, only the state at the commit counts', async () => {
    await db.open([seat], withRules(seat, RowCount({ scope: 'room', min: 1, max: 1, groups: [Commit] })));
    await seats().insert([{ room: 1 }, { room: 2 }]);
    await db.dataSource.transaction(async (manager) => {
      await manager.delete(seat, { room: 1 });
      await withValidation({ context: {} }, () => manager.insert(seat, [{ room: 1 }, { room: 1 }]));
      await manager
        .transaction((inner) => inner.delete(seat, { room: 2 }).then(() => Promise.reject(new Error())))
        .catch(() => undefined);
      expect(await refused(db.validation.assertCommit(manager))).toEqual(['room RowCount']);
      await manager.delete(seat, 4);
    });
    expect(await refused(db.dataSource.transaction((manager) => manager.delete(seat, { room: 2 })))).toEqual([
      'room RowCount',
    ]);
    expect(await refused(seats().save({ room: 2 }))).toEqual(['room RowCount']);
    expect(await rooms()).toEqual([2, 1]);
  });

  test.each([
    ['the group Warning', { groups: [Warning] }, {}],
    ['reportOnly', {}, { reportOnly: true }],
  ])('with %s it warns, even under REPEATABLE READ', async (_name, options, install) => {
    const warned = [];
    const onWarning = (violations) => warned.push(...violations.map(({ message }) => message));
    await db.open([seat], {
      ...withRules(seat, RowCount({ scope: 'room', min: 1, max: 1, ...options })),
      ...install,
      onWarning,
    });
    await db.dataSource.transaction('REPEATABLE READ', (manager) =>
      manager.save(seat, [{ room: 1 }, { room: 1 }, { room: 2 }]),
    );
    await seats().delete({ room: 2 });
    expect(warned).toEqual(['must not have more than 1 record', 'must keep at least 1 record']);
    expect(await rooms()).toEqual([1, 1]);
  });

  test('a trigger that moves a row is seen', async () => {
    await db.open([seat], withRules(seat, RowCount({ scope: 'room', max: 1 })));
    await seats().insert([{ room: 1 }, { room: 2 }]);
    await db.dataSource
      .query(`CREATE OR REPLACE FUNCTION move() RETURNS trigger AS 'BEGIN NEW.room = 1; RETURN NEW; END' LANGUAGE plpgsql;
      CREATE TRIGGER move BEFORE UPDATE ON seat FOR EACH ROW EXECUTE FUNCTION move()`);
    expect(await refused(seats().update(2, { kind: 'wide' }))).toEqual(['room RowCount']);
    expect(await rooms()).toEqual([1, 2]);
  });

  test('an update of more rows than a page is held to it', async () => {
    await db.open([seat], withRules(seat, RowCount({ scope: 'room', max: 1100 })));
    await db.dataSource.query('INSERT INTO seat (room) SELECT n % 2 FROM generate_series(1, 1200) n');
    expect(await refused(builder().update(seat).set({ room: 5 }).execute())).toEqual(['room RowCount']);
    await builder()
      .update(seat)
      .set({ room: () => '1 - room' })
      .execute();
    expect((await rooms()).slice(0, 2)).toEqual([0, 1]);
  });

  test('a rule of a child entity counts only its rows, whichever repository writes them', async () => {
    @Entity('pet')
    @TableInheritance({ column: { type: 'text', name: 'type' } })
    class Pet {
      @PrimaryGeneratedColumn() id;
      @Column('int') home;
    }
    @ChildEntity()
    @RowCount({ scope: 'home', min: 1, max: 1 })
    class Dog extends Pet {}
    @ChildEntity()
    class Cat extends Pet {}
    await db.open([Pet, Dog, Cat]);
    await repository(Dog).insert([{ home: 1 }, { home: 2 }]);
    await repository(Cat).insert([{ home: 1 }, { home: 1 }]);
    expect(await refused(repository(Pet).update(2, { home: 1 }))).toEqual(['home RowCount', 'home RowCount']);
    expect(await refused(repository(Pet).delete({ home: 1 }))).toEqual(['home RowCount']);
    await repository(Cat).delete({ home: 1 });
    expect(await db.column('SELECT home FROM pet ORDER BY id')).toEqual([1, 2]);
  });

  test('check names the missing index, and its repair is enough', async () => {
    await db.open([seat], withRules(seat, RowCount({ scope: 'room', max: 1 })));
    const [{ code, path, fix }, ...others] = await db.validation.check();
    expect([code, path, others]).toEqual(['MISSING_INDEX', 'room', []]);
    await db.dataSource.query(fix.split('; then')[0]);
    expect(await db.validation.check()).toEqual([]);
  });
});
