import { randomBytes } from 'node:crypto';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { EntityManager } from 'typeorm';
import {
  Assert,
  Commit,
  Exists,
  Immutable,
  IsUnique,
  Max,
  Min,
  NotBlank,
  Remove,
  withValidation,
} from 'typeorm-constraints';
import { connect, outcomesOf, untilWaiting } from '../../support/barrier';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();
const ROLE = `clerk_${randomBytes(6).toString('hex')}`;
const ENTITIES = () => [Region, Ledger, Member];

@Entity('region')
class Region {
  @PrimaryColumn('int') id;
}

@Entity('ledger')
class Ledger {
  @PrimaryColumn('int') id;
  @Column('text', { default: 'north' }) org;
  @Column('int', { default: 0 }) @Min(0, { groups: [Commit] }) @Max(0, { groups: [Remove] }) amount;
  @Column('int', { nullable: true }) @Exists(() => Region) regionId;
}

@Entity('member')
@Assert((member: any) => member.visits <= member.quota, { uses: ['visits', 'quota'], path: 'visits' })
class Member {
  @PrimaryColumn('int') id;
  @Column('text', { nullable: true }) @IsUnique() @Immutable() handle;
  @Column('int', { default: 0 }) @Min(0) visits;
  @Column('int', { default: 9 }) quota;
  @Column('text', { select: false, default: 'x' }) @NotBlank() secret;
  @Column('text', { nullable: true }) biography;
}

async function administer(sql: string) {
  const client = await connect(db.url);
  await client.query(sql).finally(() => client.end());
}

beforeAll(() => administer(`CREATE ROLE ${ROLE}`));
afterAll(() => administer(`DROP OWNED BY ${ROLE}; DROP ROLE ${ROLE}`));
beforeEach(() => db.open(ENTITIES()));

const sql = (text: string) => db.dataSource.query(text.replaceAll('clerk', ROLE));
const secure = (table: string, ...policies: string[]) =>
  sql(`GRANT ALL ON region, ledger, member TO clerk; ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY;
    ${policies.map((policy, at) => `CREATE POLICY rule${at} ON ${table} ${policy};`).join(' ')}`);
const asClerk = <T>(work: (manager: EntityManager) => Promise<T>) =>
  db.dataSource.transaction(async (manager) => {
    await manager.query(`SET LOCAL ROLE ${ROLE}`);
    return work(manager);
  });
const inOrg = (manager: EntityManager, org: string) => manager.query(`SELECT set_config('my.org', $1, true)`, [org]);

