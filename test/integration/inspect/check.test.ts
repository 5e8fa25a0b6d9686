import * as typeorm from 'typeorm';
import {
  ChildEntity,
  Column,
  Entity,
  EntitySchema,
  Index,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryColumn,
  TableInheritance,
} from 'typeorm';
import { Each, Exists, IsUnique, Size, mapClass } from 'typeorm-constraints';
import { findGaps } from '../../../src/typeorm/inspect/check';
import { Installation } from '../../../src/typeorm/session/installation';
import { useHarness } from '../../support/data-source';
import { hasPostgres } from '../../support/server-version';

const harness = useHarness();
const sql = (text) => harness.dataSource.query(text);
const found = async () =>
  (await harness.validation.check()).map(({ entity, path, code }) => `${entity}.${path} ${code}`);
const repairs = async () => (await findGaps(Installation.of(harness.dataSource))).flatMap(({ repair }) => repair ?? []);
const generated = async () =>
  (await harness.dataSource.driver.createSchemaBuilder().log()).upQueries.map(({ query }) => query);
const KEEP = { dropSchema: false, synchronize: false };

/** Runs the repairs, which must leave nothing to find, and undoes them, which must bring all back. */
async function expectRepairable(between = async (_edits) => undefined) {
  const [before, all] = [await found(), await repairs()];
  for (const { up } of all) await sql(up);
  expect(await found()).toEqual([]);
  for (const { down } of all.toReversed()) await sql(down);
  expect(await found()).toEqual(before);
  for (const { up } of all) await sql(up);
  await between(all.flatMap(({ edit }) => edit ?? []));
}

/** Does to the entities what the edits say, and expects TypeORM to find nothing to change. */
const withEdits = (entities) => async (edits) => {
  expect(await generated()).not.toEqual([]);
  for (const { entity, place, property, code } of edits) {
    const type = entities.find(({ name }) => name === entity);
    if (place === 'class')
      new Function('Index', 'ForeignKey', `return ${code.slice(1)}`)(Index, typeorm.ForeignKey)(type);
    else
      Object.assign(
        typeorm
          .getMetadataArgsStorage()
          .filterColumns(type)
          .find(({ propertyName }) => propertyName === property).options,
        new Function(`return { ${code} }`)(),
      );
  }
  await harness.open(entities, {}, KEEP);
  expect(await generated()).toEqual([]);
  expect(await found()).toEqual([]);
};

@Entity('team')
class Team {
  @PrimaryColumn('int') id;
}

it('finds nothing where the schema stands behind every rule', async () => {
  @Entity('player')
  @Index(['team', 'number'], { unique: true })
  class Player {
    @PrimaryColumn('int') id;
    @Column('varchar', { length: 30, unique: true }) @Size({ max: 30 }) @IsUnique() name;
    @Column('int')
    @IsUnique({ scope: 'team' })
    @IsUnique({ scope: (ctx) => ({ team: ctx.context.user.team() }) })
    number;
    @Column('text') @Size({ max: 9999 }) bio;
    @ManyToOne(() => Team) @Exists(() => Team) team;
    @ManyToMany(() => Team) @JoinTable() @Exists(() => Team) former;
  }
  await harness.open([Team, Player]);
  expect(await harness.validation.check()).toEqual([]);
});

