import { readFileSync } from 'node:fs';
import { TAG_TABLE, tagSource, useCommandLine } from './support';

const { project, sql } = useCommandLine();

const source = (rules: string) =>
  tagSource({
    rules,
    options: `migrations: ['migrations/*.js']`,
    entity: `Column('int', { nullable: true })(Tag.prototype, 'parentId'); Exists(() => Tag)(Tag.prototype, 'parentId');`,
    end: 'installValidation(dataSource, { applyToSchema: true }); module.exports = dataSource;',
  });
const RULES = 'IsUnique({ ignoreCase: true }), NotBlank()';
const codes = ({ stdout }) => JSON.parse(stdout).map(({ code }) => code);

beforeEach(() => sql(`${TAG_TABLE}; ALTER TABLE tag ADD "parentId" int`));

test('migration --online builds without blocking, can run again after a failure, and reverts', async () => {
  await sql(`INSERT INTO tag VALUES (1, 'a'), (2, 'A'), (3, ' ')`);
  const { run, typeorm } = project({ 'db.js': source(RULES) });
  const { file, up } = JSON.parse((await run('migration --online --json -d db.js')).stdout);
  expect(readFileSync(file, 'utf8')).toContain('transaction = false;');
  expect(up.flatMap((each) => each.match(/CONCURRENTLY|(?:CHECK|FOREIGN)(?=.* NOT VALID;)|VALIDATE/g) ?? [])).toEqual([
    'CHECK',
    'VALIDATE',
    'CONCURRENTLY',
    'FOREIGN',
    'VALIDATE',
  ]);

  const migrate = () => typeorm('migration:run -t each -d db.js');
  expect(await migrate()).toMatchObject({ status: 1 });
  expect(codes(await run('check --json -d db.js'))).toContain('UNVALIDATED_CONSTRAINT');
  await sql('DELETE FROM tag WHERE id = 3');
  expect(await migrate()).toMatchObject({ status: 1 });
  await sql('DELETE FROM tag WHERE id = 2');
  expect(await migrate()).toMatchObject({ status: 0 });

  expect(codes(await run('check --json -d db.js'))).toEqual([]);
  expect((await typeorm('migration:generate x --check -d db.js')).stdout).toContain('No changes');
  await expect(sql(`INSERT INTO tag VALUES (2, 'A')`)).rejects.toMatchObject({ code: '23505' });
  expect(await typeorm('migration:revert -d db.js')).toMatchObject({ status: 0 });
  await sql(`INSERT INTO tag VALUES (2, 'A', 9), (3, ' ', 9)`);
}, 180_000);

test('migration --online leaves out what would block writes, and says so', async () => {
  await sql('ALTER TABLE tag ALTER name TYPE char(20)');
  const { run } = project({ 'db.js': source('Size({ max: 30 })') });
  const { status, stdout } = await run('migration --online --json -d db.js');
  expect(status).toBe(1);
  expect(JSON.parse(stdout).remaining).toMatchObject([
    { code: 'COLUMN_TOO_NARROW', fix: expect.stringContaining('without --online') },
  ]);
});

test(`TypeORM's migration:generate --pretty writes a migration that runs`, async () => {
  const { typeorm } = project({ 'db.js': source(RULES) });
  expect(await typeorm('migration:generate migrations/Rules --pretty --outputJs -d db.js')).toMatchObject({
    status: 0,
  });
  expect(await typeorm('migration:run -d db.js')).toMatchObject({ status: 0 });
  await sql(`INSERT INTO tag VALUES (1, '#')`);
  await expect(sql(`INSERT INTO tag VALUES (2, '\u200b ')`)).rejects.toMatchObject({ code: '23514' });
});