describe('grants', () => {
  test('an append-only table refers to one that can only be read', async () => {
    await sql(
      'INSERT INTO region VALUES (1); GRANT SELECT ON region, ledger TO clerk; GRANT INSERT ON ledger TO clerk',
    );
    // The owner's rights are cached first.
    await db.dataSource.manager.insert(Ledger, { id: 1, regionId: 1 });
    await asClerk((manager) => manager.insert(Ledger, { id: 2, regionId: 1 }));
    expect(await refused(asClerk((manager) => manager.insert(Ledger, { id: 3, regionId: 2 })))).toEqual([
      'regionId Exists',
    ]);
    expect(await refused(asClerk((manager) => manager.insert(Ledger, { id: 4, amount: -1 })))).toEqual(['amount Min']);
    expect(await db.column('SELECT id FROM ledger ORDER BY id')).toEqual([1, 2]);
  });

  test('a role that may only insert cannot give SQL to a column with a rule', async () => {
    await sql('GRANT INSERT ON member TO clerk');
    const insert = (manager) =>
      manager.insert(Member, { id: 1, visits: () => '-1', quota: 1, secret: 's', biography: 'b' });
    await expect(asClerk(insert)).rejects.toMatchObject({ code: 'MISSING_GRANT' });
    expect(await db.column('SELECT id FROM member')).toEqual([]);
  });

  test('a role that may delete but not update is held to Remove rules', async () => {
    await sql('INSERT INTO ledger (id, amount) VALUES (1, 0), (2, 5); GRANT SELECT, DELETE ON ledger TO clerk');
    await asClerk((manager) => manager.delete(Ledger, 1));
    expect(await refused(asClerk((manager) => manager.delete(Ledger, 2)))).toEqual(['amount Max']);
    expect(await db.column('SELECT id FROM ledger')).toEqual([2]);
  });

  test('a column that no rule reads is not selected', async () => {
    await sql('INSERT INTO member (id) VALUES (1)');
    const sent = await db.sentBy(() => db.dataSource.manager.update(Member, 1, { visits: 1 }));
    expect(sent.join()).toContain('"quota"');
    expect(sent.join()).not.toContain('biography');
  });

  test('a column that the role may not read stops only the rules that need it', async () => {
    await sql(`INSERT INTO member (id) VALUES (1);
      GRANT SELECT (id, handle, visits, quota, biography), UPDATE ON member TO clerk`);
    await asClerk((manager) => manager.save(Member, { id: 1, visits: 1 }));
    await asClerk((manager) => manager.update(Member, 1, { visits: 2, secret: 'new' }));
    await sql('REVOKE SELECT (quota) ON member FROM clerk');
    await expect(asClerk((manager) => manager.update(Member, 1, { visits: 99 }))).rejects.toMatchObject({
      code: 'MISSING_GRANT',
      message: expect.stringContaining('"quota"'),
    });
    expect(await db.column('SELECT visits FROM member')).toEqual([2]);
  });

  test('an index or a foreign key enforces a rule that the role may not look up', async () => {
    await sql(
      'INSERT INTO region VALUES (1); GRANT INSERT, SELECT (id, visits, quota, secret) ON member TO clerk; GRANT ALL ON ledger TO clerk',
    );
    const join = (id: number) => asClerk((manager) => manager.insert(Member, { id, handle: 'ann' }));
    const book = (id: number) => asClerk((manager) => manager.insert(Ledger, { id, regionId: id }));
    await expect(join(1)).rejects.toMatchObject({ code: 'MISSING_GRANT' });
    await expect(book(1)).rejects.toMatchObject({ code: 'MISSING_GRANT' });
    await sql(
      'CREATE UNIQUE INDEX ON member (handle); ALTER TABLE ledger ADD FOREIGN KEY ("regionId") REFERENCES region',
    );
    await join(1);
    await book(1);
    expect(await refused(join(2))).toEqual(['handle IsUnique']);
    expect(await refused(book(2))).toEqual(['regionId Exists']);
    expect(await db.column('SELECT id FROM member UNION ALL SELECT id FROM ledger')).toEqual([1, 1]);
  });

  test('check names the guarantees that are weaker for its role', async () => {
    await sql('GRANT SELECT ON region TO clerk; GRANT SELECT, INSERT, DELETE ON ledger TO clerk');
    const weaker = async () =>
      (await db.validation.check()).flatMap(({ code, entity, path }) =>
        code === 'NO_ROW_LOCK' ? `${entity}.${path}` : [],
      );
    expect(await weaker()).toEqual([]);
    await db.open(ENTITIES(), {}, { dropSchema: false, synchronize: false, extra: { options: `-c role=${ROLE}` } });
    expect(await weaker()).toEqual(['Ledger.regionId', 'Ledger.']);
  });
});

