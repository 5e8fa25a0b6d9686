import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { TAG_TABLE, tagSource, useCommandLine } from './support';

const { project, sql } = useCommandLine();

/** Makes the process take its pipes for a terminal. */
const TERMINAL = { 'terminal.js': 'process.stdout.isTTY = process.stderr.isTTY = true;' };
const ON_TERMINAL = { NODE_OPTIONS: '--require ./terminal.js' };
const ESCAPE = '\x1b';

beforeEach(() => sql(TAG_TABLE));

describe('explain', () => {
  const source = `
    const { Column, DataSource, Entity, PrimaryColumn } = require('typeorm');
    const c = require('typeorm-constraints');
    const [Required, Slow] = [c.defineGroup('Required'), c.defineGroup('Slow')];
    class Named {}
    class Tag extends Named {}
    PrimaryColumn('int')(Tag.prototype, 'id');
    Column('varchar')(Tag.prototype, 'name');
    c.NotBlank({ groups: [Required] })(Named.prototype, 'name');
    c.IsUnique({ groups: [Slow] })(Tag.prototype, 'name');
    c.IsUnique({ groups: [Slow] })(Tag.prototype, 'id');
    c.Exists(() => Tag, { groups: [c.Commit] })(Tag.prototype, 'id');
    c.Immutable({ groups: [c.Create, c.Update] })(Tag.prototype, 'name');
    c.DefaultSequence([c.Default, Slow])(Tag);
    c.ValidateOn({ create: [c.defineSequence('Steps', [Required, c.Create])] })(Tag);
    Entity('tag')(Tag);
    module.exports = new DataSource({ type: 'postgres', url: process.env.DATABASE_URL, entities: [Tag] });
    c.installValidation(module.exports, { sources: [c.mapClass(Tag, { properties: { name: [c.Size({ min: 2 })] } })] });`;

  it('lists each step with the origin and the guarantee of its rules', async () => {
    const { status, stdout } = await project({ 'db.js': source }).run('explain Tag -d db.js');
    const byDefault = (step) => [
      `${step} > DefaultSequence 1/2: Default`,
      'name | Size(min: 2)',
      'from mapClass on Tag',
      `${step} > DefaultSequence 2/2: Slow`,
      'name | IsUnique',
      'held by advisory lock',
      'id | IsUnique',
      'held by index tag_pkey',
    ];
    expect(status).toBe(0);
    expect(
      stdout
        .trimEnd()
        .split('\n')
        .map((line) => line.trim().replace(/ {2,}/g, ' | ')),
    ).toEqual([
      'Tag (table tag)',
      'create [Steps]',
      'Steps 1/2: Required',
      'name | NotBlank',
      'from decorator on Named',
      ...byDefault('Steps 2/2: Create'),
      'update [Update]',
      'Update',
      'name | Immutable',
      'held by row lock',
      ...byDefault('Update'),
      'remove [Remove]: no rules',
      'commit [Commit]',
      'Commit',
      'id | Exists(Tag)',
      'held by row lock',
      'columns, on create and update',
      'id | NotNull, Range (integer)',
      'name | NotNull, Size (character varying(20))',
      'statements, for one valid row, outside a transaction',
      'save new | SELECT, BEGIN, lock, lookup, INSERT, read, lookup, COMMIT',
      'save stored | SELECT, BEGIN, read, lock, lookup, UPDATE, read, lookup,',
      'COMMIT',
      'remove | SELECT, BEGIN, DELETE, COMMIT',
      'insert | BEGIN, lock, lookup, INSERT, read, lookup, COMMIT',
      'upsert | on id:',
      'BEGIN, read, lock, lookup, SAVEPOINT, INSERT, RELEASE,',
      'read, lookup, COMMIT',
      'update | BEGIN, read, lock, lookup, UPDATE, read, lookup, COMMIT',
      'delete | DELETE',
      '',
      ...['read', 'lock', 'lookup'].map((name) => expect.stringMatching(`^${name} \\| \\w+`)),
    ]);
  });

  it('shows cleaners once, and each rule on stored rows under the writes that can break it', async () => {
    await sql('ALTER TABLE tag ADD state text, ADD parent int, ADD low int, ADD high int');
    const entity = `
      for (const name of ['parent', 'low', 'high']) Column('int', { nullable: true })(Tag.prototype, name);
      Column('text', { nullable: true })(Tag.prototype, 'state');
      c.Transitions({ draft: ['sent'] })(Tag.prototype, 'state');
      c.NoCycle()(Tag.prototype, 'parent');
      c.NoOverlap({ from: 'low', to: 'high' })(Tag);
      c.RowCount({ scope: ['parent'], where: { state: require('typeorm').Not('sent') }, min: 1 })(Tag);`;
    const source = `const c = require('typeorm-constraints'); ${tagSource({ rules: 'c.Clean((a) => a.normalize())', entity })}`;
    const { stdout } = await project({ 'db.js': source }).run('explain -d db.js');
    const [, cleaners, create, update, remove] = stdout.split(/^ {2}(?=\w)/m).map((part) => part.replace(/\s+/g, ' '));
    const count = '(class) RowCount(scope: ["parent"], min: 1, where: { state: Not("sent") }) held by advisory lock ';
    expect(cleaners).toBe('cleaners, before the rules of create and update name Clean (a) => a.normalize() ');
    expect(create.match(/No\w+|RowCount|Transitions/g)).toEqual(['NoCycle', 'NoOverlap']);
    expect(update).toContain('state Transitions(transitions: { draft: ["sent"] }) held by row lock');
    expect(update).toContain('NoOverlap(from: "low", to: "high") held by advisory lock');
    expect(remove).toBe(`remove [Remove] across rows, as on update ${count}`);
  });

  describe('tells of rules that refuse nothing:', () => {
    const explained = async (options: string) => {
      const rules = `IsUnique(), NotBlank({ groups: [c.defineGroup('Import')] }), Size({ min: 3, groups: [c.Warning] })`;
      const end = `installValidation(module.exports = dataSource, { ${options} });`;
      const source = `const c = require('typeorm-constraints'); ${tagSource({ rules, end })}`;
      return (await project({ 'db.js': source }).run('explain -d db.js')).stdout.replace(/\s+/g, ' ');
    };

    it('those of the group Warning, and those that no write asks for', async () => {
      const text = await explained('onlyChanged: true');
      expect(text).toContain('Create name IsUnique held by advisory lock Warning name Size(min: 3) [warns] update');
      expect(text).toContain('update [Update], only the rules that read a changed value');
      expect(text).toContain('on request, in no write by default Import name NotBlank statements');
    });

    it('all of them under reportOnly, where no lock is taken', async () => {
      const text = await explained('reportOnly: true');
      expect(text).toMatch(/^Note: "reportOnly" is on.* name IsUnique \[warns\] Warning .* insert lookup, INSERT /);
      expect(text).not.toContain('lock');
    });
  });

  it('gives the same as JSON, from the live schema', async () => {
    await sql('ALTER TABLE tag ADD CONSTRAINT own FOREIGN KEY (id) REFERENCES tag');
    const [{ entity, commit }] = JSON.parse((await project({ 'db.js': source }).run('explain -d db.js --json')).stdout);
    expect(entity).toBe('Tag');
    expect(commit.steps).toMatchObject([
      {
        step: 'Commit',
        rules: [{ path: 'id', constraint: 'Exists', guarantees: [{ kind: 'foreign key', name: 'own' }] }],
      },
    ]);
  });
});

