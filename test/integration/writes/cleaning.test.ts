import * as orm from 'typeorm';
import { Column, Entity, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import * as c from 'typeorm-constraints';
import { Clean, LowerCase, Trim } from 'typeorm-constraints';
import { refusal, refused, useHarness } from '../../support/data-source';

const db = useHarness();

class Address {
  @Column('text', { nullable: true }) @Trim() city: string;
}

class Link {
  @LowerCase() host: string;
}

@Entity()
class User {
  @PrimaryGeneratedColumn() id: number;
  @Column('varchar', { length: 8, unique: true }) @Trim() @LowerCase() @c.Email() @c.IsUnique() email: string;
  @Column('text', { nullable: true }) @Trim() @c.NotEmpty({ when: ({ name }) => name != null }) name: string;
  @Column('text', { nullable: true }) @Clean((text) => `${text}!`) mark: string;
  @Column('text', { nullable: true }) @Clean((text) => new URL(text).href) site: string;
  @Column('text', { array: true, nullable: true }) @c.Each([Clean((text) => `#${text}`)]) tags: string[];
  @Column('jsonb', { nullable: true }) @c.Valid({ type: () => [Link] }) links: Link[];
  @Column(() => Address) address: Address;
  @orm.OneToMany(() => Note, (note) => note.user, { cascade: true }) notes: Note[];
}

@Entity()
class Note {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') @Trim() @c.NotEmpty() text: string;
  @orm.ManyToOne(() => User, (user) => user.notes) user: User;
}

const open = async (options?: c.InstallOptions) => (await db.open([User, Note], options)).getRepository(User);
const stored = (column: string) => db.column(`SELECT "${column}" FROM "user" ORDER BY id`);
const dirty = () => ({
  email: '  A@B.CO  ',
  mark: 'x',
  tags: ['t'],
  links: [{ host: 'HOST' }],
  address: { city: ' Bern ' },
});
const CLEAN = { email: 'a@b.co', mark: 'x!', tags: ['#t'], links: [{ host: 'host' }], address: { city: 'Bern' } };

type Write = (users: orm.Repository<User>, values: any) => Promise<unknown>;
const withRow =
  (write: Write): Write =>
  async (users, values) => {
    await users.insert({ email: 'a@b.co' });
    return write(users, values);
  };

const BUILDERS: Record<string, Write> = {
  insert: (users, values) => users.insert(values),
  'insert of a list': (users, values) => users.insert([values]),
  orIgnore: (users, values) => users.createQueryBuilder().insert().values(values).orIgnore().execute(),
  'upsert of a new row': (users, values) => users.upsert(values, ['email']),
  'upsert of a stored row': withRow((users, values) => users.upsert(values, ['email'])),
  update: withRow((users, values) => users.update(1, values)),
  'update builder': withRow((users, values) => users.createQueryBuilder().update().set(values).execute()),
};

test.each(Object.entries(BUILDERS))(
  '%s stores clean values, and leaves a plain object as it is',
  async (_name, write) => {
    const [users, values] = [await open(), dirty()];
    await write(users, values);
    expect(await users.find()).toMatchObject([CLEAN]);
    expect(values).toMatchObject(dirty());
  },
);

test('save stores clean values, in cascades too, and leaves them on the entity', async () => {
  const users = await open();
  const user = { ...dirty(), notes: [{ text: ' a ' }] };
  await users.save(user);
  expect(user).toMatchObject({ ...CLEAN, notes: [{ text: 'a' }] });
  expect(await users.find({ relations: { notes: true } })).toMatchObject([{ ...CLEAN, notes: [{ text: 'a' }] }]);
  await users.save([{ id: 1, name: ' Ada ', notes: [{ id: 1, text: ' b ' }] }, { email: 'C@D.CO' }], { chunk: 1 });
  expect([await stored('name'), await db.column('SELECT text FROM note')]).toEqual([['Ada', null], ['b']]);
});

test('a value that is the stored one once it is clean is no change', async () => {
  const users = await open();
  await users.insert({ email: 'a@b.co' });
  const user = { id: 1, email: ' A@b.co' };
  expect(await db.sentBy(() => users.save(user))).toEqual([expect.stringMatching(/^SELECT/)]);
  expect(user.email).toBe('a@b.co');
});

test('the rules see the clean value', async () => {
  const users = await open();
  await users.insert({ email: 'a@b.co' });
  expect(await refused(users.save({ email: ' A@B.CO' }))).toEqual(['email IsUnique']);
  expect(await refused(users.save({ id: 1, notes: [{ text: ' ' }] }))).toEqual(['notes[0].text NotEmpty']);
  const patch = Object.freeze({ name: ' ' });
  const { violations } = await refusal(users.update(1, patch));
  expect([violations[0].code, violations[0].root === patch]).toEqual(['NotEmpty', true]);
  expect([await stored('email'), await stored('name')]).toEqual([['a@b.co'], [null]]);
});

test('a value that a cleaner cannot read is a violation, beside the others', async () => {
  const users = await open();
  await users.insert([{ email: 'a@b.co' }, { email: 'b@b.co' }]);
  expect(await refused(users.save([{ email: 'no' }, { email: 'c@b.co', site: 'no' }]))).toEqual([
    '[0] email Email',
    '[1] site Clean',
  ]);
  expect(await refused(users.insert({ email: 'c@b.co', site: 'no' }))).toEqual(['site Clean']);
  expect(await refused(users.upsert({ email: 'a@b.co', site: 'no' }, ['email']))).toEqual(['site Clean']);
  expect(await refused(users.update([1, 2], { site: 'no' }))).toEqual(['site Clean']);
  expect(await stored('site')).toEqual([null, null]);
});

test('insert gives a plain object its generated id, and an instance its clean values', async () => {
  const users = await open();
  const rows = [{ email: 'A@B.CO' }, users.create({ email: 'B@B.CO' })];
  await users.insert(rows);
  expect(rows).toMatchObject([
    { id: 1, email: 'A@B.CO' },
    { id: 2, email: 'b@b.co' },
  ]);
});

test.each(['save', 'insert', 'update'])('in %s, listeners see clean values, and theirs are cleaned', async (method) => {
  const users = await open();
  if (method === 'update') await users.insert({ email: 'z@b.co' });
  const listen = async ({ entity }) => {
    await Promise.resolve();
    entity.name = ` from ${entity.email}. `;
  };
  db.dataSource.subscribers.push({ beforeInsert: listen, beforeUpdate: listen } as never);
  await (method === 'update' ? users.update(1, dirty()) : users[method](dirty()));
  expect(await users.find()).toMatchObject([{ ...CLEAN, name: 'from a@b.co.' }]);
});

test('with beforeListeners, what a listener makes of the value is left alone', async () => {
  @Entity()
  class Login {
    @PrimaryColumn('int') id: number;
    @Column('text')
    @LowerCase({ beforeListeners: true })
    @c.Pattern(/^[a-z]+$/, { beforeListeners: true })
    code: string;
    @Column('int', { default: 0 }) uses: number;
    @orm.BeforeInsert() hash() {
      this.code = `HASH(${this.code})`;
    }
  }
  const logins = (await db.open([Login])).getRepository(Login);
  const login = await logins.save(logins.create({ id: 1, code: 'Abc' }));
  await logins.save(Object.assign(login, { uses: 1 }));
  await logins.insert(logins.create({ id: 2, code: 'Def' }));
  expect(await db.column('SELECT code FROM login ORDER BY id')).toEqual(['HASH(abc)', 'HASH(def)']);
});

test('a save finds its row by the clean key, and keeps a stored key that is not clean', async () => {
  @Entity()
  class Country {
    @PrimaryColumn('text') @Trim() @LowerCase() code: string;
    @Column('text') name: string;
    @orm.OneToMany(() => Town, (town) => town.country, { cascade: true }) towns: Town[];
  }
  @Entity()
  class Town {
    @PrimaryColumn('int') id: number;
    @orm.ManyToOne(() => Country, (country) => country.towns) country: Country;
  }
  const countries = (await db.open([Country, Town])).getRepository(Country);
  await db.dataSource.query(`INSERT INTO country VALUES ('FR', 'old')`);
  await countries.save({ code: ' CH ', name: 'first', towns: [{ id: 1 }] });
  await countries.save([
    { code: 'Ch', name: 'second' },
    { code: 'FR', name: 'new' },
  ]);
  expect(await db.column(`SELECT code || ' ' || name FROM country ORDER BY name`)).toEqual(['FR new', 'ch second']);
  expect(await db.column('SELECT "countryCode" FROM town')).toEqual(['ch']);
});

test.each([
  [{}, 'Ada'],
  [{ onlyChanged: true }, ' Ada '],
  [{ sources: [c.mapClass(User, { properties: { name: [c.Immutable()] } })] }, ' Ada '],
])('a save mends a stored value, unless it must not change (%#)', async (options, name) => {
  const users = await open(options);
  await db.dataSource.query(`INSERT INTO "user" (email, name) VALUES ('a@b.co', ' Ada ')`);
  await users.save({ ...(await users.findOneBy({ id: 1 })), email: 'b@b.co' });
  expect([await stored('email'), await stored('name')]).toEqual([['b@b.co'], [name]]);
});

test('SQL for a cleaned column is refused, and for any other is not', async () => {
  const users = await open();
  await users.insert({ email: 'a@b.co' });
  const sql = () => `' X '`;
  const writes = [
    () => users.update(1, { name: sql }),
    () => users.update(1, { address: { city: sql } }),
    () => users.update(1, { links: () => `'[]'` }),
    () => users.insert({ email: sql }),
    () => users.save({ id: 1, name: sql } as never),
  ];
  const builder = users.createQueryBuilder().insert() as any;
  if (builder.valuesFromSelect) {
    const select = users.createQueryBuilder('u').select(`'X' || u.email`);
    writes.push(() => builder.into(User, ['email']).valuesFromSelect(select).execute());
  } else
    writes.push(() => builder.values({ email: 'a@b.co' }).onConflict(`(email) DO UPDATE SET name = ' X '`).execute());
  for (const write of writes) await expect(write()).rejects.toMatchObject({ code: 'UNSUPPORTED_WRITE' });
  await users.update(1, { id: () => 'id + 1' });
  expect(await users.find()).toMatchObject([{ id: 2, name: null, links: null, address: { city: null } }]);
});

test("a child entity's cleaner is not skipped by a write through its parent", async () => {
  @Entity()
  @orm.TableInheritance({ column: { type: 'text', name: 'kind' } })
  class Page {
    @PrimaryColumn('int') id: number;
    @Column('text') slug: string;
  }
  @orm.ChildEntity()
  class Post extends Page {}
  const sources = [c.mapClass(Post, { properties: { slug: [LowerCase()] } })];
  const { manager } = await db.open([Page, Post], { sources });
  await manager.insert(Page, { id: 1, slug: 'A' });
  await manager.insert(Post, { id: 2, slug: 'B' });
  expect(await db.column('SELECT slug FROM page ORDER BY id')).toEqual(['A', 'b']);
  await expect(manager.update(Page, 2, { slug: 'C' })).rejects.toThrow('repository of Post');
  await manager.update(Page, 2, { slug: 'c' });
  await manager.save(Page, { id: 2, slug: 'D' });
  expect(await db.column('SELECT slug FROM page ORDER BY id')).toEqual(['A', 'd']);
});

test('an update must give the column that chooses the class of a JSON value', async () => {
  @Entity()
  class Channel {
    @PrimaryColumn('int') id: number;
    @Column('text') kind: string;
    @Column('jsonb')
    @c.Valid({ type: () => Link, when: ({ kind }) => kind === 'link' })
    @c.Valid({ type: () => Address, when: ({ kind }) => kind === 'post' })
    target: object;
  }
  const channels = (await db.open([Channel])).getRepository(Channel);
  await channels.insert({ id: 1, kind: 'link', target: { host: 'A' } });
  await expect(channels.update(1, { target: { host: 'B' } })).rejects.toThrow('Give "kind" too');
  expect(await db.column('SELECT target FROM channel')).toEqual([{ host: 'a' }]);
});

test.each(['notes', 'address'])('a cleaner on %s is refused at install', async (property) => {
  const sources = [c.mapClass(User, { properties: { [property]: [Trim()] } })];
  await expect(open({ sources })).rejects.toMatchObject({ code: 'WRONG_PLACE' });
});

test('a write that is not validated is not cleaned, and audit finds it', async () => {
  const users = await open();
  await users.save({ email: 'A@b.co', links: [{ host: 'a' }, { host: 'B' }] }, { listeners: false });
  await c.withValidation({ skip: true }, () =>
    users.insert([{ email: 'b@b.co', address: { city: ' ' } }, { email: 'c@b.co' }]),
  );
  const found = [];
  for await (const { id, violations } of db.validation.audit(User))
    found.push([id, ...violations.map(({ path, code }) => `${path} ${code}`)]);
  expect(found).toEqual([
    [1, 'email LowerCase', 'links[1].host LowerCase'],
    [2, 'address.city Trim'],
  ]);
});

test('under reportOnly nothing is cleaned, and what would be is reported', async () => {
  const heard = [];
  const users = await open({ reportOnly: true, onWarning: (all) => heard.push(all.map(({ code }) => code).join()) });
  const user = await users.save({ email: 'A@b.co' });
  await users.update(user.id, { name: ' Ada' });
  await users.update(user.id, { name: () => `name || ' '` });
  expect([user.email, await stored('email'), await stored('name')]).toEqual(['A@b.co', ['A@b.co'], [' Ada ']]);
  expect(heard).toEqual(['LowerCase', 'Trim', 'NotValidated']);
});
