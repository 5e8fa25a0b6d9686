import { once } from 'node:events';
import { createServer } from 'node:net';
import type { AddressInfo } from 'node:net';
import { TAG_TABLE, tagSource, useCommandLine } from './support';

const { project, sql, database } = useCommandLine();

beforeEach(() => sql(TAG_TABLE));

function expectFinding({ status, stdout, stderr }) {
  expect({ status, stderr }).toEqual({ status: 1, stderr: '' });
  expect(JSON.parse(stdout)).toMatchObject([{ entity: 'Tag', path: 'name', code: 'MISSING_INDEX' }]);
}

function expectOneLine({ status, stdout, stderr }, problem) {
  expect({ status, stdout, stderr }).toEqual({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(/^typeorm-constraints: .+\n$/),
  });
  expect(stderr).toMatch(problem);
}

describe('TypeScript', () => {
  const files = (type, metadata) => ({
    'package.json': { type },
    'base.json': `{ // inherited\n "compilerOptions": { "experimentalDecorators": true, "emitDecoratorMetadata": ${metadata} } }`,
    'tsconfig.json': {
      extends: './base',
      compilerOptions: { module: 'nodenext', target: 'es2022', skipLibCheck: true, types: [] },
    },
    // The build for these tests has no declarations.
    'src/tag.ts': `
      import { Column, Entity, PrimaryColumn } from 'typeorm';
      // @ts-ignore
      import { IsUnique } from 'typeorm-constraints';
      @Entity('tag')
      export class Tag {
        @PrimaryColumn(${metadata ? '' : "'int'"}) id!: number;
        @Column(${metadata ? '' : "'varchar'"}) @IsUnique() name!: string;
      }`,
    'ormconfig.ts': `
      import { DataSource } from 'typeorm';
      import { Tag } from './src/tag.js';
      export default new DataSource({ type: 'postgres', url: ${JSON.stringify(database.url)}, entities: [Tag] });`,
  });

  it.each([
    ['ts-node tsx', 'commonjs', true],
    ['ts-node', 'module', false],
    ['tsx', 'commonjs', false],
    ['tsx', 'module', false],
    ['tsx typescript', 'commonjs', true],
    ['@swc/core tsx', 'commonjs', true],
    ['@swc/core', 'module', true],
  ])('loads with %s, as %s, with decorator metadata %s', async (packages, type, metadata) => {
    expectFinding(await project(files(type, metadata), packages.split(' ')).run('check -d ormconfig.ts --json'));
  });

  describe('with TypeScript 7, whose package exports only its version', () => {
    const native = () => ({
      ...files('commonjs', true),
      'node_modules/typescript/package.json': { name: 'typescript', version: '7.1.2' },
      'node_modules/typescript/index.js': `exports.version = '7.1.2';`,
    });

    it('loads with another compiler', async () => {
      expectFinding(await project(native(), ['@swc/core']).run('check -d ormconfig.ts --json'));
    });

    it('says what to install, even where ts-node is there', async () => {
      expectOneLine(await project(native(), ['ts-node']).run('check -d ormconfig.ts'), /Install @swc\/core or tsx/);
    });
  });

  it('says what to install where there is no compiler', async () => {
    expectOneLine(
      await project(files('commonjs', false)).run('check -d ormconfig.ts'),
      /Install ts-node, tsx or @swc\/core/,
    );
  });

  it.each([
    ['tsx', 'commonjs'],
    ['@swc/core', 'commonjs'],
    ['ts-node', 'module'],
  ])('gives a syntax error under %s, as %s, one line with no password', async (compiler, type) => {
    const broken = { ...files(type, false), 'ormconfig.ts': `export default { password 'hunter2' };` };
    const result = await project(broken, [compiler]).run('check -d ormconfig.ts');
    expectOneLine(result, /Cannot load ormconfig\.ts: .*(expected|unexpected)/i);
    expect(result.stderr).not.toContain('hunter2');
  });
});

