import { spawn } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Client } from 'pg';
import { ROOT, buildPackage } from '../support/build';
import { useDatabase } from '../support/database';

function link(folder: string, packages: string[]): void {
  for (const name of packages) {
    const path = join(folder, 'node_modules', name);
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), path, 'junction');
  }
}

/** The package, built and installed in a folder outside the checkout, where each project has only its own compilers. */
export function useCommandLine() {
  const database = useDatabase();
  let home: string;
  const installed = () => join(home, 'node_modules', 'typeorm-constraints');

  beforeAll(() => {
    home = realpathSync(mkdtempSync(join(tmpdir(), 'typeorm-constraints-cli-')));
    buildPackage(installed());
    link(home, ['typeorm', 'pg', 'jsonc-parser']);
  });
  afterAll(() => rmSync(home, { recursive: true, force: true }));

  async function sql(text: string) {
    const client = new Client(database.url);
    await client.connect();
    try {
      return (await client.query(text)).rows;
    } finally {
      await client.end();
    }
  }
  beforeEach(() => sql('DROP SCHEMA public CASCADE; CREATE SCHEMA public'));

  function project(files: Record<string, string | object>, packages: string[] = []) {
    const folder = mkdtempSync(join(home, 'project-'));
    const write = (name: string, content: string | object) => {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(
        join(folder, name),
        typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
      );
    };
    for (const [name, content] of Object.entries({ 'package.json': {}, ...files })) write(name, content);
    link(folder, packages);

    /** @param prepare gets the process before its output is read */
    const node = (args: string[], env = {}, prepare = (_child): unknown => undefined) =>
      new Promise<{ status: number; stdout: string; stderr: string }>((resolve, reject) => {
        const environment = { PATH: process.env.PATH, DATABASE_URL: database.url, ...env };
        const child = spawn(process.execPath, args, { cwd: folder, env: environment });
        const text = { stdout: '', stderr: '' };
        prepare(child);
        for (const name of ['stdout', 'stderr'])
          child[name].setEncoding('utf8').on('data', (chunk) => (text[name] += chunk));
        child.on('error', reject).on('close', (status) => resolve({ status, ...text }));
      });
    return {
      folder,
      write,
      run: (line: string, env?, prepare?) =>
        node([join(installed(), 'dist/cli/main.js'), ...line.split(' ').filter(Boolean)], env, prepare),
      typeorm: (line: string) => node([join(ROOT, 'node_modules/typeorm/cli.js'), ...line.split(' ')]),
      installOwnCopy: () => cpSync(installed(), join(folder, 'node_modules/typeorm-constraints'), { recursive: true }),
    };
  }

  return { project, sql, database };
}

/** A CommonJS data source with the entity `Tag`, whose `name` has these rules. */
export const tagSource = ({
  rules = 'IsUnique(), NotBlank()',
  options = '',
  entity = '',
  end = 'module.exports = dataSource;',
} = {}) => `
  const { Column, DataSource, Entity, ForeignKey, Index, PrimaryColumn } = require('typeorm');
  const { Exists, IsUnique, NotBlank, Size, installValidation } = require('typeorm-constraints');
  class Tag {}
  PrimaryColumn('int')(Tag.prototype, 'id');
  Column('varchar', { length: 20 })(Tag.prototype, 'name');
  for (const rule of [${rules}]) rule(Tag.prototype, 'name');
  Entity('tag')(Tag);
  ${entity}
  const dataSource = new DataSource({ type: 'postgres', url: process.env.DATABASE_URL, entities: [Tag], ${options} });
  ${end}`;

export const TAG_TABLE = 'CREATE TABLE tag (id int PRIMARY KEY, name varchar(20) NOT NULL)';
