import { spawn } from 'node:child_process';
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { de } from 'typeorm-constraints/locales';
import { useTemporaryBuild } from '../support/temporary-build';
import { raceAt } from '../support/barrier';
import { chromiumPath, launchChromium } from '../support/chromium';
import { useDatabase } from '../support/database';
import { query } from '../testing/support';
import { send } from './support';

const build = useTemporaryBuild('example', 'migrations', 'tsconfig.json');
const children: ChildProcess[] = [];
afterAll(() => children.forEach((child) => child.kill('SIGKILL')));

/** Runs the server as `npm run serve` does: under tsx, without decorator metadata. */
async function serve(variables: object) {
  const env = { ...process.env, DATABASE_URL: undefined, PORT: '0', ...variables };
  const child = spawn(process.execPath, ['--import', 'tsx', 'example/server/main.ts'], { cwd: build.folder, env });
  children.push(child);
  const ended = Promise.all([once(child, 'close'), text(child.stderr)]).then(([[status], stderr]) => ({
    status,
    stderr,
  }));
  let url: string | undefined;
  for await (const line of createInterface(child.stdout)) {
    if ((url = /^Listening on (.*)/.exec(line)?.[1])) break;
  }
  child.stdout.resume();
  return { url, child, ended };
}

describe('the tracker', () => {
  const database = useDatabase();
  let server: Awaited<ReturnType<typeof serve>>;
  const call = (route: string, body?: unknown, headers?: object) => send(server.url, route, body, headers);
  const errors = async (route: string, body?: unknown) => (await call(route, body)).errors;
  const rows = (sql: string) => query(database.url, sql);
  const user = (email: string) => ({
    name: 'A',
    email,
    password: 'correct horse',
    passwordConfirmation: 'correct horse',
  });

  async function create(path: string, body: unknown) {
    const answer = await call(`POST ${path}`, body);
    expect(answer).toMatchObject({ status: 201 });
    return answer.body;
  }

  /** A new company with a user, a project and a closed ticket. */
  async function tenant() {
    const { id } = await create('/companies', { name: 'Acme' });
    const at = `/companies/${id}`;
    const owner = await create(`${at}/users`, user(`owner@c${id}.example`));
    const tickets = [{ title: 'First', status: 'closed', estimatedHours: 3 }];
    const project = await create(`${at}/projects`, { name: 'Site', ownerId: owner.id, tickets });
    return { id, at, owner, project, ticket: `${at}/tickets/${project.tickets[0].id}` };
  }

  beforeAll(async () => {
    server = await serve({ DATABASE_URL: database.url });
    if (!server.url) throw new Error((await server.ended).stderr);
  });
  afterAll(async () => {
    server.child.kill('SIGTERM');
    expect(await server.ended).toEqual({ status: 0, stderr: '' });
  });

  test('listens on loopback, and a second server on its port fails in one line', async () => {
    expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    const second = await serve({ DATABASE_URL: database.url, PORT: new URL(server.url).port });
    expect(await second.ended).toEqual({ status: 1, stderr: expect.stringMatching(/The server failed: .*EADDRINUSE/) });
  });

  test('documents its rules', async () => {
    const { paths, components } = (await call('GET /openapi.json')).body;
    expect(components.schemas.NewTicket).toMatchObject({
      required: expect.arrayContaining(['title', 'projectId']),
      properties: { status: { enum: ['open', 'closed'], default: 'open' } },
    });
    expect(paths['/companies/{companyId}/tickets'].post.responses).toHaveProperty('422');
  });

  (chromiumPath ? test : test.skip)('answers / with Swagger UI, which needs no network and can write', async () => {
    const browser = await launchChromium();
    try {
      const page = await browser.newPage();
      const elsewhere: string[] = [];
      await page.route(
        (url) => url.origin !== server.url,
        (route) => (elsewhere.push(route.request().url()), route.abort()),
      );
      await page.goto(server.url);
      await page.locator('.opblock-summary-path[data-path="/companies"]').click();
      async function execute(name: string) {
        await page.locator('textarea').fill(JSON.stringify({ name }));
        const answered = page.waitForResponse(`${server.url}/companies`);
        await page.getByRole('button', { name: 'Execute' }).click();
        return (await answered).status();
      }
      const count = async () => (await rows('SELECT 1 FROM tracker_companies')).length;
      const before = await count();
      expect([await execute('Acme'), await execute('x'.repeat(101))]).toEqual([201, 422]);
      await page.locator('.live-responses-table').getByText('#/name').waitFor();
      expect(await count()).toBe(before + 1);
      expect(elsewhere).toEqual([]);
    } finally {
      await browser.close();
    }
  });

  test('stores only what a client may set, and answers with no password', async () => {
    const [mine, other] = [await tenant(), await tenant()];
    const extra = { id: other.owner.id, companyId: other.id, passwordHash: 'mine' };
    const created = await create(`${mine.at}/users`, { ...user('new@example.com'), ...extra });
    expect(created).toEqual({ id: other.owner.id + 1, companyId: mine.id, name: 'A', email: 'new@example.com' });
    expect(await rows(`SELECT email FROM tracker_users WHERE company_id = ${other.id}`)).toEqual([
      { email: other.owner.email },
    ]);
    expect(await rows(`SELECT 1 FROM tracker_users WHERE password_hash = 'mine'`)).toEqual([]);
  });

  test('answers alike for a DTO and a lost race, in the language that is asked for', async () => {
    const { at } = await tenant();
    const register = () => call(`POST ${at}/users`, user('race@example.com'), { 'accept-language': 'nl, de;q=0.8' });
    const answers = await raceAt(database.url, 'tracker_users', 2, () => Promise.all([register(), register()]));
    const [winner, loser] = answers.sort((a, b) => a.status - b.status);
    expect(winner.status).toBe(201);
    expect(loser).toMatchObject({ status: 422, type: 'application/problem+json; charset=utf-8' });
    expect(loser.body).toEqual({
      type: 'about:blank',
      title: 'Unprocessable Content',
      status: 422,
      detail: 'The data is not valid.',
      errors: [{ pointer: '#/email', code: 'IsUnique', detail: de.IsUnique }],
    });
    expect(await register()).toEqual(loser);
    expect(await rows(`SELECT 1 FROM tracker_users WHERE email = 'race@example.com'`)).toHaveLength(1);
  });

  test('answers alike for a save and a lost race', async () => {
    const { id, at, owner } = await tenant();
    const add = () => call(`POST ${at}/projects`, { name: 'Shop', ownerId: owner.id });
    const answers = await raceAt(database.url, 'tracker_projects', 2, () => Promise.all([add(), add()]));
    const [winner, loser] = answers.sort((a, b) => a.status - b.status);
    expect([winner.status, loser.errors]).toEqual([201, ['#/name IsUnique']]);
    expect(await add()).toEqual(loser);
    expect(await rows(`SELECT 1 FROM tracker_projects WHERE company_id = ${id} AND name = 'Shop'`)).toHaveLength(1);
  });

  test('validates a ticket by the company of its route, while two tenants overlap', async () => {
    const [a, b] = [await tenant(), await tenant()];
    const ticket = { title: 'Whose', projectId: a.project.id, assigneeId: a.owner.id };
    expect(await Promise.all([a, b].map(({ at }) => errors(`POST ${at}/tickets`, ticket)))).toEqual([
      undefined,
      ['#/assigneeId Exists', '#/projectId Exists'],
    ]);
    expect(await rows(`SELECT company_id FROM tracker_tickets WHERE title = 'Whose'`)).toEqual([{ company_id: a.id }]);
  });

  test('patches only what is sent, and validates it with the stored row', async () => {
    const { id, ticket } = await tenant();
    expect((await call(`PATCH ${ticket}`, {})).status).toBe(200);
    expect((await call(`PATCH ${ticket}`, { title: undefined, remainingHours: 2 })).status).toBe(200);
    expect(await errors(`PATCH ${ticket}`, { title: null })).toEqual(['#/title NotBlank']);
    expect(await errors(`PATCH ${ticket}`, { estimatedHours: 1 })).toEqual(['#/remainingHours WithinEstimate']);
    expect(await errors(`PATCH ${ticket}`)).toEqual(['# Valid']);
    expect(
      await rows(
        `SELECT title, status, estimated_hours, remaining_hours FROM tracker_tickets WHERE company_id = ${id}`,
      ),
    ).toEqual([{ title: 'First', status: 'closed', estimated_hours: 3, remaining_hours: 2 }]);
  });

  test('removes only a closed ticket', async () => {
    const { id, at, project, ticket } = await tenant();
    const open = await create(`${at}/tickets`, { title: 'Open', projectId: project.id });
    expect(await errors(`DELETE ${at}/tickets/${open.id}`)).toEqual(['#/status OneOf']);
    expect([(await call(`DELETE ${ticket}`)).status, (await call(`DELETE ${ticket}`)).status]).toEqual([204, 404]);
    expect(await rows(`SELECT title FROM tracker_tickets WHERE company_id = ${id}`)).toEqual([{ title: 'Open' }]);
  });

  test('points into nested objects and lists, from the pipe and from the save', async () => {
    const { id, at, owner } = await tenant();
    const project = (...tickets) => errors(`POST ${at}/projects`, { name: 'Nested', ownerId: owner.id, tickets });
    expect(await project(5, [], [[]], { title: '' })).toEqual([
      ...[0, 1, 2].map((at) => `#/tickets/${at} Valid`),
      '#/tickets/3/title NotBlank',
    ]);
    expect(await project({ title: 'a' }, { title: 'x'.repeat(201) })).toEqual(['#/tickets/1/title Size']);
    expect(await errors(`POST ${at}/gateways`, [{ address: '10.1.0.1' }, { address: 1 }])).toEqual([
      '#/1/address Type',
    ]);
    expect(await errors(`POST ${at}/gateways`, [{ address: '10.1.0.1' }, { address: '1' }])).toEqual([
      '#/1/address IpAddress',
    ]);
    expect(
      await rows(
        `SELECT name FROM tracker_projects WHERE company_id = ${id} UNION ALL SELECT address FROM tracker_gateways`,
      ),
    ).toEqual([{ name: 'Site' }]);
  });

  test('reads numbers and booleans from the query and the path', async () => {
    const { at, owner, project } = await tenant();
    await create(`${at}/tickets`, { title: 'Second', projectId: project.id, assigneeId: owner.id });
    const titles = async (search) => (await call(`GET ${at}/tickets?${search}`)).body.map(({ title }) => title);
    expect(await Promise.all(['', 'limit=1', 'assigned=false', 'assigned=true'].map(titles))).toEqual([
      ['First', 'Second'],
      ['First'],
      ['First'],
      ['Second'],
    ]);
    expect(await errors(`GET ${at}/tickets?assigned=no&limit=0`)).toEqual(['#/assigned Type', '#/limit Range']);
    expect(await errors('GET /companies/x/tickets')).toEqual(['#/companyId Type']);
    expect(await errors('GET /companies/2147483648/tickets')).toEqual(['#/companyId Id']);
  });

  test('refuses a body that is too deep, malformed, or more than a column can hold', async () => {
    expect(await errors('POST /companies', `{"name":${'['.repeat(30_000)}${']'.repeat(30_000)}}`)).toEqual(['# Limit']);
    expect((await call('POST /companies', '{"name":')).status).toBe(400);
    expect(await errors('POST /companies', { name: 'a\0' })).toEqual(['#/name ColumnType']);
    expect(await rows(`SELECT 1 FROM tracker_companies WHERE name <> 'Acme'`)).toEqual([]);
  });
});

test.each(['SIGINT', 'SIGTERM'] as const)(
  'the server starts its own PostgreSQL, and removes it on %s',
  async (signal) => {
    const folder = fs.mkdtempSync(join(build.folder, '..', 'server-'));
    fs.chmodSync(folder, 0o1777);
    const leftovers = () => fs.readdirSync(folder).filter((name) => !name.startsWith('tsx-'));
    try {
      const { url, child, ended } = await serve({ TMPDIR: folder });
      expect((await send(url, 'POST /companies', { name: 'Acme' })).body).toEqual({ id: 1, name: 'Acme' });
      expect(leftovers()).not.toEqual([]);
      child.kill(signal);
      expect(await ended).toEqual({ status: 0, stderr: '' });
      expect(leftovers()).toEqual([]);
    } finally {
      fs.rmSync(folder, { recursive: true, force: true });
    }
  },
);

test('the server refuses a PORT that is no number', async () => {
  const { ended } = await serve({ PORT: 'http' });
  expect(await ended).toEqual({ status: 1, stderr: 'The server failed: PORT must be a number from 0 to 65535.\n' });
});