describe('check', () => {
  it('prints each finding with its fix, in colour only on a terminal and never under NO_COLOR', async () => {
    const { run } = project({ 'db.js': tagSource(), ...TERMINAL });
    const piped = await run('check -d db.js', { FORCE_COLOR: '1' });
    expect(piped).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/^Tag\.name {2}MISSING_INDEX\n(.*\n){1,2} {2}Fix: CREATE UNIQUE/),
    });
    expect(piped.stdout).not.toContain(ESCAPE);
    expect((await run('check -d db.js', ON_TERMINAL)).stdout).toContain(`${ESCAPE}[31mMISSING_INDEX`);
    expect(await run('check -d db.js', { ...ON_TERMINAL, NO_COLOR: '1' })).toEqual(piped);
  });
});

describe('audit', () => {
  const fill = () => sql(`INSERT INTO tag SELECT n, '' FROM generate_series(1, 5000) n`);

  it('lists rows without their values, and names the rules that it skips', async () => {
    const rules = `IsUnique(), Size({ max: 3, when: (_, ctx) => ctx.context.strict })`;
    const { run } = project({ 'db.js': tagSource({ rules }) });
    expect(await run('audit -d db.js --json')).toEqual({
      status: 0,
      stdout: '{"rows":[],"audited":0,"skipped":[],"totals":[]}\n',
      stderr: '',
    });
    await sql(`INSERT INTO tag VALUES (3, 'ab'), (1, 'ab'), (2, 'secret')`);
    const { status, stdout, stderr } = await run('audit Tag -d db.js');
    expect(status).toBe(1);
    expect(stdout).toMatch(
      /^Tag 1 {2}name: .* IsUnique\nTag 3 .*\n\nRows.*\n {2}2 {2}Tag.name {2}IsUnique\n\nAudited 3 rows: 2 rows with violations. 1 rule could not run.\n$/,
    );
    expect(stderr).toBe('Tag.name: @Size is not audited: it reads a context, and none was given.\n');
    const strict = await run('audit -d db.js --json --context {"strict":true}');
    expect(JSON.parse(strict.stdout)).toMatchObject({ rows: [{ id: 1 }, { id: 2 }, { id: 3 }], skipped: [] });
    expect(strict.stdout).not.toContain('secret');
  });

  it('ends with a total for each rule, which counts a row once and tells like rules apart', async () => {
    const entity = `const { Each } = require('typeorm-constraints');
      Column('text', { array: true })(Tag.prototype, 'words');
      Each([NotBlank()])(Tag.prototype, 'words');`;
    const { run } = project({ 'db.js': tagSource({ rules: 'Size({ min: 2 }), Size({ min: 4 })', entity }) });
    await sql(`ALTER TABLE tag ADD words text[];
      INSERT INTO tag SELECT n, repeat('a', n % 5), CASE n WHEN 1 THEN '{" ", ok, ""}'::text[] END
      FROM generate_series(1, 15) n`);
    expect((await run('audit -d db.js')).stdout.split('\n').slice(-7)).toEqual([
      'Rows that break each rule:',
      '  12  Tag.name  Size(min: 4)',
      '   6  Tag.name  Size(min: 2)',
      '   1  Tag.words  Each(NotBlank)',
      '',
      'Audited 15 rows: 12 rows with violations.',
      '',
    ]);
    expect(JSON.parse((await run('audit -d db.js --json')).stdout).totals).toMatchObject([
      { entity: 'Tag', path: 'name', code: 'Size', arguments: 'min: 4', rows: 12 },
      { rows: 6 },
      { rows: 1 },
    ]);
  });

  it('writes all of a large result', async () => {
    await fill();
    const { status, stdout, stderr } = await project({ 'db.js': tagSource() }).run('audit -d db.js --json');
    expect({ status, stderr }).toEqual({ status: 1, stderr: '' });
    expect(JSON.parse(stdout).rows).toHaveLength(5000);
  });

  it('stops quietly when its reader goes', async () => {
    await fill();
    const leave = (child) => child.stdout.once('data', () => child.stdout.destroy());
    const { status, stdout, stderr } = await project({ 'db.js': tagSource() }).run('audit -d db.js --json', {}, leave);
    expect({ status, stderr }).toEqual({ status: 1, stderr: '' });
    expect(stdout).not.toContain('"id":5000');
  });

  it('draws a progress bar on a terminal, and erases it', async () => {
    await sql(`INSERT INTO tag VALUES (1, 'a')`);
    const { status, stderr } = await project({ 'db.js': tagSource(), ...TERMINAL }).run('audit -d db.js', ON_TERMINAL);
    expect(status).toBe(0);
    expect(stderr).toMatch(/Tag ░+ 0% of 1 row/);
    expect(stderr.endsWith(`\r${ESCAPE}[K`)).toBe(true);
  });
});

