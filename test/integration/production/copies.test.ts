import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as typeorm from 'typeorm';
import { Column, DataSource, Entity, PrimaryGeneratedColumn } from 'typeorm';
import * as first from 'typeorm-constraints';
import { SERIES } from '../../../src/model/shared';
import { ROOT } from '../../support/build';
import { refused, useHarness } from '../../support/data-source';
import { runNode, useTemporaryBuild, write } from '../../support/temporary-build';

const db = useHarness();

function loadCopy(): typeof first {
  let copy: unknown;
  jest.isolateModules(() => {
    jest.doMock('typeorm', () => typeorm);
    copy = jest.requireActual('typeorm-constraints');
  });
  return copy as typeof first;
}

const second = loadCopy();
const Strict = second.defineGroup('Strict', { extends: [second.Default] });
let calls = 0;

@Entity()
@second.Assert(() => ++calls > 0)
class Tag {
  @PrimaryGeneratedColumn() id!: number;
  @Column('text') @second.NotBlank() @second.IsUnique() @first.Size({ max: 5, groups: [Strict] }) name!: string;
  @Column('int', { nullable: true }) @second.Min(0, { groups: [second.Commit] }) uses?: number;
}

const names = () => db.column('SELECT name FROM tag ORDER BY id');

describe('a second copy of the package', () => {
  test('has its rules obeyed', async () => {
    expect(second.NotBlank).not.toBe(first.NotBlank);
    const { manager } = await db.open([Tag]);
    await manager.insert(Tag, { name: 'a' });
    expect(await refused(manager.insert(Tag, { name: ' ' }))).toEqual(['name NotBlank']);
    expect(await refused(manager.save(Tag, { name: 'a' }))).toEqual(['name IsUnique']);
    expect(await refused(manager.save(Tag, { name: 'b', uses: -1 }))).toEqual(['uses Min']);
    expect(await names()).toEqual(['a']);
  });

  test('shares its groups, sequences and withValidation', async () => {
    const { manager } = await db.open([Tag]);
    const groups = [first.defineSequence('Steps', [second.Default, Strict])];
    const write = second.withValidation({ groups }, () => manager.insert(Tag, { name: 'too long' }));
    expect(await refused(write)).toEqual(['name Size']);
    await second.withValidation({ skip: true }, () => manager.insert(Tag, { name: '' }));
    expect(await names()).toEqual(['']);
  });

  test('replaces an installation, so that each rule runs once', async () => {
    const dataSource = await db.open([Tag]);
    const validation = second.installValidation(dataSource);
    calls = 0;
    await dataSource.manager.save(Tag, { name: 'a' });
    expect(calls).toBe(1);
    await expect(dataSource.manager.save(Tag, { name: '' })).rejects.toBeInstanceOf(second.ConstraintViolationError);
    validation.uninstall();
    await dataSource.manager.save(Tag, { name: '' });
    expect(await names()).toEqual(['a', '']);
  });

  test('knows the errors of the first, and a subclass only its own', () => {
    class Special extends first.ConstraintViolationError {}
    expect(new second.ConstraintViolationError([])).toBeInstanceOf(first.ConstraintViolationError);
    expect(new second.ConstraintDefinitionError('A', 'a')).toBeInstanceOf(first.ConstraintDefinitionError);
    expect(new second.ValidationLimitError('depth', 'a')).toBeInstanceOf(first.ValidationLimitError);
    expect(new Special([])).toBeInstanceOf(Special);
    expect(new first.ConstraintViolationError([])).not.toBeInstanceOf(Special);
    expect(new Error()).not.toBeInstanceOf(first.ConstraintViolationError);
  });

  test('has its built-in constraints overridden, and its validators taken by Validated', () => {
    const validator = first.createValidator({ overrides: [[first.NotBlank, () => false]] });
    class Greeter {
      @second.Validated({ validator }) greet(@second.NotBlank() name: string) {
        return name;
      }
    }
    expect(() => new Greeter().greet('Ada')).toThrow(first.ConstraintViolationError);
  });
});

describe('a copy of another version', () => {
  const build = useTemporaryBuild();

  test('is told by a series that follows package.json', () => {
    const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    expect(version.split('.').slice(0, 2).join('.')).toBe(SERIES);
  });

  test('is refused when it is loaded', async () => {
    const program = `globalThis[Symbol.for('typeorm-constraints')] = { series: '9.1' }; require('./dist/core')`;
    const { stderr } = await runNode(['-e', program], build.folder);
    expect(stderr).toMatch(/loaded twice, as 9\.1\.x and as .*INCOMPATIBLE_COPY/s);
  });

  test('is refused by installValidation if it is the first release and holds rules', async () => {
    write(
      join(build.folder, 'old/dist/model/registry.js'),
      'exports.registry = { revision: 1 }; exports.declarationsFor = () => {};',
    );
    const program = `require('./old/dist/model/registry');
      const dataSource = new (require('typeorm').DataSource)({ type: 'postgres', url: process.env.DATABASE_URL });
      require('./dist').installValidation(dataSource);
      dataSource.initialize().then(() => dataSource.destroy());`;
    const { stderr } = await runNode(['-e', program], build.folder, db.url);
    expect(stderr).toMatch(/as the first release \(in .*old\)/);
  });
});

const COPIES: Record<string, (original: DataSource) => DataSource> = {
  'Object.create': (original) => Object.create(original),
  'Object.assign': (original) => Object.assign(Object.create(DataSource.prototype), original),
  'a Proxy': (original) => new Proxy(original, {}),
};

describe.each(Object.entries(COPIES))('a copy of the data source by %s', (_name, copyOf) => {
  test('has its writes validated', async () => {
    const copy = copyOf(await db.open([Tag]));
    const manager = copy.createEntityManager();
    await manager.save(Tag, { name: 'a' });
    expect(await refused(manager.save(Tag, { name: '' }))).toEqual(['name NotBlank']);
    expect(await refused(manager.insert(Tag, { name: 'a' }))).toEqual(['name IsUnique']);
    const update = copy.createQueryBuilder().update(Tag).set({ name: '' });
    expect(await refused(update.execute())).toEqual(['name NotBlank']);
    expect(await refused(manager.transaction((inner) => inner.update(Tag, 1, { uses: -1 })))).toEqual(['uses Min']);
    expect(await db.column('SELECT name || COALESCE(uses, 0) FROM tag')).toEqual(['a0']);
  });

  test('stands for its original in installValidation', async () => {
    const original = await db.open([Tag]);
    db.validation.uninstall();
    first.installValidation(copyOf(original));
    expect(await refused(original.manager.save(Tag, { name: '' }))).toEqual(['name NotBlank']);
    expect(await names()).toEqual([]);
  });
});

test('a copy of the data source makes the query runners of its writes', async () => {
  const original = await db.open([Tag]);
  const createQueryRunner = jest.fn(() => original.createQueryRunner());
  const manager = Object.assign(Object.create(original) as DataSource, { createQueryRunner }).createEntityManager();
  await manager.save(Tag, { name: 'a' });
  await manager.insert(Tag, { name: 'b' });
  expect(createQueryRunner).toHaveBeenCalledTimes(2);
});

test('a copy of the data source with metadata of its own is refused', async () => {
  const copy = Object.create(await db.open([Tag]));
  await copy.buildMetadatas();
  await expect(copy.createEntityManager().save(Tag, { name: 'a' })).rejects.toMatchObject({
    code: 'COPIED_DATA_SOURCE',
  });
  expect(await names()).toEqual([]);
});
