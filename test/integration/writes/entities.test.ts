import {
  BeforeInsert,
  ChildEntity,
  Column,
  DefaultNamingStrategy,
  Entity,
  EntitySchema,
  JoinColumn,
  ManyToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm';
import {
  Assert,
  AssertFalse,
  AssertTrue,
  Immutable,
  IsUnique,
  Min,
  NotBlank,
  NotNull,
  Remove,
  Size,
  Valid,
  defineConstraint,
  mapClass,
  mapColumns,
} from 'typeorm-constraints';
import ts from 'typescript';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

describe('embeddeds', () => {
  @Entity('country')
  class Country {
    @PrimaryColumn('text') code;
  }
  @Assert((span: Span) => span.from <= span.to, { uses: ['from', 'to'], path: 'to' })
  class Span {
    @Column('int', { default: 0 }) @Min(0) from;
    @Column('int', { default: 24 }) to;
  }
  class Address {
    @Column('text', { nullable: true }) @NotBlank() city;
    @ManyToOne(() => Country) @NotNull() @Immutable() country;
    @Column(() => Span) open;
  }
  @Entity('shop')
  class Shop {
    @PrimaryGeneratedColumn() id;
    @Column(() => Address) address;
  }

  async function open() {
    const shops = (await db.open([Country, Shop])).getRepository<any>(Shop);
    await shops.query(`INSERT INTO country VALUES ('de'), ('fr')`);
    return shops;
  }

  test('are validated without Valid, also where they are left out', async () => {
    const shops = await open();
    const missing = ['address.city NotBlank', 'address.country NotNull'];
    for (const address of [undefined, null, {}]) {
      expect(await refused(shops.save({ address }))).toEqual(missing);
      expect(await refused(shops.insert({ address }))).toEqual(missing);
    }
    const address = { city: 'a', country: { code: 'de' }, open: { from: 25 } };
    expect(await refused(shops.save({ address }))).toEqual(['address.open.to Assert']);
    expect(await shops.count()).toBe(0);
  });

  test('the fields that a write leaves out keep their stored values', async () => {
    const shops = await open();
    const { id } = await shops.save({ address: { city: 'a', country: { code: 'de' }, open: { from: 8, to: 12 } } });
    for (const write of [(address) => shops.save({ id, address }), (address) => shops.update(id, { address })]) {
      expect(await refused(write({ open: { from: 13 } }))).toEqual(['address.open.to Assert']);
      expect(await refused(write({ country: { code: 'fr' } }))).toEqual(['address.country Immutable']);
      await write({ open: { to: 11 } });
    }
    expect(await refused(shops.increment({ id }, 'address.open.from', 4))).toEqual(['address.open.to Assert']);
    // TypeORM's update writes null for an undefined inside an embedded.
    expect(await refused(shops.update(id, { address: { city: undefined } }))).toEqual(['address.city NotBlank']);
    expect(await shops.find()).toEqual([{ id, address: { city: 'a', open: { from: 8, to: 11 } } }]);
  });

  test('a lazy relation in one', async () => {
    class Origin {
      @ManyToOne(() => Country, { lazy: true }) @NotNull() country;
    }
    @Entity('good')
    class Good {
      @PrimaryGeneratedColumn() id;
      @Column(() => Origin) origin;
      @Column('text') @NotBlank() name;
    }
    const goods = (await db.open([Country, Good])).getRepository<any>(Good);
    // TypeORM itself fails on a good row of this shape, so each of these has another fault.
    const good = (country) => ({ name: '', origin: { country } });
    expect(await refused(goods.insert(good({ code: 'de' })))).toEqual(['name NotBlank']);
    expect(await refused(goods.insert(good(null)))).toEqual(['name NotBlank', 'origin.country NotNull']);
    expect(await goods.count()).toBe(0);
  });
});

describe('single-table inheritance', () => {
  const Without = defineConstraint({
    code: 'Without',
    message: 'no',
    defaults: { text: '' },
    validate: (value: string, { params }) => !value.includes(params.text),
  });
  const short = Size({ max: 5 });
  class Frame {
    @Column('int', { nullable: true }) @NotNull() @Min(1) width;
  }
  @Entity('content')
  @TableInheritance({ column: { type: 'text', name: 'kind' } })
  class Content {
    @PrimaryGeneratedColumn() id;
    @Column('text') kind;
    @Column('text') @Without({ text: '!' }) @IsUnique() title;
    @Column('text', { nullable: true }) @short tag;
    @Column('text', { nullable: true }) note;
    @Column('text', { nullable: true }) remark;
  }
  @ChildEntity('photo')
  class Photo extends Content {
    @Column(() => Frame) frame;
    @Column('boolean', { nullable: true }) @AssertFalse({ groups: [Remove] }) pinned;
  }
  Without({ text: '?' })(Photo.prototype, 'title');
  short(Photo.prototype, 'note');
  @ChildEntity('question')
  class Question extends Content {
    @Column('text', { nullable: true }) @NotBlank() answer;
  }

  async function open() {
    const contents = (await db.open([Content, Photo, Question])).getRepository<any>(Content);
    await contents.save(Object.assign(new Photo(), { title: 'p', frame: { width: 1 }, pinned: true }));
    await contents.save({ kind: 'question', title: 'q?', answer: 'a' });
    return contents;
  }
  const titles = () => db.column('SELECT title FROM content ORDER BY id');

  test("through the parent's repository, a child gets its own rules and not its siblings'", async () => {
    const contents = await open();
    const photo = Object.assign(new Photo(), { title: '?' });
    expect(await refused(contents.save(photo))).toEqual(['title Without', 'frame.width NotNull']);
    expect(await refused(contents.save({ kind: 'question', title: 'x' }))).toEqual(['answer NotBlank']);
    for (const write of [(id, patch) => contents.save({ id, ...patch }), (id, patch) => contents.update(id, patch)]) {
      expect(await refused(write(1, { title: 'p?' }))).toEqual(['title Without']);
      expect(await refused(write(1, { note: 'too long' }))).toEqual(['note Size']);
      expect(await refused(write(1, { frame: { width: 0 } }))).toEqual(['frame.width Min']);
      expect(await refused(write(2, { answer: ' ' }))).toEqual(['answer NotBlank']);
      await write(2, { title: 'why?', note: 'not too long' });
    }
    expect(await refused(contents.delete(1))).toEqual(['pinned AssertFalse']);
    expect(await refused(contents.remove({ id: 1 }))).toEqual(['pinned AssertFalse']);
    expect(await db.sentBy(() => contents.update(1, { tag: 't', remark: 'r' }))).toHaveLength(1);
    expect(await titles()).toEqual(['p', 'why?']);
  });

  test("a child's repository matches only its own rows, and the parent's IsUnique spans both", async () => {
    const { manager } = await open();
    expect((await manager.delete(Question, { title: 'p' })).affected).toBe(0);
    expect(await refused(manager.update(Question, 2, { title: 'p' }))).toEqual(['title IsUnique']);
    expect(await titles()).toEqual(['p', 'q?']);
  });

  test('a row that changes its kind must meet all the rules of the new one', async () => {
    const contents = await open();
    expect(await refused(contents.update(1, { kind: 'question' }))).toEqual(['answer NotBlank']);
    await contents.update(1, { kind: 'question', answer: 'a' });
    expect(await db.column('SELECT kind FROM content')).toEqual(['question', 'question']);
  });
});

describe('EntitySchema', () => {
  const id = { type: Number, primary: true, generated: true } as const;

  test('takes rules from mapClass and mapColumns, with embeddeds and cascades', async () => {
    const place = new EntitySchema<any>({ name: 'Place', columns: { city: { type: 'text' } } });
    const tag = new EntitySchema<any>({ name: 'Tag', columns: { id, label: { type: 'text' } } });
    const page = new EntitySchema<any>({
      name: 'Page',
      columns: { id, slug: { type: 'text' }, views: { type: Number, default: 0 } },
      embeddeds: { place: { schema: place } },
      relations: { tags: { type: 'many-to-many', target: 'Tag', joinTable: true, cascade: true } },
    });
    const sources = [
      mapClass(page, { properties: { slug: [Immutable()], views: [Min(0)] } }),
      mapClass(place, { properties: { city: [Size({ max: 3 })] } }),
      mapColumns((column) => (column.type === 'text' ? [NotBlank()] : [])),
    ];
    const pages = (await db.open([page, tag], { sources })).getRepository<any>(page);
    expect((await refused(pages.save({ slug: '', place: { city: '    ' }, tags: [{ label: '' }] }))).sort()).toEqual([
      'place.city NotBlank',
      'place.city Size',
      'slug NotBlank',
      'tags[0].label NotBlank',
    ]);
    await pages.save({ slug: 'a', place: { city: 'b' }, tags: [{ label: 'c' }] });
    expect(await refused(pages.update(1, { slug: 'b' }))).toEqual(['slug Immutable']);
    expect(await refused(pages.decrement({ id: 1 }, 'views', 1))).toEqual(['views Min']);
    expect(await pages.find()).toEqual([{ id: 1, slug: 'a', views: 0, place: { city: 'b' } }]);
  });

  test("with a target has that class's decorators", async () => {
    class Car {
      @NotBlank() plate;
    }
    const schema = new EntitySchema<any>({ name: 'Car', target: Car, columns: { id, plate: { type: 'text' } } });
    const { manager } = await db.open([schema]);
    expect(await refused(manager.insert(schema, { plate: '' }))).toEqual(['plate NotBlank']);
    expect(await manager.count(schema)).toBe(0);
  });
});

describe('keys and names', () => {
  test('composite and uuid keys, under a naming strategy, in another schema', async () => {
    class Shouting extends DefaultNamingStrategy {
      override columnName = (property, custom) => custom ?? `The ${property.toUpperCase()}`;
    }
    @Entity('Seat', { schema: 'Other' })
    class Seat {
      @PrimaryColumn('uuid') hall;
      @PrimaryColumn('int') number;
      @Column('text') @Immutable() @Size({ max: 1, groups: [Remove] }) label;
      @Column('int', { default: 0 }) @Min(0) price;
    }
    @Entity('Ticket', { schema: 'Other' })
    class Ticket {
      @PrimaryGeneratedColumn('uuid') id;
      @ManyToOne(() => Seat)
      @JoinColumn([
        { name: 'hall', referencedColumnName: 'hall' },
        { name: 'number', referencedColumnName: 'number' },
      ])
      @NotNull()
      @Immutable()
      seat;
    }
    await (await db.open([])).query('CREATE SCHEMA IF NOT EXISTS "Other"');
    const { manager } = await db.open([Seat, Ticket], {}, { namingStrategy: new Shouting() });
    const hall = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
    const seats = manager.getRepository<any>(Seat);
    await seats.save([1, 2].map((number) => ({ hall, number, label: 'x'.repeat(number) })));
    const relabelled = [1, 2].map((number) => ({ hall, number, label: 'x' }));
    expect(await refused(seats.save(relabelled))).toEqual(['[1] label Immutable']);
    expect(await refused(seats.decrement({ number: 2 }, 'price', 1))).toEqual(['price Min']);
    expect(await refused(seats.delete({ hall }))).toEqual(['label Size']);
    await seats.increment({ hall }, 'price', 1);

    const { id } = await manager.save(Ticket, { seat: { hall, number: 1 } } as Ticket);
    await manager.update(Ticket, id, { seat: { hall: hall.toUpperCase(), number: 1 } });
    expect(await refused(manager.save(Ticket, { id, seat: { hall, number: 2 } }))).toEqual(['seat Immutable']);
    expect(await db.column('SELECT number FROM "Other"."Ticket"')).toEqual([1]);
    expect(await db.column('SELECT "The LABEL" || "The PRICE" FROM "Other"."Seat" ORDER BY 1')).toEqual(['x1', 'xx1']);
  });
});

describe('columns', () => {
  test('declared rules see the property, and Immutable what its transformer stores', async () => {
    class Money {
      constructor(readonly cents) {}
    }
    const transformer = { to: (money) => money.cents, from: (cents) => new Money(cents) };
    const IsMoney = defineConstraint({ code: 'IsMoney', message: 'no', validate: (value) => value instanceof Money });
    @Entity('bill')
    class Bill {
      @PrimaryGeneratedColumn() id;
      @Column('int', { transformer }) @NotNull() @IsMoney() @Immutable() total;
      @Column('text', { nullable: true }) note;
    }
    const bills = (await db.open([Bill])).getRepository<any>(Bill);
    expect(await refused(bills.save({ total: { cents: 5 } }))).toEqual(['total IsMoney']);
    expect(await refused(bills.save({ total: null }))).toEqual(['total NotNull']);
    expect(await refused(bills.insert({ note: 'a' }))).toEqual(['total NotNull']);
    await bills.insert({ total: new Money(5) });
    await bills.save({ id: 1, total: new Money(5), note: 'a' });
    await bills.update(1, { total: new Money(5) });
    expect(await refused(bills.update(1, { total: new Money(6) }))).toEqual(['total Immutable']);
    expect(await db.column('SELECT total || note FROM bill')).toEqual(['5a']);
  });

  test('a transformer with a random nonce works with Immutable, but not with IsUnique', async () => {
    let nonce = 0;
    const transformer = { to: (text) => `${nonce++}:${text}`, from: (stored) => stored.split(':')[1] };
    const open = async (rule) => {
      @Entity('secret')
      class Secret {
        @PrimaryGeneratedColumn() id;
        @Column('text', { transformer }) @rule text;
      }
      const secrets = (await db.open([Secret])).getRepository<any>(Secret);
      await secrets.save({ text: 'a' });
      return secrets;
    };
    await expect(open(IsUnique())).rejects.toThrow(/Secret\.text: .*transformer/);
    const secrets = await open(Immutable());
    await secrets.save({ id: 1, text: 'a' });
    expect(await refused(secrets.save({ id: 1, text: 'b' }))).toEqual(['text Immutable']);
    expect(await secrets.find()).toEqual([{ id: 1, text: 'a' }]);
  });

  test.each([
    ['timestamptz', new Date(1e12), new Date(1e12), new Date(1e12 + 1)],
    ['timestamp', new Date(1e12), new Date(1e12), new Date(1e12 + 1)],
    ['date', '2020-01-02', new Date(2020, 0, 2), '2020-01-03'],
    ['numeric', '1.50', 1.5, '1.51'],
    ['bigint', '9007199254740993', 9007199254740993n, '9007199254740992'],
    ['jsonb', { a: 1, bb: [2] }, { bb: [2], a: 1 }, { a: 1, bb: [3] }],
    ['bytea', Buffer.from('a'), Buffer.from('a'), Buffer.from('b')],
    ['simple-array', ['a', 'b'], ['a', 'b'], ['a']],
    ['boolean', true, true, false],
  ])('Immutable on %s takes an equal value', async (type, first, equal, other) => {
    @Entity('item')
    class Item {
      @PrimaryGeneratedColumn() id;
      @Column({ type } as never) @Immutable() value;
    }
    const items = (await db.open([Item])).getRepository<any>(Item);
    await items.insert({ value: first });
    await items.update(1, { value: equal });
    await items.save({ id: 1, value: equal });
    const before = await db.column('SELECT value::text FROM item');
    expect(await refused(items.update(1, { value: other }))).toEqual(['value Immutable']);
    expect(await refused(items.save({ id: 1, value: other }))).toEqual(['value Immutable']);
    expect(await db.column('SELECT value::text FROM item')).toEqual(before);
  });

  test("a hidden column is read for its rules, and stays out of the caller's object", async () => {
    @Entity('account')
    class Account {
      @PrimaryGeneratedColumn() id;
      @Column('text') name;
      @Column('text', { select: false }) @NotBlank() secret;
    }
    const accounts = (await db.open([Account])).getRepository<any>(Account);
    await accounts.query(`INSERT INTO account (name, secret) VALUES ('a', 'hush'), ('a', '')`);
    const [good, bad] = await accounts.find({ order: { id: 'ASC' } });
    expect(await accounts.save(Object.assign(good, { name: 'b' }))).toEqual({ id: 1, name: 'b' });
    expect(await refused(accounts.save(Object.assign(bad, { name: 'b' })))).toEqual(['secret NotBlank']);
    expect(await db.column('SELECT name FROM account ORDER BY id')).toEqual(['b', 'a']);
  });

  test('a value that TypeORM does not write is not validated', async () => {
    @Entity('item')
    class Item {
      @PrimaryGeneratedColumn() id;
      @Column('int', { update: false }) @Min(0) first;
      @Column('int', { insert: false, default: 0 }) @Min(0) later;
    }
    const items = (await db.open([Item])).getRepository<any>(Item);
    await items.save({ first: 1, later: -1 });
    await items.save({ id: 1, first: -1, later: 2 });
    expect(await items.find()).toEqual([{ id: 1, first: 1, later: 2 }]);
  });

  test('Valid validates the object in a JSON column', async () => {
    class Settings {
      @Min(0) volume;
      @Immutable() owner;
    }
    @Entity('item')
    class Item {
      @PrimaryGeneratedColumn() id;
      @Column('jsonb') @Valid({ type: () => Settings }) settings;
    }
    const items = (await db.open([Item])).getRepository<any>(Item);
    expect(await refused(items.insert({ settings: { volume: -1 } }))).toEqual(['settings.volume Min']);
    await items.insert({ settings: { volume: 1, owner: 'a' } });
    await items.update(1, { settings: { volume: 2, owner: 'a' } });
    expect(await refused(items.save({ id: 1, settings: { owner: 'b' } }))).toEqual(['settings.owner Immutable']);
    expect(await db.column('SELECT settings FROM item')).toEqual([{ volume: 2, owner: 'a' }]);
  });
});

describe('getters and private fields', () => {
  test('a getter reads the row as it will be, also for a plain object', async () => {
    @Entity('stay')
    class Stay {
      #start;
      @PrimaryGeneratedColumn() id;
      @Column('int') end;
      @Column('int')
      @Min(0)
      get start() {
        return this.#start;
      }
      set start(value) {
        this.#start = value;
      }
      @AssertTrue() get ordered() {
        return this.#start < this.end;
      }
    }
    const stays = (await db.open([Stay])).getRepository<any>(Stay);
    expect(await refused(stays.save({ start: -1, end: -2 }))).toEqual(['start Min', 'ordered AssertTrue']);
    await stays.save(stays.create({ start: 1, end: 2 }));
    expect(await refused(stays.update(1, { end: 1 }))).toEqual(['ordered AssertTrue']);
    expect(await refused(stays.save({ id: 1, start: 2, ordered: true }))).toEqual(['ordered AssertTrue']);
    await stays.save(stays.create({ id: 1, end: 3 }));
    expect(await db.column('SELECT "end" FROM stay')).toEqual([3]);
  });

  test('private fields that are compiled for an older target', async () => {
    const source = 'class Lock { #code; choose(code) { this.#code = code; } get code() { return this.#code; } }';
    const Lock = new Function(`${ts.transpile(source, { target: ts.ScriptTarget.ES2021 })}; return Lock;`)();
    Size({ min: 4 })(Lock.prototype, 'code');
    Column('int', { default: 0 })(Lock.prototype, 'tries');
    PrimaryGeneratedColumn()(Lock.prototype, 'id');
    Entity('lock')(Lock);
    const { manager } = await db.open([Lock]);
    const lock = new Lock();
    lock.choose('123');
    expect(await refused(manager.save(lock))).toEqual(['code Size']);
    expect(await manager.count(Lock)).toBe(0);
  });

  test("private state that no setter can copy is read from the caller's object", async () => {
    @Entity('account')
    @Assert((account: any) => account.hint !== account.name)
    class Account {
      #password;
      #hint;
      @PrimaryGeneratedColumn() id;
      @Column('text', { default: 'nobody' }) name;
      @Column('text', { select: false, nullable: true }) hash;
      choose(password) {
        this.#password = password;
        return this;
      }
      get hint() {
        return this.#hint;
      }
      set hint(value) {
        this.#hint = value;
      }
      @Size({ min: 8, beforeListeners: true }) get given() {
        return this.#password;
      }
      @AssertFalse() isObvious() {
        return this.#password === 'password';
      }
      @BeforeInsert() forget() {
        this.hash = `#${this.#password}`;
        if (this.#password === 'x') this.#password = undefined;
      }
    }
    const accounts = (await db.open([Account])).getRepository<any>(Account);
    expect(await refused(accounts.save(new Account().choose('x')))).toEqual(['given Size']);
    expect(await refused(accounts.save(new Account().choose('password')))).toEqual(['isObvious AssertFalse']);
    expect(await refused(accounts.save(Object.assign(new Account(), { hint: 'nobody' })))).toEqual(['Assert']);
    await accounts.save(new Account().choose('long enough'));
    const loaded = await accounts.findOneBy({ id: 1 });
    expect(await refused(accounts.save(loaded.choose('password')))).toEqual(['isObvious AssertFalse']);
    expect(await db.column('SELECT hash FROM account')).toEqual(['#long enough']);
  });
});