describe('migration', () => {
  const awkward = 'it\'s `${process.exit(9)}` \\ "x"\r\n*/';
  const source = (entity = '') =>
    tagSource({
      rules: `Size({ max: 30 }), IsUnique({ where: { note: ${JSON.stringify(awkward)} } })`,
      options: `migrations: ['db/changes/*.js']`,
      entity: `Column('text', { nullable: true })(Tag.prototype, 'note');
        Column('int', { nullable: true })(Tag.prototype, 'parentId');
        Exists(() => Tag)(Tag.prototype, 'parentId');
        ${entity}`,
    });

  it("runs and reverts under TypeORM's CLI, and with its edits migration:generate keeps it", async () => {
    await sql('ALTER TABLE tag ADD note text, ADD "parentId" int');
    const { run, typeorm, write, folder } = project({ 'db.js': source() });
    const before = await run('check -d db.js --json');
    const { status, stdout } = await run('migration -d db.js');
    expect(status).toBe(0);
    expect(stdout).toMatch(/^Wrote db.changes.\d{13}-AddConstraints\.js\n/);

    expect(await typeorm('migration:run -d db.js')).toMatchObject({ status: 0 });
    expect(await run('check -d db.js --json')).toMatchObject({ status: 0, stdout: '[]\n' });
    expect(await run('migration -d db.js')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('No migration'),
    });
    expect(readdirSync(join(folder, 'db/changes'))).toHaveLength(1);

    const unwrapped = stdout.replace(/\n {4}/g, ' ');
    const decorators = [...unwrapped.matchAll(/add @(.*) to the class Tag/g)].map(([, code]) => `${code}(Tag);`);
    const [, length] = /set (length: \d+) on the column of Tag\.name/.exec(unwrapped);
    write('edited.js', source(decorators.join('\n')).replace('length: 20', length));
    expect((await typeorm('migration:generate x --check -d db.js')).stdout).toContain('DROP INDEX');
    expect(await typeorm('migration:generate x --check -d edited.js')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('No changes'),
    });

    expect(await typeorm('migration:revert -d db.js')).toMatchObject({ status: 0 });
    expect(await run('check -d db.js --json')).toEqual(before);
  });

  it('writes TypeScript that imports only typeorm, after every migration in the folder', async () => {
    const taken = 'out/9000000000000-Keys.ts';
    const files = { 'db.ts': tagSource(), [taken]: 'mine' };
    const { run, folder } = project(files, ['tsx']);
    const { file, up } = JSON.parse((await run('migration -d db.ts --dir out --name Keys --json')).stdout);
    expect([dirname(file), basename(file)]).toEqual([join(folder, 'out'), '9000000000001-Keys.ts']);
    expect(readFileSync(join(folder, taken), 'utf8')).toBe('mine');
    const text = readFileSync(file, 'utf8');
    expect(text.match(/^import .*|require/gm)).toEqual([
      "import type { MigrationInterface, QueryRunner } from 'typeorm';",
    ]);
    expect(text).toContain('export class Keys9000000000001 implements MigrationInterface');
    expect(text).toContain(up[0]);
  });

  it('writes nothing for a missing table, and leaves it to the user with status 1', async () => {
    await sql('DROP TABLE tag');
    const { run, folder } = project({ 'db.js': tagSource() });
    const { status, stdout } = await run('migration -d db.js --json');
    expect(status).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject({ file: null, remaining: [{ code: 'MISSING_TABLE' }] });
    expect(existsSync(join(folder, 'migrations'))).toBe(false);
  });
});
