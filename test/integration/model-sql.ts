import type { EntityManager } from 'typeorm';
import { TABLES } from './model-reference';
import type { Tables } from './model-reference';
import { MISSING_ID } from './model-values';

/** What is stored, as SQL alone sees it. */

export const SEED = `
  TRUNCATE ${TABLES.map((table) => `tracker_${table}`)} RESTART IDENTITY CASCADE;
  INSERT INTO tracker_companies (name) VALUES ('Acme'), ('Globex');
  INSERT INTO tracker_users (company_id, email, name, password_hash)
    VALUES (1, 'a@x.test', 'A', 'scrypt$'), (1, 'b@x.test', 'B', 'scrypt$'), (2, 'c@x.test', 'C', 'scrypt$');
  INSERT INTO tracker_projects (company_id, owner_id, name, archived, deleted_at)
    VALUES (1, 1, 'a', true, now()), (1, 1, 'a', false, NULL), (1, 1, 'b', true, now()), (2, 3, 'a', true, NULL);
  INSERT INTO tracker_tickets (company_id, project_id, assignee_id, title, status, estimated_hours, remaining_hours)
    VALUES (1, 2, 2, 'a', 'open', 4, 2), (2, 4, NULL, 'b', 'closed', 3, 3);
  INSERT INTO tracker_gateways (company_id, address) VALUES (1, '10.0.0.1')`;

const isStranger = (user: string) => `(SELECT company_id FROM tracker_users WHERE id = t.${user}) <> t.company_id`;
const OCTET = '(25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)';

/** Each rule that the schema does not hold by itself, as the condition of a row that breaks it. */
const BREACHES = {
  companies: { 'blank name': `name !~ '\\S'` },
  users: {
    'blank name': `name !~ '\\S'`,
    'bad email': `email !~ '^\\w+@\\w+\\.\\w+$'`,
    'no hash': `password_hash NOT LIKE 'scrypt$%'`,
  },
  projects: { 'blank name': `name !~ '\\S'`, 'owner of another company': isStranger('owner_id') },
  tickets: {
    'blank title': `title !~ '\\S'`,
    'hours out of range': 'remaining_hours NOT BETWEEN 0 AND estimated_hours',
    'assignee of another company': isStranger('assignee_id'),
    'project of another company': '(SELECT company_id FROM tracker_projects WHERE id = t.project_id) <> t.company_id',
  },
  gateways: { 'bad address': `address !~ '^(${OCTET}\\.){3}${OCTET}$'` },
};

export async function brokenRules(db: EntityManager): Promise<string[]> {
  const queries = TABLES.flatMap((table) =>
    Object.entries(BREACHES[table]).map(
      ([name, condition]) =>
        `SELECT '${table} ' || id || ': ${name}' AS breach FROM tracker_${table} t WHERE ${condition}`,
    ),
  );
  return (await db.query(queries.join(' UNION ALL '))).map(({ breach }) => breach);
}

/** Without the hashes and the rows that a policy hides, and with every time of deletion as 0. */
export async function readTables(db: EntityManager): Promise<Tables> {
  const lists = TABLES.map(
    (table) =>
      `'${table}', ARRAY(SELECT to_jsonb(t) - 'password_hash' FROM tracker_${table} t WHERE id <> ${MISSING_ID} ORDER BY id)`,
  );
  const [{ json }] = await db.query(`SELECT json_build_object(${lists})::text AS json`);
  const camelCased = json.replace(/_(\w)(?=\w*":)/g, (_, letter) => letter.toUpperCase());
  return JSON.parse(camelCased, (key, value) => (key === 'deletedAt' && value ? new Date(0) : value));
}