describe('row-level security', () => {
  test('a row that can be deleted but not updated is validated', async () => {
    await sql('INSERT INTO ledger (id, amount) VALUES (1, 0), (2, 5)');
    await secure('ledger', 'FOR SELECT USING (true)', 'FOR DELETE USING (true)');
    expect(await refused(asClerk((manager) => manager.remove(Ledger, { id: 2 })))).toEqual(['amount Max']);
    expect(await refused(asClerk((manager) => manager.delete(Ledger, [1, 2])))).toEqual(['amount Max']);
    await asClerk((manager) => manager.delete(Ledger, 1));
    expect(await db.column('SELECT id FROM ledger')).toEqual([2]);
  });

  test('Exists finds a row that it cannot lock, and still locks one that it can', async () => {
    await sql('INSERT INTO region VALUES (1), (2)');
    await secure('region', 'FOR SELECT USING (true)', 'FOR UPDATE USING (id = 1)');
    await asClerk((manager) =>
      manager.insert(Ledger, [
        { id: 1, regionId: 1 },
        { id: 2, regionId: 2 },
      ]),
    );
    const other = await connect(db.url);
    try {
      await other.query('BEGIN; DELETE FROM region WHERE id = 1');
      const outcome = outcomesOf([asClerk((manager) => manager.insert(Ledger, { id: 3, regionId: 1 }))]);
      await untilWaiting(other, 1);
      await other.query('COMMIT');
      expect(await outcome).toEqual(['Exists']);
    } finally {
      await other.end();
    }
    expect(await db.column('SELECT id FROM ledger ORDER BY id')).toEqual([1, 2]);
  });

  test('a delete with no condition is refused where it could reach hidden rows', async () => {
    await sql('INSERT INTO ledger (id, amount) VALUES (1, 0), (2, 5)');
    await secure('ledger', 'FOR SELECT USING (id = 1)', 'FOR DELETE USING (true)');
    const deleteAll = asClerk((manager) => manager.createQueryBuilder().delete().from(Ledger).execute());
    await expect(deleteAll).rejects.toMatchObject({ code: 'ROW_NOT_VISIBLE' });
    expect(await db.column('SELECT id FROM ledger ORDER BY id')).toEqual([1, 2]);
  });

  test('Commit rules see each row under the setting that it was written with', async () => {
    await secure('ledger', `USING (org = current_setting('my.org', true))`);
    const book = (first: number) =>
      asClerk(async (manager) => {
        await inOrg(manager, 'north');
        await manager.insert(Ledger, [{ id: 1, amount: first }, { id: 3 }]);
        await manager.query('DELETE FROM ledger WHERE id = 3');
        await inOrg(manager, 'south');
        await manager.insert(Ledger, { id: 2, org: 'south' });
      });
    expect(await refused(book(-1))).toEqual(['amount Min']);
    await book(1);
    expect(await db.column('SELECT id FROM ledger ORDER BY id')).toEqual([1, 2]);
  });

  test('a row that is hidden for an unknown reason stops the commit, and a deleted one does not', async () => {
    await sql(`INSERT INTO region VALUES (1)`);
    await secure('ledger', 'USING (EXISTS (SELECT FROM region))');
    await asClerk(async (manager) => {
      await manager.insert(Ledger, { id: 1, amount: -1 });
      expect(await manager.delete(Ledger, 1)).toEqual({ raw: [], affected: 1 });
    });
    const hide = asClerk(async (manager) => {
      await manager.insert(Ledger, { id: 1, amount: -1 });
      await manager.query('DELETE FROM region');
    });
    await expect(hide).rejects.toMatchObject({ code: 'ROW_NOT_VISIBLE' });
    expect(await db.column('SELECT id FROM ledger')).toEqual([]);
  });

  test('check says that a policy can hide a duplicate from an IsUnique with no index', async () => {
    await secure('member', 'USING (id < 10)');
    const finding = (await db.validation.check()).find(({ path }) => path === 'handle');
    expect(finding).toMatchObject({ code: 'MISSING_INDEX', message: expect.stringContaining('policy hides') });
  });
});

test('a foreign key is not trusted on a connection that fires no triggers', async () => {
  await sql('INSERT INTO region VALUES (1); ALTER TABLE ledger ADD FOREIGN KEY ("regionId") REFERENCES region');
  const runner = db.dataSource.createQueryRunner();
  const write = (id, regionId) =>
    withValidation({ groups: { commit: [] } }, () => runner.manager.insert(Ledger, { id, regionId }));
  try {
    await write(1, 1);
    await runner.query('SET session_replication_role = replica');
    expect(await refused(write(2, 9))).toEqual(['regionId Exists']);
  } finally {
    await runner.query('RESET session_replication_role');
    await runner.release();
  }
  expect(await db.column('SELECT id FROM ledger')).toEqual([1]);
});
