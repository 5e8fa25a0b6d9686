import { hasAddress } from '../../src/cli/load/environment';
import { TAG_TABLE, tagSource, useCommandLine } from './support';

const { project, sql, database } = useCommandLine();

beforeEach(() => sql(TAG_TABLE));

/** With it the process can reach no server but the test's own, whatever its data source says. */
const fence = () => {
  const { hostname, port } = new URL(database.url);
  return {
    'fence.js': `
      const { Socket } = require('node:net');
      const { connect } = Socket.prototype;
      Socket.prototype.connect = function (port, host) {
        if (port === ${Number(port || 5432)} && host === ${JSON.stringify(hostname)}) return connect.call(this, port, host);
        console.error('tried to connect elsewhere');
        process.exit(70);
      };`,
  };
};
const UNSET = { DATABASE_URL: undefined, NODE_OPTIONS: '--require ./fence.js' };

describe('--env-file', () => {
  it.each(['explain', 'check', 'audit', 'report', 'migration'])('configures %s', async (command) => {
    const { run } = project({ 'db.js': tagSource({ rules: '' }), '.env': `DATABASE_URL=${database.url}`, ...fence() });
    expect(await run(`${command} -d db.js --env-file .env`, UNSET)).toMatchObject({ status: 0, stderr: '' });
  });

  it('lets a later file win over an earlier one, and the environment over both', async () => {
    const { run } = project({
      'db.js': tagSource({ rules: '', entity: 'console.log(process.env.A, process.env.B, process.env.C);' }),
      first: 'A=first\nB=first\nC=first',
      second: 'B=second\nC=second',
    });
    const { stderr } = await run('check -d db.js --env-file first --env-file=second', { C: 'inherited' });
    expect(stderr).toBe('first second inherited\n');
  });

  it('reads a file as PowerShell saves it, with indents, comments and stray lines', async () => {
    const text = `\uFEFFA=1\r\n  # a comment = 2\r\n  \r\n[database]\r\n\texport DATABASE_URL = "${database.url}" # own\r\n`;
    const { run } = project({ 'db.js': tagSource({ rules: '' }), '.env': Buffer.from(text, 'utf16le'), ...fence() });
    expect(await run('check -d db.js --env-file .env', UNSET)).toMatchObject({ status: 0, stderr: '' });
  });

  it("hides the file's PGPASSWORD in an error", async () => {
    const { run } = project({ 'db.js': `throw new Error('bad ' + process.env.PGPASSWORD)`, env: 'PGPASSWORD=hunter2' });
    expect((await run('check -d db.js --env-file env')).stderr).toMatch(/: bad \*\*\*\n$/);
  });
});

describe('a data source that is not configured', () => {
  it.each([
    ['no url', {}, /no "url" and no "host". DATABASE_URL is not set/],
    ['no url, and connects by itself', { end: 'module.exports = dataSource.initialize();' }, /DATABASE_URL is not set/],
    ['no type', { options: 'type: process.env.DB_TYPE' }, /no "type". DATABASE_URL, DB_TYPE are not set/],
  ])('connects nowhere, and is told of --env-file, with %s', async (_name, source, problem) => {
    const { status, stderr } = await project({ 'db.js': tagSource(source), ...fence() }).run('audit -d db.js', UNSET);
    expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringMatching(/^.*--env-file \.env\n$/) });
    expect(stderr).toMatch(problem);
  });

  describe('is told from one that is', () => {
    beforeEach(() => void jest.replaceProperty(process, 'env', {}));
    afterEach(() => jest.restoreAllMocks());

    it.each([
      [{}, false],
      [{ url: '' }, false],
      [{ host: undefined, database: 'shop' }, true],
      [{ host: undefined, database: undefined }, false],
      [{ url: 'postgres://undefined:undefined@undefined:undefined/undefined' }, false],
      [{ replication: { master: { url: undefined } } }, false],
      [{ database: 'shop' }, true],
      [{ url: undefined, host: 'db' }, true],
      [{ extra: { connectionString: 'postgres://db/shop' } }, true],
      [{ extra: { stream: () => undefined } }, true],
      [{ replication: { master: { host: 'db' } } }, true],
    ])('%j has an address: %s', (options, expected) => expect(hasAddress(options)).toBe(expected));

    it('by PGHOST', () => {
      process.env.PGHOST = 'db';
      expect(hasAddress({ url: undefined })).toBe(true);
    });
  });
});

