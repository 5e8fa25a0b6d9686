import * as fs from 'node:fs';
import { join } from 'node:path';
import { useDatabase } from '../support/database';
import { query } from '../testing/support';
import { runNode, useTemporaryBuild } from '../support/temporary-build';

const build = useTemporaryBuild('example', 'migrations', 'ormconfig.ts', 'tsconfig.json');
const tsx = (url: string | undefined, ...args: string[]) => runNode(['--import', 'tsx', ...args], build.folder, url);
const start = (url?: string) => tsx(url, 'example/main.ts');
const column = async (url: string, sql: string) => (await query(url, sql)).map((row) => Object.values(row)[0]);

/** Runs the work while a file of the copy is edited. */
async function withEdit<T>(name: string, from: string, to: string, work: () => Promise<T>): Promise<T> {
  const file = join(build.folder, name);
  const original = fs.readFileSync(file, 'utf8');
  expect(original).toContain(from);
  fs.writeFileSync(file, original.replace(from, to));
  return work().finally(() => fs.writeFileSync(file, original));
}

describe('the main program', () => {
  test('starts its own PostgreSQL, and prints each violation with the groups that ran', async () => {
    const { status, stdout, stderr } = await start();
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    expect(stdout.split('\n').filter((line) => line.length > 80)).toEqual([]);
    const unwrapped = stdout.replace(/\s+/g, ' ');
    const wanted = [
      'PostgreSQL: embedded, and removed at the end',
      'accepted save a user for each company (groups: Create, Default)',
      'accepted save a new name, with no password (groups: Update, Default)',
      'refused delete the open ticket (groups: Remove)',
      'refused save no address (groups: Create, Required)',
      'refused save 10.0.0.256 (groups: Create, Required, Default, Format)',
      'refused save 10.0.0.1 again (groups: Create, Required, Default, Format, Database)',
      'email IsUnique is already taken',
      'tickets[0].title NotBlank must not be blank',
      'refused UPDATE tracker_tickets SET remaining_hours = -1 WHERE id = $1 new row for relation',
    ];
    expect(wanted.filter((words) => !unwrapped.includes(words))).toEqual([]);
  });

  describe('on a database that is in use', () => {
    const database = useDatabase();

    test('runs twice, keeps what is there, and stores no password', async () => {
      const { url } = database;
      await query(url, `CREATE TABLE users AS SELECT 'mine' AS note; CREATE TABLE migrations AS TABLE users`);
      expect(await start(url)).toMatchObject({ status: 0, stdout: expect.stringContaining('CreateTracker') });
      await query(url, `INSERT INTO tracker_gateways (company_id, address) VALUES (1, '10.0.0.3')`);
      const firstUsers = await query(url, 'SELECT * FROM tracker_users ORDER BY id');

      const second = await start(url);
      expect(second).toMatchObject({ status: 0, stdout: expect.stringContaining('Migrations: none to run') });
      expect(second.stdout).not.toContain(url);
      expect(await column(url, 'TABLE users UNION ALL TABLE migrations')).toEqual(['mine', 'mine']);
      expect(await query(url, 'SELECT * FROM tracker_users ORDER BY id LIMIT 2')).toEqual(firstUsers);
      expect(await column(url, 'SELECT address FROM tracker_gateways ORDER BY id')).toEqual([
        '10.0.0.1',
        '10.0.0.3',
        '10.0.0.4',
      ]);
      expect(await column(url, 'SELECT DISTINCT password_hash FROM tracker_users')).toEqual(
        Array(4).fill(expect.stringMatching(/^scrypt\$16384\$8\$1\$\S{24}\$\S{44}$/)),
      );
    });
  });

  describe('fails', () => {
    const database = useDatabase();

    test('if a write that it shows as refused is accepted', async () => {
      const result = await withEdit('example/entities/ticket.ts', '@NotBlank()', '', () => start(database.url));
      expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('tickets[0].title NotBlank') });
    });

    test('if raw SQL that it shows as refused is accepted', async () => {
      const result = await withEdit('example/tour.ts', 'remaining_hours = -1', 'remaining_hours = 0', () =>
        start(database.url),
      );
      expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('should have been refused for Min') });
    });

    test('if an accepted write stores nothing', async () => {
      const result = await withEdit('example/tour.ts', `name: 'Support'`, `name: 'Admin'`, () => start(database.url));
      expect(result).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('accepted, but no table has changed'),
      });
    });

    test('in one line if the database does not exist', async () => {
      const result = await start(database.url.replace(/(.*typeorm_constraints_\w+)/, '$1_gone'));
      expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(/^The example failed: .*_gone.*\n$/) });
    });
  });
});

describe(`TypeORM's command line`, () => {
  const database = useDatabase();
  const typeorm = (...args: string[]) =>
    tsx(database.url, 'node_modules/typeorm/cli.js', ...args, '-d', 'ormconfig.ts');
  const generate = () => typeorm('migration:generate', 'migrations/next', '--check');
  const tablesAndTypes = () =>
    column(
      database.url,
      `SELECT typname FROM pg_type WHERE typnamespace = 'public'::regnamespace AND typtype IN ('c', 'e') ORDER BY 1`,
    );

  test('runs the migrations, finds nothing more to change, and reverts them', async () => {
    expect(await generate()).toMatchObject({ status: 1, stdout: expect.stringContaining('CREATE TABLE') });
    expect(await typeorm('migration:run')).toMatchObject({ status: 0 });
    expect(await tablesAndTypes()).toContain('tracker_tickets');
    expect(await generate()).toMatchObject({ status: 0, stdout: expect.stringContaining('No changes') });

    for (let left = fs.readdirSync(join(build.folder, 'migrations')).length; left > 0; left--) {
      expect(await typeorm('migration:revert')).toMatchObject({ status: 0 });
    }
    expect(await tablesAndTypes()).toEqual(['tracker_migrations']);
  });
});