describe('JavaScript', () => {
  it.each([
    ['a named export', 'exports.other = 1; exports.source = exports.default = dataSource;'],
    ['a promise', 'module.exports = Promise.resolve(dataSource);'],
  ])('loads %s', async (_name, end) => {
    expectFinding(await project({ 'db.js': tagSource({ end }) }).run('check -d db --json'));
  });

  it('loads an ES module with a top-level await', async () => {
    const files = { 'db.cjs': tagSource(), 'db.mjs': `export const source = (await import('./db.cjs')).default;` };
    expectFinding(await project(files).run('check --dataSource db.mjs --json'));
  });

  it('uses the options of its own installValidation', async () => {
    const end = `installValidation(dataSource, { sources: [{ rulesFor: () => ({ properties: { name: [IsUnique()] } }) }] });
      module.exports = dataSource;`;
    expectFinding(await project({ 'db.js': tagSource({ rules: '', end }) }).run('check -d db.js --json'));
  });

  it.each(['dataSource', 'dataSource.initialize()', '(dataSource.initialize(), dataSource)'])(
    'changes nothing, logs nothing and ends, with %s exported',
    async (exported) => {
      await sql(`INSERT INTO tag VALUES (1, 'kept')`);
      const options = `synchronize: true, dropSchema: true, migrationsRun: true, logging: true,
        migrations: [class Drop1700000000000 { up(runner) { return runner.query('DROP TABLE tag'); } }]`;
      const entity = `Index({ unique: true })(Tag.prototype, 'name'); console.log('loading'); setInterval(() => {}, 1000);`;
      const source = tagSource({ options, entity, end: `module.exports = ${exported};` });
      const result = await project({ 'db.js': source }).run('check -d db.js --json');
      expectFinding({ ...result, stderr: result.stderr.replace('loading\n', '') });
      expect(await sql('SELECT name FROM tag')).toEqual([{ name: 'kept' }]);
      expect(await sql(`SELECT tablename FROM pg_tables WHERE schemaname = 'public'`)).toEqual([{ tablename: 'tag' }]);
    },
  );
});

describe('what cannot run', () => {
  it.each([
    ['', /No command is given. Use one of: explain, check, audit, migration, report/],
    ['chek -d db.js', /Did you mean "check"/],
    ['check', /-d ormconfig\.ts/],
    ['check -d', /argument missing/],
    ['check -d db.js --jsn', /no option --jsn. Did you mean "--json"/],
    ['check Tag -d db.js', /Too many arguments/],
    ['audit -d db.js --context [1]', /JSON object/],
    ['migration -d db.js --name ../x', /name of a class/],
    ['check -d none.ts --json', /Cannot load none\.ts: there is no such file/],
    ['check -d options.js', /exports no DataSource/],
    ['check -d two.js', /exports 2 data sources/],
    ['check -d never.js', /never settled/],
    ['check -d empty.js', /has no entities/],
    ['check -d mistake.js', /Tag\.name: @IsUnique has the scope "idd"/],
    ['audit Tga -d db.js --json', /"Tga" is no entity/],
    ['explain tag_ -d db.js', /Did you mean "Tag"/],
  ])('"%s" gets one line and status 2', async (line, problem) => {
    const { run } = project({
      'db.js': tagSource(),
      'options.js': `module.exports = { type: 'postgres' };`,
      'two.js': tagSource({ end: 'module.exports = { dataSource, other: new DataSource(dataSource.options) };' }),
      'never.js': 'module.exports = new Promise(() => {});',
      'empty.js': tagSource({ options: 'entities: []' }),
      'mistake.js': tagSource({ rules: `IsUnique({ scope: 'idd' })` }),
    });
    expectOneLine(await run(line), problem);
  });

  it('shows no password for a connection that fails, or in an error of the file', async () => {
    const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const env = { DATABASE_URL: `postgres://me:hunter%402@127.0.0.1:${(server.address() as AddressInfo).port}/db` };
    const { run } = project({
      'db.js': tagSource(),
      'throws.js': `throw new Error('bad ' + process.env.DATABASE_URL);`,
    });
    const dropped = await run('check -d db.js', env);
    await once(server.close(), 'close');
    const [refused, thrown] = [await run('check -d db.js', env), await run('check -d throws.js', env)];
    expectOneLine(dropped, /Cannot open the data source/);
    expectOneLine(refused, /Cannot open the data source: connect ECONNREFUSED/);
    expectOneLine(thrown, 'bad postgres://me:***@127.0.0.1');
    expect(dropped.stderr + refused.stderr + thrown.stderr).not.toContain('hunter');
  });

  it('refuses entities whose rules are in another copy of the package', async () => {
    const { run, installOwnCopy } = project({ 'db.js': tagSource() });
    installOwnCopy();
    expectOneLine(await run('check -d db.js'), /another copy/);
  });
});

it.each(['', 'explain', 'check', 'audit', 'migration'])('"%s --help" needs no data source', async (command) => {
  const { status, stdout } = await project({}).run(`${command} --help`);
  expect(status).toBe(0);
  expect(stdout).toMatch(new RegExp(`^Usage: typeorm-constraints ${command}[^]*--json[^]*Exit status`));
});