it('finds each gap once, with a fix that closes it and that migration:generate keeps', async () => {
  @Entity('user')
  class User {
    @PrimaryColumn('int') id;
    @Column('text', { unique: true }) @IsUnique({ ignoreCase: true }) email;
    @Column('varchar', { length: 20, collation: 'C' }) @Size({ max: 25 }) @Size({ max: 30 }) name;
    @Column('varchar', { length: 5, array: true }) @Size({ max: 99 }) @Each([Size({ max: 8 })]) tags;
    @Column('varchar', { length: 5 }) @Size({ max: 20_000_000 }) essay;
    @Column('enum', { enum: ['on', 'off', 'new'] }) state;
    @Column('boolean') active;
    @Column('text')
    @IsUnique({
      scope: 'club',
      nulls: hasPostgres(15) ? 'equal' : 'distinct',
      where: { state: ['on', 'new'], active: true },
    })
    nick;
    @Column('text') @IsUnique() code;
    @Column('varchar') @Exists(() => User, { column: 'code' }) referrer;
    @Column('int') @Exists(() => Team) teamId;
    @ManyToOne(() => Team, { createForeignKeyConstraints: false }) @Exists(() => Team) club;
  }
  await harness.open([Team, User]);
  expect(await found()).toEqual([
    'User.essay COLUMN_TOO_NARROW',
    'User.name COLUMN_TOO_NARROW',
    'User.tags COLUMN_TOO_NARROW',
    'User.email MISSING_INDEX',
    'User.nick MISSING_INDEX',
    'User.code MISSING_INDEX',
    'User.referrer MISSING_FOREIGN_KEY',
    'User.teamId MISSING_FOREIGN_KEY',
    'User.club MISSING_FOREIGN_KEY',
  ]);
  expect((await harness.validation.check())[1]).toEqual({
    code: 'COLUMN_TOO_NARROW',
    entity: 'User',
    path: 'name',
    message: '@Size allows 30 characters, but the column "name" is character varying(20).',
    fix: 'ALTER TABLE "user" ALTER COLUMN "name" TYPE character varying(30) COLLATE pg_catalog."C"; then set length: 30 on the column of User.name',
  });
  await expectRepairable(withEdits([Team, User]));
});

it('offers an index that calls nulls equal only where the server can build one', async () => {
  @Entity('tag')
  class Tag {
    @PrimaryColumn('int') id;
    @Column('text', { nullable: true }) @IsUnique({ nulls: 'equal' }) name;
  }
  await harness.open([Tag]);
  const [{ fix }] = await harness.validation.check();
  expect(fix).toMatch(hasPostgres(15) ? /NULLS NOT DISTINCT/ : /needs PostgreSQL 15/);
  expect(await repairs()).toHaveLength(hasPostgres(15) ? 1 : 0);
});

it('reports a rule of a shared table once, at the entity that has it', async () => {
  @Entity('post')
  @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
  class Post {
    @PrimaryColumn('int') id;
    @Column('varchar', { length: 5 }) @Size({ max: 9 }) @IsUnique() slug;
    @Column('int') @Exists(() => Team) teamId;
  }
  @ChildEntity()
  class Photo extends Post {
    @Column('text') @IsUnique() url;
    @Column('int') @Exists(() => Team) sponsorId;
    @Column('int') @Exists(() => Team) subjectId;
  }
  @ChildEntity()
  class Reply extends Post {
    @Column('int') @Exists(() => Post) subjectId;
  }
  await harness.open([Team, Reply, Photo, Post]);
  expect(await found()).toEqual([
    'Post.slug COLUMN_TOO_NARROW',
    'Post.slug MISSING_INDEX',
    'Photo.url MISSING_INDEX',
    'Post.teamId MISSING_FOREIGN_KEY',
    'Photo.sponsorId MISSING_FOREIGN_KEY',
  ]);
  await expectRepairable(withEdits([Team, Reply, Photo, Post]));
  await sql('ALTER TABLE post DROP url');
  expect(await found()).toEqual(['Photo.url MISSING_COLUMN']);
  await sql('DROP TABLE post');
  expect(await found()).toEqual(['Post. MISSING_TABLE']);
});

it('restores what the entity declares under the names that TypeORM expects', async () => {
  @Entity('coach')
  class Coach {
    @PrimaryColumn('int') id;
    @Column('text', { unique: true }) @IsUnique() email;
    @Column('text') @Index({ unique: true }) @IsUnique() phone;
    @Column('varchar', { length: 50 }) @Size({ max: 40 }) name;
    @ManyToOne(() => Team, { onDelete: 'CASCADE' }) @Exists(() => Team) team;
    @ManyToMany(() => Team) @JoinTable({ name: 'former' }) @Exists(() => Team) former;
  }
  const dataSource = await harness.open([Team, Coach]);
  const { uniques, indices, foreignKeys } = dataSource.getMetadata(Coach);
  const link = dataSource.getMetadata('former').foreignKeys.find((key) => key.referencedTablePath === 'team');
  await sql(`ALTER TABLE coach DROP CONSTRAINT "${uniques[0].name}", DROP CONSTRAINT "${foreignKeys[0].name}", ALTER name TYPE varchar(9);
    DROP INDEX "${indices[0].name}"; ALTER TABLE former DROP CONSTRAINT "${link.name}"`);
  expect(await found()).toHaveLength(5);
  await expectRepairable(async (edits) => expect(edits).toEqual([]));
  expect(await generated()).toEqual([]);
});

