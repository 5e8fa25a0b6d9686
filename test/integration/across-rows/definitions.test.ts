import { join } from 'node:path';
import { Column, Entity, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import {
  Commit,
  Each,
  NoCycle,
  NoOverlap,
  NotNull,
  RowCount,
  composeConstraints,
  createValidator,
  loadMapping,
  mapClass,
} from 'typeorm-constraints';
import { de } from 'typeorm-constraints/locales';
import { refusal, refused, useHarness } from '../../support/data-source';
import { entity, mistakeOf, optional, withRules } from './support';

const db = useHarness();
const row = entity('row', {
  tenant: optional('int'),
  team: optional('int'),
  name: optional('text'),
  day: optional('date'),
  data: optional('json'),
});

test.each([
  [() => NoOverlap({ from: 'start' } as never), /needs two properties/],
  [() => NoOverlap({ from: 'start', to: 'start' }), /needs two properties/],
  [() => (RowCount as any)(), /needs "min", "max" or both/],
  [() => RowCount({ min: 3, max: 2 }), /"min" must not be greater/],
  [() => RowCount({ max: 1.5 }), /"max" must be a whole number/],
  [() => RowCount({ max: 1, scope: (() => ({})) as never }), /"scope" must be a list of properties/],
  [() => NoCycle({ scopes: ['tenant'] } as never), /Did you mean "scope"/],
])('bad options are refused at once (%#)', (create, message) => {
  expect(create).toThrow(message);
});

test.each([
  [{ constraints: [RowCount({ scope: 'taem', max: 1 })] }, /^UNKNOWN_PROPERTY .*Did you mean "team"/],
  [{ constraints: [RowCount({ max: 1, beforeListeners: true })] }, /Remove "beforeListeners"/],
  [{ properties: { team: [Each([NoCycle()])] } }, /^WRONG_PLACE/],
  [{ properties: { id: [NoCycle()] } }, /^WRONG_PLACE .*which column of the primary key/],
  [
    { properties: { team: [composeConstraints({ code: 'Either', mode: 'any', of: [NoCycle(), NotNull()] })()] } },
    /^WRONG_PLACE/,
  ],
  [{ constraints: [RowCount({ scope: 'data', max: 1 })] }, /^INCOMPARABLE_COLUMN/],
  [
    { constraints: [NoOverlap({ from: 'day', to: 'team' })] },
    /^INCOMPARABLE_COLUMN .*same type of date, time or number/,
  ],
  [{ properties: { name: [NoCycle()] } }, /^INCOMPARABLE_COLUMN .*"name", of type text, with "id"/],
  [{ constraints: [RowCount({ where: { team: 2 ** 40 }, max: 1 })] }, /^INVALID_PARAMETER .*cannot hold/],
])('a rule that cannot be enforced stops the write (%#)', async (rules, message) => {
  const write = async () => (await db.open([row], { sources: [mapClass(row, rules)] })).manager.insert(row, {});
  expect(await mistakeOf(write())).toMatch(message);
});

test('a scope that is stored differently each time is refused', async () => {
  let nonce = 0;
  const transformer = { to: (value) => `${nonce++}:${value}`, from: (text) => text };
  const secret = entity('secret', { owner: { type: 'text', transformer } });
  const { manager } = await db.open([secret], withRules(secret, RowCount({ scope: 'owner', max: 1 })));
  expect(await mistakeOf(manager.save(secret, { owner: 'ada' }))).toMatch(/^INCOMPARABLE_COLUMN/);
  expect(await manager.count(secret)).toBe(0);
});

test('NoCycle on a relation to another entity is refused', async () => {
  @Entity()
  class Owner {
    @PrimaryGeneratedColumn() id;
  }
  @Entity()
  class Pet {
    @PrimaryGeneratedColumn() id;
    @ManyToOne(() => Owner) @NoCycle() owner;
  }
  expect(await mistakeOf(db.open([Owner, Pet]))).toMatch(/^WRONG_PLACE .*from Pet to itself/);
});

test('a rule of an embedded holds, and is reported inside it', async () => {
  @NoOverlap({ from: 'from', to: 'to', scope: 'room' })
  class Period {
    @Column('int') from;
    @Column('int') to;
  }
  @Entity('stay')
  class Stay {
    @PrimaryGeneratedColumn() id;
    @Column('int') room;
    @Column(() => Period) period;
  }
  const stays = (await db.open([Stay])).getRepository<any>(Stay);
  await stays.save({ room: 1, period: { from: 1, to: 5 } });
  for (const { fix } of [{ fix: 'SELECT' }, ...(await db.validation.check())]) {
    await db.dataSource.query(fix.split('; then')[0]);
    expect(await refused(stays.save({ room: 1, period: { from: 4, to: 6 } }))).toEqual(['period.from NoOverlap']);
  }
  expect(await stays.count()).toBe(1);
});

test('a message comes in the language of the installation', async () => {
  await db.open([row], { ...withRules(row, RowCount({ max: 0 })), messages: { de }, locale: 'de' });
  expect((await refusal(db.dataSource.manager.insert(row, {}))).violations[0].message).toBe(
    'darf nicht mehr als 0 Datensätze haben',
  );
});

test('a mapping file declares them, and describe shows their parameters', () => {
  class Car {}
  const source = loadMapping(join(__dirname, '../../sources/version-1-across-rows.json'), {
    classes: { Car },
    functions: { standard: () => 1 },
  });
  const { constraints, properties } = createValidator({ sources: [source] }).describe(Car);
  expect([...constraints, ...properties.successorId].map(({ code, params }) => [code, params])).toEqual([
    ['NoOverlap', { from: 'builtOn', to: 'soldOn', inclusive: true, scope: ['plate'] }],
    ['RowCount', { scope: ['region'], min: 1, max: 5 }],
    ['RowCount', {}],
    ['NoCycle', { scope: ['region'] }],
  ]);
});

describe('under row-level security', () => {
  const role = `across_rows_${process.pid}`;

  const team = entity('team');

  async function asTenant(scope, work, rules = withRules(row, RowCount({ scope, min: 1, max: 1 }))) {
    await db.open([row, team], rules);
    const runner = db.dataSource.createQueryRunner();
    await runner.startTransaction();
    try {
      await runner.query(`INSERT INTO team VALUES (1), (2); ALTER TABLE "row" ADD FOREIGN KEY (team) REFERENCES team ON DELETE CASCADE;
        INSERT INTO "row" (tenant, team) VALUES (1, 1), (2, 2); CREATE ROLE ${role};
        GRANT USAGE ON SCHEMA public TO ${role}; GRANT ALL ON "row", team, row_id_seq TO ${role};
        ALTER TABLE "row" ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON "row" USING (tenant = 1)`);
      await runner.query(`SET LOCAL ROLE ${role}`);
      await work(runner.manager);
    } finally {
      await runner.rollbackTransaction();
      await runner.release();
    }
  }

  test('a policy that hides a part of a scope is an error', () =>
    asTenant(['team'], async (manager) => {
      expect(await mistakeOf(manager.insert(row, { tenant: 1, team: 2 }))).toMatch(
        /^ROW_NOT_VISIBLE .*by "tenant". Add that to "scope"/,
      );
      expect(await manager.count(row)).toBe(1);
    }));

  test('at the commit, a parent that a policy hides is not taken to be gone', () =>
    asTenant(
      [],
      async (manager) => {
        await manager.query(`RESET ROLE; ALTER TABLE "row" DISABLE ROW LEVEL SECURITY; ALTER TABLE team ENABLE ROW LEVEL SECURITY;
        CREATE POLICY joined ON team USING (id = 1); SET LOCAL ROLE ${role}`);
        await manager.query('SAVEPOINT start');
        await manager.delete(row, 2);
        expect(await refused(db.validation.assertCommit(manager))).toEqual(['team RowCount']);
        await manager.query('ROLLBACK TO SAVEPOINT start');
        await manager.delete(row, 1);
        await manager.delete(team, 1);
        await db.validation.assertCommit(manager);
        expect(await manager.query('SELECT id FROM "row"')).toEqual([{ id: 2 }]);
      },
      withRules(row, RowCount({ scope: 'team', min: 1, groups: [Commit] })),
    ));

  test('a row with no parent needs to see no other', () =>
    asTenant(
      [],
      async (manager) => {
        await manager.insert(row, { tenant: 1 });
        expect(await mistakeOf(manager.update(row, 1, { team: 2 }))).toMatch(/^ROW_NOT_VISIBLE /);
        await manager.update(row, 1, { team: null });
        expect(await manager.query('SELECT team FROM "row"')).toEqual([{ team: null }, { team: null }]);
      },
      { sources: [mapClass(row, { properties: { team: [NoCycle()] } })] },
    ));

  test('a delete that may reach hidden rows is an error', () =>
    asTenant(['tenant'], async (manager) => {
      expect(await mistakeOf(manager.delete(team, 2))).toMatch(/^ROW_NOT_VISIBLE .*a delete from "team" reaches/);
      expect(await manager.count(team)).toBe(2);
    }));

  test('a policy on a column of the scope hides nothing that counts', () =>
    asTenant(['tenant', 'team'], async (manager) => {
      await manager.insert(row, { tenant: 1, team: 2 });
      expect(await refused(manager.insert(row, { tenant: 1, team: 1 }))).toEqual(['tenant RowCount']);
      expect(await manager.count(row)).toBe(2);
    }));
});
