import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DataSource } from 'typeorm';
import { installValidation } from 'typeorm-constraints';
import type { Validation } from 'typeorm-constraints';
import { trackerOptions } from '../../example/data-source-options';
import { Company, Ticket, User, entities } from '../../example/entities';
import { CreateTracker1797811200000 } from '../../migrations/1797811200000-create-tracker';
import { ApplyRules1798070400000 } from '../../migrations/1798070400000-apply-rules';
import { refused } from '../support/data-source';
import { useDatabase } from '../support/database';

const database = useDatabase();
let dataSource: DataSource;
let validation: Validation;

/** Gives the unusual but valid values of a format, where the cases of the JSON Schema Test Suite are at hand. */
function validOf(format: string, usual: string): string[] {
  const file = join(__dirname, `../../../shared/formats/${format}.json`);
  const cases = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).flatMap(({ tests }) => tests) : [];
  return [
    ...new Set([
      usual,
      ...cases.filter(({ valid, data }) => valid && typeof data === 'string').map(({ data }) => data),
    ]),
  ];
}

async function open(migrations: unknown[]) {
  await dataSource?.destroy();
  dataSource = new DataSource({ ...trackerOptions(database.url), migrations } as never);
  validation = installValidation(dataSource, { applyToSchema: true });
  await dataSource.initialize();
  await dataSource.runMigrations();
}

const TABLES = ['companies', 'users', 'projects', 'tickets', 'gateways'];
const allRows = () =>
  Promise.all(
    TABLES.map((name) =>
      dataSource.query(`SELECT to_jsonb(t) - 'parent_id' AS row FROM tracker_${name} t ORDER BY id`),
    ),
  );
const unvalidated = async () => (await validation.check()).map(({ entity, path, code }) => `${entity}.${path} ${code}`);

test('a database of the first release opens with all its rows, and they can be mended', async () => {
  await open([CreateTracker1797811200000]);
  try {
    // The first release took a zero-width space for a name, and a company without users. Raw SQL could store any hours.
    await dataSource.query(`INSERT INTO tracker_companies (name) VALUES ('Acme'), ('\u200b')`);
    await dataSource.query(
      `INSERT INTO tracker_users (company_id, email, name, password_hash) SELECT 1, unnest($1::text[]), 'A', ''`,
      [validOf('email', 'a@example.com')],
    );
    await dataSource.query(`INSERT INTO tracker_gateways (company_id, address) SELECT 1, unnest($1::text[])`, [
      validOf('ipv4', '10.0.0.1'),
    ]);
    await dataSource.query(`
      INSERT INTO tracker_projects (company_id, owner_id, name, deleted_at) VALUES (1, 1, 'Site', NULL), (1, 1, 'Site', now());
      INSERT INTO tracker_tickets (company_id, project_id, title, status, estimated_hours, remaining_hours)
        VALUES (1, 1, 'Fine', 'closed', 3, 2), (1, 1, 'Overdrawn', 'open', 3, -1)`);
    const before = await allRows();

    await open([CreateTracker1797811200000, ApplyRules1798070400000]);
    const { manager } = dataSource;
    expect(await allRows()).toEqual(before);
    expect((await dataSource.driver.createSchemaBuilder().log()).upQueries).toEqual([]);
    expect((await unvalidated()).sort()).toEqual([
      'Company.name UNVALIDATED_CONSTRAINT',
      'Ticket.remainingHours UNVALIDATED_CONSTRAINT',
    ]);
    const broken = [];
    for (const entity of entities) {
      for await (const { id, violations } of validation.audit(entity, { onSkip: () => undefined }))
        broken.push(...violations.map(({ code }) => `${entity.name} ${id} ${code}`));
    }
    expect(broken).toEqual(['Company 2 NotBlank', 'Ticket 2 Min']);

    await expect(dataSource.query(`INSERT INTO tracker_companies (name) VALUES ('\u200b')`)).rejects.toMatchObject({
      code: '23514',
    });
    await manager.save((await manager.find(User)).map((user) => Object.assign(user, { name: 'B' })));
    expect(await refused(manager.update(Ticket, 2, { title: 'Still overdrawn' }))).toEqual(['remainingHours Min']);
    await manager.update(Ticket, 2, { remainingHours: 0 });
    await manager.update(Company, 2, { name: 'Globex' });
    for (const { fix } of await validation.check()) await dataSource.query(fix);
    expect(await unvalidated()).toEqual([]);
  } finally {
    await dataSource.destroy();
  }
});

test(`the migrations' checks are those that the rules give`, async () => {
  const definitions = () =>
    dataSource.query(
      `SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE conname ~ '^(CHK|FK|XCL)_' ORDER BY 1`,
    );
  const settings = { ...trackerOptions(database.url), dropSchema: true };
  const migrations = [CreateTracker1797811200000, ApplyRules1798070400000];
  const found = [];
  for (const how of [
    { migrations, migrationsRun: true },
    { migrations: [], synchronize: true },
  ]) {
    dataSource = new DataSource({ ...settings, ...how } as never);
    installValidation(dataSource, { applyToSchema: true });
    await dataSource.initialize();
    found.push(await definitions().finally(() => dataSource.destroy()));
  }
  expect(found[0]).toHaveLength(14);
  expect(found[0]).toEqual(found[1]);
});