describe('tsconfig paths', () => {
  const files = (type: string) => ({
    'package.json': { type },
    'config/base.json': {
      compilerOptions: {
        baseUrl: '..',
        paths: { '@app/*': ['missing/*', 'src/*'], '@app/shared/*': ['libs/*/main.ts'], '#url': ['libs/url'] },
      },
    },
    'tsconfig.json': {
      extends: './config/base.json',
      compilerOptions: { experimentalDecorators: true, module: type === 'module' ? 'esnext' : 'commonjs', types: [] },
    },
    'libs/url/index.ts': `export const url = ${JSON.stringify(database.url)};`,
    'libs/names/main.ts': `export const table = 'tag';`,
    'src/type.ts': `export const type = 'postgres';`,
    'src/tag.ts': `
      import { Entity, PrimaryColumn } from 'typeorm';
      import { table } from '@app/shared/names';
      @Entity(table) export class Tag { @PrimaryColumn('int') id!: number; }`,
    'src/db.ts': `
      import { DataSource } from 'typeorm';
      import { Tag } from '@app/tag.js';
      import { url } from '#url';
      import { type } from 'src/type';
      export default new DataSource({ type, url, entities: [Tag] });`,
  });

  it.each([
    ['ts-node', 'commonjs'],
    ['typescript', 'commonjs'],
    ['@swc/core', 'module'],
  ])('are followed under %s, as %s', async (compiler, type) => {
    const result = await project(files(type), [compiler]).run('explain -d src/db.ts');
    expect(result).toMatchObject({ status: 0, stderr: '', stdout: expect.stringMatching(/^Tag \(table tag\)/) });
  });

  it('start at their own tsconfig where there is no baseUrl, and a miss names the import', async () => {
    const { run } = project(
      {
        'config/base.json': { compilerOptions: { paths: { '~/*': ['../src/*'] } } },
        'tsconfig.json': { extends: './config/base.json' },
        'src/first.ts': `import '~/second';`,
        'db.ts': `import '~/first';`,
      },
      ['@swc/core'],
    );
    expect((await run('check -d db.ts')).stderr).toMatch(/Cannot find module '~\/second'/);
  });
});

describe("the options of NestJS's module", () => {
  const NEST = { 'package.json': { dependencies: { '@nestjs/core': '*' } } };
  const OPTIONS = `{
    sources: [{ rulesFor: () => ({ properties: { name: [NotBlank()] } }) }],
    context: (request) => request.user, status: 400, format: (error) => error, dataSources: ['default'],
  }`;
  const audit = async (end: string, files: object = NEST) => {
    await sql(`INSERT INTO tag VALUES (1, '') ON CONFLICT DO NOTHING`);
    return project({ 'db.js': tagSource({ rules: '', end }), ...files }).run('audit -d db.js');
  };

  it('are used where the file exports them', async () => {
    const result = await audit(`module.exports = { dataSource, validationOptions: ${OPTIONS} };`);
    expect(result).toMatchObject({ status: 1, stderr: '', stdout: expect.stringContaining('NotBlank') });
  });

  it.each(['', 'installValidation(dataSource);'])('are asked for where it does not: "%s"', async (call) => {
    const { status, stderr } = await audit(`${call} module.exports = dataSource;`);
    expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringMatching(/"sources".*"validationOptions"/s) });
  });

  it('may be empty', async () => {
    expect(await audit('module.exports = { dataSource, validationOptions: {} };')).toMatchObject({ stderr: '' });
  });

  it.each([
    [`installValidation(dataSource); exports.validationOptions = ${OPTIONS};`, /without the "sources"/],
    ['exports.validationOptions = { sorces: [] };', /Did you mean "sources"/],
    ['exports.validationOptions = () => ({});', /must be an object/],
  ])('are not lost in silence: %#', async (code, problem) => {
    const { status, stderr } = await audit(`${code} exports.dataSource = dataSource;`);
    expect({ status, stderr }).toEqual({ status: 2, stderr: expect.stringMatching(problem) });
  });
});
