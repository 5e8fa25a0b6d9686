import { randomBytes } from 'node:crypto';
import { DataSource } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { trackerOptions } from '../../example/data-source-options';
import { TABLES } from './model-reference';
import { SEED } from './model-sql';
import { MISSING_ID } from './model-values';

/** Where the model's writes go, and who makes them. */
export interface Tenant {
  readonly seed: string;
  /** Runs work that is outside any transaction. */
  connect<T>(work: (db: EntityManager) => Promise<T>): Promise<T>;
  /** Runs one write with the application's rights. The checks around it keep those of the owner. */
  asApplication(db: EntityManager, write: () => Promise<unknown>): Promise<unknown>;
}

export const plainTenant = (dataSource: DataSource): Tenant => ({
  seed: SEED,
  connect: (work) => work(dataSource.manager),
  asApplication: (_db, write) => write(),
});

const SCHEMAS = ['north', 'south'];
const ALL = TABLES.map((table) => `tracker_${table}`);

/** A foreign key accepts these rows, but the policies hide them, so the model takes them to be missing. */
const HIDDEN_ROWS = `
  INSERT INTO tracker_companies (id, name) VALUES (${MISSING_ID}, 'Hidden');
  INSERT INTO tracker_users (id, company_id, email, name, password_hash)
    VALUES (${MISSING_ID}, ${MISSING_ID}, 'hidden@x.test', 'H', 'scrypt$');
  INSERT INTO tracker_projects (id, company_id, owner_id, name) VALUES (${MISSING_ID}, ${MISSING_ID}, ${MISSING_ID}, 'h')`;

/** A rule across rows refuses to run under a policy that could hide a part of its scope. */
const POLICIES = { tracker_tickets: 'true', tracker_users: `company_id <> ${MISSING_ID}` };
const visibleIn = (table: string) => POLICIES[table] ?? `id <> ${MISSING_ID}`;

/** The role can neither read nor change a password's hash, and can create no temporary table. */
const restrictions = (schema: string, role: string) => `
  GRANT USAGE ON SCHEMA ${schema} TO ${role};
  GRANT INSERT, DELETE ON ${ALL} TO ${role};
  GRANT SELECT, UPDATE ON ${ALL.filter((table) => table !== 'tracker_users')} TO ${role};
  GRANT SELECT (id, company_id, email, name), UPDATE (company_id, email, name) ON tracker_users TO ${role};
  ${ALL.map(
    (table) =>
      `ALTER TABLE ${table} ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON ${table} USING (${visibleIn(table)});`,
  ).join('')}`;

/** Two schemas that `search_path` chooses between, on the connections of one pool, for a role under row-level security. */
export async function createTenants(dataSource: DataSource, url: string) {
  const role = `model_${randomBytes(6).toString('hex')}`;
  const [{ name }] = await dataSource.query('SELECT quote_ident(current_database()) AS name');
  await dataSource.query(
    `CREATE ROLE ${role}; GRANT ${role} TO CURRENT_USER; REVOKE TEMPORARY ON DATABASE ${name} FROM PUBLIC`,
  );
  for (const schema of SCHEMAS) {
    await dataSource.query(`CREATE SCHEMA ${schema}`);
    const owner = new DataSource({ ...trackerOptions(url), extra: { options: `-c search_path=${schema}` } });
    await (await owner.initialize()).runMigrations();
    await owner.query(restrictions(schema, role));
    await owner.destroy();
  }
  // What is known of one tenant's table must not be taken to hold for the other's.
  await dataSource.query('DROP INDEX south.tracker_users_email_key');

  const tenants = SCHEMAS.map((schema): Tenant => ({
    seed: `${SEED}; ${HIDDEN_ROWS}`,
    async connect(work) {
      const runner = dataSource.createQueryRunner();
      try {
        await runner.query(`SET search_path = ${schema}`);
        return await work(runner.manager);
      } finally {
        await runner.query('RESET search_path; RESET ROLE').finally(() => runner.release());
      }
    },
    async asApplication(db, write) {
      await db.query(`SET ROLE ${role}`);
      // In an aborted transaction this fails, and the rollback resets the role.
      return write().finally(() => db.query('RESET ROLE').catch(() => undefined));
    },
  }));
  return { tenants, drop: () => dataSource.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`) };
}