it('keeps long names apart within 63 bytes, in another schema, and tells an EntitySchema what to add', async () => {
  const team = new EntitySchema<any>({ name: 'Club', columns: { id: { type: 'int', primary: true } } });
  const long = 'é'.repeat(30);
  const options = {
    name: 'Thing',
    schema: 'other',
    tableName: long,
    columns: { id: { type: 'int', primary: true }, a: { type: 'text' }, b: { type: 'text' }, teamId: { type: 'int' } },
    indices: [],
    foreignKeys: [],
  } as any;
  const open = (extra) => {
    const schema = new EntitySchema(options);
    const properties = {
      a: [IsUnique({ where: { b: `it's \\ "x"` } })],
      b: [IsUnique()],
      teamId: [Exists(() => team)],
    };
    return harness.open([team, schema], { sources: [mapClass(schema, { properties })] }, extra);
  };
  await harness.open([Team]);
  await sql('CREATE SCHEMA other');
  await open({ dropSchema: false });
  await expectRepairable(async (edits) => {
    for (const { place, code } of edits) options[place].push(new Function(`return ${code}`)());
  });
  const names = [...options.indices, ...options.foreignKeys].map(({ name }) => name);
  expect(new Set(names).size).toBe(3);
  expect(Math.max(...names.map((name) => Buffer.byteLength(name)))).toBeLessThanOrEqual(63);
  await open(KEEP);
  expect(await generated()).toEqual([]);
  await sql('DROP SCHEMA other CASCADE');
});

it('asks for nothing that would refuse rows which the rules allow', async () => {
  const hex = { to: (value) => value, from: (value) => value };
  @Entity('loose')
  class Loose {
    @PrimaryColumn('int') id;
    @Column('text') @IsUnique({ when: (row) => row.id > 9 }) name;
    @Column('int') @Exists(() => Team, { when: (row) => row.id > 9 }) subjectId;
    @Column('int', { array: true }) @Exists(() => Team) teamIds;
    @Column('varchar', { length: 60 }) @Size({ max: 99, beforeListeners: true }) password;
    @Column('varchar', { length: 60, transformer: hex }) @Size({ max: 99 }) token;
  }
  await harness.open([Team, Loose]);
  expect(await found()).toEqual([]);
});

it('leaves to the user what a migration cannot decide', async () => {
  @Entity('odd')
  class Odd {
    @PrimaryColumn('int') id;
    @Column('text') @Exists(() => Team) teamId;
    @Column('text') @Exists(() => Odd, { column: 'teamId' }) peer;
    @Column('text') @IsUnique({ constraint: 'odd_name' }) name;
  }
  await harness.open([Team, Odd]);
  expect((await repairs()).map(({ up }) => up)).toEqual(['CREATE UNIQUE INDEX "odd_name" ON "odd" ("name")']);
  await sql(`INSERT INTO odd VALUES (1, '', '', 'x'), (2, '', '', 'x')`);
  await expect(sql('CREATE UNIQUE INDEX CONCURRENTLY odd_name ON odd (name)')).rejects.toMatchObject({ code: '23505' });
  expect(await repairs()).toEqual([]);
  expect((await harness.validation.check()).map(({ fix }) => fix)).toEqual([
    expect.stringContaining('REINDEX'),
    expect.stringContaining('the type of "team" ("id")'),
    expect.stringContaining('a plain unique index'),
  ]);
});

it('loses no text when a widening is undone', async () => {
  @Entity('label')
  class Label {
    @PrimaryColumn('int') id;
    @Column('varchar', { length: 3 }) @Size({ max: 9 }) text;
  }
  await harness.open([Label]);
  const [{ up, down }] = await repairs();
  await sql(`${up}; INSERT INTO label VALUES (1, 'longer')`);
  await expect(sql(down)).rejects.toMatchObject({ code: '22001' });
  expect(await harness.column('SELECT text FROM label')).toEqual(['longer']);
});
