import { Column, Entity, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { Assert, Immutable, IsUnique, Min, NotBlank } from 'typeorm-constraints';
import { gate } from '../../support/barrier';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

const readsRow = Assert((_row, ctx) => ctx.previous !== null);

describe('a transformer that edits its argument', () => {
  class Box {
    constructor(public token) {}
  }
  class Sealed {
    #token;
    constructor(token) {
      this.#token = token;
    }
    get token() {
      return this.#token;
    }
    set token(token) {
      this.#token = token;
    }
  }
  const transformer = {
    to: (value) => value && { token: (value.token = `<${value.token}>`) },
    from: (value) => value && Object.assign(value, { token: value.token.slice(1, -1) }),
  };

  test.each([
    ['a plain object', (token) => ({ token })],
    ['an instance', (token) => new Box(token)],
    ['an instance with a #private field', (token) => new Sealed(token)],
  ])('is applied once to %s, on every write', async (_what, make) => {
    const seen = [];
    @Entity('account')
    @Assert((row: any, ctx) => seen.push(row.settings.token, ctx.previous?.settings.token ?? 'a') > 0)
    class Account {
      @PrimaryGeneratedColumn() id;
      @Column('text', { unique: true }) name;
      @Column('jsonb', { transformer }) settings;
    }
    const { manager } = await db.open([Account]);
    const row = (name) => ({ name, settings: make('a') });
    await manager.insert(Account, row('insert'));
    await manager.save(Account, row('save'));
    await manager.update(Account, 1, row('update'));
    await manager.update(Account, 1, { name: 'renamed' });
    await manager.upsert(Account, [row('save'), row('upsert')], ['name']);
    expect(await db.column(`SELECT settings ->> 'token' FROM account`)).toEqual(['<a>', '<a>', '<a>']);
    expect(new Set(seen)).toEqual(new Set(['a']));
  });

  test('gets a copy where a rule compares the stored form, and leaves a refused object as it was', async () => {
    @Entity('account')
    class Account {
      @PrimaryGeneratedColumn() id;
      @Column('jsonb', { transformer }) @IsUnique() @Immutable() settings;
    }
    const { manager } = await db.open([Account]);
    await manager.insert(Account, { settings: new Box('a') });
    await manager.update(Account, 1, { settings: new Box('a') });
    const settings = new Box('a');
    expect(await refused(manager.insert(Account, { settings }))).toEqual(['settings IsUnique']);
    expect(settings.token).toBe('a');
    expect(await db.column(`SELECT settings ->> 'token' FROM account`)).toEqual(['<a>']);
  });
});

test('a transformer that knows its values by their identity gets them', async () => {
  class State {}
  const [ON, OFF] = [new State(), new State()];
  const codes = new Map([
    [ON, 'on'],
    [OFF, 'off'],
  ]);
  @Entity('lamp')
  class Lamp {
    @PrimaryGeneratedColumn() id;
    @Column('text', { transformer: { to: (state) => codes.get(state), from: (code) => (code === 'on' ? ON : OFF) } })
    @IsUnique()
    state;
  }
  const { manager } = await db.open([Lamp]);
  await manager.save(Lamp, { state: ON });
  await manager.insert(Lamp, { state: OFF });
  expect(await refused(manager.insert(Lamp, { state: ON }))).toEqual(['state IsUnique']);
  expect(await db.column('SELECT state FROM lamp ORDER BY id')).toEqual(['on', 'off']);
});

test('a subclass of Date keeps its own fields', async () => {
  class Shifted extends Date {
    years = 10;
    override getFullYear() {
      return super.getFullYear() + this.years;
    }
  }
  @Entity('event')
  class Event {
    @PrimaryGeneratedColumn() id;
    @Column('date') day;
  }
  await (await db.open([Event])).manager.insert(Event, { day: new Shifted(2020, 0, 15) });
  expect(await db.column('SELECT day::text FROM event')).toEqual(['2030-01-15']);
});

describe("an entity's constructor", () => {
  let made = 0;
  @Entity('cart')
  @Assert((cart: any, ctx) => cart.isSensible() && ctx.previous?.size !== 13)
  @Assert((cart: any) => cart.size !== 7 || cart.size <= cart.limit, { code: 'Limit' })
  class Cart {
    @PrimaryGeneratedColumn() id;
    @Column('text', { unique: true }) @NotBlank({ beforeListeners: true }) name;
    @Column('int') @Min(0) size;
    limit = 5;
    constructor() {
      made++;
    }
    isSensible() {
      return this.size < 100;
    }
  }

  test('runs as often as without validation', async () => {
    const counts = [];
    for (const validates of [false, true]) {
      const { manager } = await db.open([Cart]);
      if (!validates) db.validation.uninstall();
      made = 0;
      await manager.insert(Cart, { name: 'a', size: 1 });
      await manager.save(Cart, { id: 1, size: 2 });
      await manager.update(Cart, 1, { size: 3 });
      await manager.upsert(Cart, { name: 'a', size: 4 }, ['name']);
      counts.push(made);
    }
    expect(counts[1]).toBe(counts[0]);
  });

  test('still gives a getter the state that it keeps elsewhere, and a spread its properties', async () => {
    const limits = new WeakMap();
    @Entity('box')
    @Assert((box: any) => box.size <= box.limit, { code: 'Limit' })
    @Assert((box: any) => ({ least: 0, ...box }).least <= box.size, { code: 'Least' })
    class Box {
      @PrimaryGeneratedColumn() id;
      @Column('int') size;
      least = 2;
      constructor() {
        limits.set(this, { most: 5 });
      }
      get limit() {
        return limits.get(this).most;
      }
    }
    const { manager } = await db.open([Box]);
    expect(await refused(manager.insert(Box, [{ size: 1 }, { size: 3 }, { size: 6 }]))).toEqual([
      '[0] Least',
      '[2] Limit',
    ]);
    expect(await manager.count(Box)).toBe(0);
  });

  test('still gives a rule the property that it sets', async () => {
    const { manager } = await db.open([Cart]);
    expect(await refused(manager.insert(Cart, { name: 'a', size: 100 }))).toEqual(['Assert']);
    expect(await refused(manager.insert(Cart, { name: 'a', size: 7 }))).toEqual(['Limit']);
    expect(await manager.count(Cart)).toBe(0);
  });
});

describe('a builder', () => {
  let inRule: () => unknown;
  beforeEach(() => (inRule = () => undefined));
  @Entity('note')
  @readsRow
  @Assert(async () => (await inRule(), true))
  class Note {
    @PrimaryGeneratedColumn() id;
    @Column('text') @NotBlank() title;
    @Column('int', { default: 0 }) @Min(0) n;
    @Column('jsonb', { nullable: true }) data;
    @ManyToOne(() => Note) parent;
  }
  async function open() {
    const { manager } = await db.open([Note]);
    await manager.query(`INSERT INTO note (title) VALUES ('a'), ('b'), ('c')`);
    return manager;
  }
  const titles = () => db.column('SELECT title FROM note ORDER BY id');

  test('writes what it held when execute was called', async () => {
    const manager = await open();
    const builder = () => manager.createQueryBuilder();
    const update = builder().update(Note);
    await Promise.all(
      ['a', 'b'].map((title) =>
        update
          .set({ title: title + title })
          .where({ title })
          .execute(),
      ),
    );
    const ids = [0];
    const remove = builder().delete().from(Note).where('id IN (:...ids)', { ids });
    await Promise.all([1, 3].map((id) => ((ids[0] = id), remove.execute())));
    const insert = builder().insert().into(Note);
    await Promise.all(['x', 'y'].map((title) => insert.values({ title }).execute()));
    expect((await titles()).sort()).toEqual(['bb', 'x', 'y']);
  });

  test('writes what was validated, whatever the caller does to its objects meanwhile', async () => {
    const manager = await open();
    const held = gate();
    inRule = held.pass;
    const row = { title: 'new', data: { list: [1] }, parent: { id: undefined } };
    const write = manager.insert(Note, row);
    await held.reached;
    row.title = ' ';
    row.data.list.push(2);
    row.parent.id = 1;
    held.open();
    await write;
    expect(await manager.query('SELECT title, data, "parentId" FROM note WHERE id = 4')).toEqual([
      { title: 'new', data: { list: [1] }, parentId: null },
    ]);
  });

  test('calls a function that gives SQL once, and takes the parameter that it sets', async () => {
    const manager = await open();
    let calls = 0;
    const builder = manager.createQueryBuilder().update(Note).where({ id: 1 });
    await builder.set({ n: () => (builder.setParameter('step', 4 + ++calls), 'n + :step') }).execute();
    expect(calls).toBe(1);
    expect(await db.column('SELECT n FROM note WHERE id = 1')).toEqual([5]);
  });

  test('fails before any listener where TypeORM does', async () => {
    const manager = await open();
    const beforeRemove = jest.fn();
    db.dataSource.subscribers.push({ beforeRemove });
    const remove = manager.createQueryBuilder().delete().from(Note).where('id IN (:...ids)', { ids: 1 });
    await expect(remove.useTransaction(true).execute()).rejects.toThrow(/map is not a function/);
    expect(beforeRemove).not.toHaveBeenCalled();
    expect(await titles()).toEqual(['a', 'b', 'c']);
  });
});

describe('a subscriber to queries', () => {
  @Entity('log')
  class Log {
    @PrimaryGeneratedColumn() id;
    @Column('text') @IsUnique() line;
  }

  test.each([
    ['each SELECT', /^SELECT/, 1],
    ['all but its own INSERT', /^(?!INSERT)/, 1],
  ])('that writes on %s does not loop on our statements', async (_when, pattern, lines) => {
    const { manager } = await db.open([Log]);
    let count = 0;
    db.dataSource.subscribers.push({
      beforeQuery: ({ query }) =>
        pattern.test(query) && count < 50 ? manager.insert(Log, { line: String(count++) }) : undefined,
    });
    await manager.find(Log);
    db.dataSource.subscribers.pop();
    expect(await manager.count(Log)).toBe(lines);
  });

  test('that chooses the tenant does so before our reads', async () => {
    const { manager } = await db.open([Log], {}, { poolSize: 1 });
    await manager.query(`DROP SCHEMA IF EXISTS a CASCADE; CREATE SCHEMA a; CREATE TABLE a.log (LIKE log INCLUDING ALL);
      INSERT INTO a.log (line) VALUES ('taken')`);
    db.dataSource.subscribers.push({
      beforeQuery: ({ query, queryRunner }) =>
        !/"log"/.test(query) ? undefined : queryRunner.query('SET search_path = a'),
    });
    expect(await refused(manager.insert(Log, { line: 'taken' }))).toEqual(['line IsUnique']);
    expect(await db.column('SELECT line FROM a.log')).toEqual(['taken']);
    await manager.query('DROP SCHEMA a CASCADE');
  });
});
