import fc from 'fast-check';
import {
  ChildEntity,
  Column,
  DataSource,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  TableInheritance,
} from 'typeorm';
import {
  Create,
  DefaultSequence,
  Default,
  EqualsProperty,
  Exists,
  Immutable,
  IsUnique,
  Min,
  NotBlank,
  NotNull,
  Size,
  Valid,
  ValidateOn,
  defineConstraint,
  defineGroup,
  installValidation,
  withValidation,
} from 'typeorm-constraints';
import { useHarness } from '../../support/data-source';

const harness = useHarness();
const sql = (text, parameters?) => harness.dataSource.query(text, parameters);

async function rowsOf(entity, options?) {
  const rows = [];
  for await (const row of harness.validation.audit(entity, options)) rows.push(row);
  return rows;
}

/** As `'3 email IsUnique'`. */
const audited = async (entity, options?) =>
  (await rowsOf(entity, options)).flatMap(({ id, violations }) =>
    violations.map(({ path, code }) => `${JSON.stringify(id)} ${path} ${code}`),
  );

@Entity('member')
@ValidateOn({ create: [defineGroup('Nothing')] })
class Member {
  @PrimaryColumn('int') @Immutable() id;
  @Column('text', { nullable: true }) @IsUnique({ ignoreCase: true, precheck: false }) email;
  @Column('text', { default: 'ok', select: false }) @NotBlank() name;
  @Column('text', { nullable: true }) @NotNull({ groups: [Create] }) invite;
}

const fill = (count, email, name) =>
  sql(`INSERT INTO member SELECT n, ${email}, ${name} FROM generate_series(${count}, 1, -1) n`);

describe('the rows', () => {
  it('are those that break a Default rule, with every row of a duplicate, in key order', async () => {
    await harness.open([Member]);
    await sql(
      `INSERT INTO member VALUES (10, 'A@x', 'a'), (2, 'b@x', ' '), (9, 'a@x', ''), (4, NULL, 'd'), (5, NULL, 'e')`,
    );
    expect(await audited(Member)).toEqual([
      '2 name NotBlank',
      '9 name NotBlank',
      '9 email IsUnique',
      '10 email IsUnique',
    ]);
    const [first] = await rowsOf('Member');
    expect(first.violations[0]).toMatchObject({ entity: 'Member', value: ' ', object: expect.any(Member) });
    expect(first.violations[0].index).toBeUndefined();
  });

  it('are all given, whatever the limit on violations and failFast say', async () => {
    await harness.open([Member], { limits: { violations: 1 }, failFast: true });
    await fill(1100, `'e' || n % 550`, `''`);
    const rows = await rowsOf(Member);
    expect(rows.map(({ id }) => id)).toEqual(Array.from({ length: 1100 }, (_, at) => at + 1));
    expect(new Set(rows.map(({ violations }) => violations.map(({ code }) => code).join()))).toEqual(
      new Set(['NotBlank,IsUnique']),
    );
  });

  it('come from one query, which leaves a key to its index', async () => {
    await harness.open([Member]);
    await fill(1100, `'e' || n`, `'ok'`);
    const reads = async () => (await harness.sentBy(() => rowsOf(Member))).filter((text) => text.includes('"member"'));
    expect(await reads()).toEqual([expect.stringContaining('PARTITION BY lower("email")')]);
    await sql('CREATE UNIQUE INDEX ON member (lower(email))');
    expect(await reads()).toEqual([expect.not.stringContaining('PARTITION BY')]);
  });

  it('have the id that repository.getId gives', async () => {
    @Entity('seat')
    class Seat {
      @PrimaryColumn('bigint') hall;
      @PrimaryColumn('text', {
        transformer: { to: (value) => value.toLowerCase(), from: (value) => value.toUpperCase() },
      })
      code;
      @Column('int') @Min(0) price;
    }
    const dataSource = await harness.open([Seat]);
    await sql(`INSERT INTO seat VALUES (10, 'a', -1), (9, 'b', -1), (9, 'a', -1)`);
    const repository = dataSource.getRepository(Seat);
    const seats = await repository.find({ order: { hall: 'ASC', code: 'ASC' } });
    expect((await rowsOf(Seat)).map(({ id }) => id)).toEqual(seats.map((seat) => repository.getId(seat)));
    expect((await rowsOf(Seat))[0].id).toEqual({ hall: '9', code: 'A' });
  });

  it('are validated as their child entity, and collide with siblings only by a rule of the parent', async () => {
    @Entity('animal')
    @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
    class Animal {
      @PrimaryColumn('int') id;
      @Column('text') @IsUnique() tag;
    }
    @ChildEntity()
    class Cat extends Animal {
      @Column('text') @IsUnique() @NotNull() basket;
    }
    @ChildEntity()
    class Dog extends Animal {
      @Column('text') basket;
    }
    await harness.open([Animal, Cat, Dog]);
    await sql(`INSERT INTO animal (id, kind, tag, basket) VALUES
      (1, 'Cat', 'x', 'a'), (2, 'Dog', 'x', 'a'), (3, 'Cat', 'c', NULL), (4, 'Dog', 'd', NULL), (5, 'Cat', 'e', 'b'), (6, 'Cat', 'f', 'b')`);
    expect(await audited(Dog)).toEqual(['2 tag IsUnique']);
    expect(await audited(Animal)).toEqual([
      '1 tag IsUnique',
      '2 tag IsUnique',
      '3 basket NotNull',
      '5 basket IsUnique',
      '6 basket IsUnique',
    ]);
    expect((await rowsOf(Animal)).map(({ entity }) => entity)).toEqual(['Cat', 'Dog', 'Cat', 'Cat', 'Cat']);
  });

  it('include soft-deleted ones, as each rule sees them', async () => {
    @Entity('page')
    class Page {
      @PrimaryColumn('int') id;
      @Column('text') @IsUnique() slug;
      @Column('text') @IsUnique({ where: { deletedAt: null } }) title;
      @Column('int', { nullable: true }) @Exists(() => Page) parentId;
      @DeleteDateColumn({ type: 'timestamptz' }) deletedAt;
    }
    await harness.open([Page]);
    await sql(
      `INSERT INTO page VALUES (1, 'a', 't', NULL, now()), (2, 'a', 't', NULL, NULL), (3, 'c', 'u', 1, NULL), (4, 'd', 'v', 2, NULL), (5, 'e', 'w', 99, NULL)`,
    );
    expect(await audited(Page)).toEqual([
      '1 slug IsUnique',
      '2 slug IsUnique',
      '3 parentId Exists',
      '5 parentId Exists',
    ]);
  });

  it('are validated inside embeddeds and JSON columns, and step by step', async () => {
    const Late = defineGroup('Late');
    class Address {
      @Column('text') @NotBlank() @IsUnique() city;
    }
    class Line {
      @Min(1) @Immutable() quantity;
    }
    @Entity('shop')
    @DefaultSequence([Default, Late])
    class Shop {
      @PrimaryColumn('int') id;
      @Column('int') @Min(0) @Min(10, { groups: [Late], code: 'Late' }) stock;
      @Column('jsonb') @Valid({ type: () => [Line] }) lines;
      @Column(() => Address) address;
    }
    await harness.open([Shop]);
    await sql(`INSERT INTO shop (id, stock, lines, "addressCity") VALUES
      (1, -1, '[]', 'a'), (2, 5, '[]', 'a'), (3, 10, '[{"quantity":1},{"quantity":0}]', '')`);
    expect(await audited(Shop)).toEqual([
      '1 stock Min',
      '1 address.city IsUnique',
      '2 stock Late',
      '2 address.city IsUnique',
      '3 lines[1].quantity Min',
      '3 address.city NotBlank',
    ]);
  });

  it('bring the collections that a rule names, a page at a time', async () => {
    @Entity('cart')
    class Cart {
      @PrimaryColumn('int') id;
      @OneToMany(() => Item, (item) => item.cart) @Size({ min: 1 }) @Valid() items;
      @OneToMany(() => Item, (item) => item.lazyCart, { lazy: true }) @Size({ max: 0 }) later;
      @DeleteDateColumn({ type: 'timestamptz' }) deletedAt;
    }
    @Entity('item')
    class Item {
      @PrimaryColumn('int') @Min(100) id;
      @ManyToOne(() => Cart, (cart) => cart.items) cart;
      @ManyToOne(() => Cart, (cart) => cart.later) lazyCart;
      @DeleteDateColumn({ type: 'timestamptz' }) deletedAt;
    }
    await harness.open([Cart, Item]);
    await sql(`INSERT INTO cart VALUES (1, NULL), (2, NULL), (3, now()), (4, NULL)`);
    await sql(
      `INSERT INTO item (id, "cartId", "lazyCartId", "deletedAt") VALUES (1, 1, NULL, NULL), (2, 2, NULL, now()), (3, 3, 1, NULL)`,
    );
    expect(await audited(Cart)).toEqual(['1 later Size', '2 items Size', '4 items Size']);
    expect((await harness.sentBy(() => rowsOf(Cart))).filter((text) => text.includes('"item"'))).toHaveLength(2);
  });

  it('may have a relation as their key', async () => {
    @Entity('owner')
    class Owner {
      @PrimaryColumn('int') id;
    }
    @Entity('profile')
    class Profile {
      @PrimaryColumn('int') ownerId;
      @OneToOne(() => Owner) @JoinColumn({ name: 'ownerId' }) owner;
      @OneToMany(() => Link, (link) => link.profile) @Size({ min: 1 }) links;
    }
    @Entity('link')
    class Link {
      @PrimaryColumn('int') id;
      @ManyToOne(() => Profile, (profile) => profile.links) profile;
    }
    const dataSource = await harness.open([Owner, Profile, Link]);
    await sql(`INSERT INTO owner VALUES (1), (2); INSERT INTO profile VALUES (1), (2); INSERT INTO link VALUES (1, 1)`);
    const repository = dataSource.getRepository(Profile);
    const id = repository.getId(await repository.findOneByOrFail({ ownerId: 2 }));
    expect(await audited(Profile)).toEqual([`${JSON.stringify(id)} links Size`]);
  });

  it('are the duplicates that a plain model finds', async () => {
    @Entity('slot')
    class Slot {
      @PrimaryColumn('int') id;
      @Column('text', { nullable: true })
      @IsUnique({ code: 'scoped', scope: 'room', ignoreCase: true, where: { state: ['on', null] } })
      @IsUnique({ code: 'nulls', scope: 'room', nulls: 'equal' })
      @IsUnique({ code: 'function', scope: (ctx) => ({ room: ctx.object.room }) })
      name;
      @Column('int', { nullable: true }) room;
      @Column('text', { nullable: true }) state;
    }
    await harness.open([Slot]);
    const complete = (row) => row.name !== null && row.room !== null;
    const keys = {
      scoped: (row) => complete(row) && row.state !== 'off' && `${row.name.toLowerCase()} ${row.room}`,
      nulls: (row) => `${row.name} ${row.room}`,
      function: (row) => complete(row) && `${row.name} ${row.room}`,
    };
    const slot = fc.record({
      name: fc.constantFrom('a', 'A', 'b', null),
      room: fc.constantFrom(1, 2, null),
      state: fc.constantFrom('on', 'off', null),
    });
    const agrees = fc.asyncProperty(fc.array(slot, { maxLength: 12, size: 'max' }), async (slots) => {
      const rows = slots.map((each, id) => ({ id, ...each }));
      await sql('DELETE FROM slot');
      await sql('INSERT INTO slot SELECT * FROM json_populate_recordset(NULL::slot, $1)', [JSON.stringify(rows)]);
      const expected = rows.flatMap((row) =>
        Object.entries(keys)
          .filter(([, key]) => key(row) && rows.some((other) => other !== row && key(other) === key(row)))
          .map(([code]) => `${row.id} name ${code}`),
      );
      expect((await audited(Slot)).sort()).toEqual(expected.sort());
    });
    await fc.assert(agrees, { seed: 5, numRuns: 40 });
  });
});

describe('a rule that cannot run', () => {
  const InTenant = defineConstraint({
    code: 'InTenant',
    message: 'is foreign',
    async validate(value, ctx) {
      await Promise.resolve();
      try {
        return value === ctx.context.tenant;
      } catch {
        return false;
      }
    },
  });
  const Even = defineConstraint({
    code: 'Even',
    message: 'is odd',
    validate: (value, ctx) => !ctx.operation && value % 2 === 0,
  });
  class Secret {
    @Size({ min: 9, beforeListeners: true }) pin;
    @InTenant() tenant;
  }
  @Entity('account')
  class Account {
    @PrimaryColumn('int') @Even() id;
    @Column('int') @InTenant() tenant;
    @Column('int') @Exists(() => Account, { where: (ctx) => ({ tenant: ctx.context.tenant }) }) bossId;
    @Column('text') @Size({ max: 2, beforeListeners: true }) password;
    @Column('jsonb') @Valid({ type: () => Secret }) secret;
    @EqualsProperty('password') confirmation;
  }

  beforeEach(async () => {
    await harness.open([Account]);
    await sql(`INSERT INTO account SELECT n, n, 1, 'hashed', '{"pin":"x","tenant":1}' FROM generate_series(1, 2) n`);
  });

  it('is named once, and the others run', async () => {
    const skipped = [];
    expect(await audited(Account, { onSkip: (rule) => skipped.push(rule) })).toEqual(['1 id Even']);
    expect(skipped.map(({ path, code, reason }) => `${path} ${code} ${reason}`).sort()).toEqual([
      'bossId Exists context',
      'confirmation EqualsProperty notStored',
      'password Size beforeListeners',
      'secret.pin Size beforeListeners',
      'secret.tenant InTenant context',
      'tenant InTenant context',
    ]);
  });

  it('is a process warning where nobody listens', async () => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
    await rowsOf(Account);
    const messages = warn.mock.calls.map(([message]) => message);
    warn.mockRestore();
    expect(messages).toContain('Account.tenant: @InTenant is not audited: it reads a context, and none was given.');
  });

  it('runs with a context, given or ambient', async () => {
    const reasons = new Set();
    const onSkip = ({ reason }) => reasons.add(reason);
    const expected = ['1 id Even', '2 tenant InTenant'];
    expect(await audited(Account, { onSkip, context: { tenant: 1 } })).toEqual(expected);
    expect(await withValidation({ context: { tenant: 1 } }, () => audited(Account, { onSkip }))).toEqual(expected);
    expect(reasons).toEqual(new Set(['beforeListeners', 'notStored']));
  });
});

describe('the connection', () => {
  const inTransaction = () =>
    harness.column(
      `SELECT count(*)::int FROM pg_stat_activity WHERE datname = current_database() AND state LIKE 'idle in%'`,
    );

  it('is released when the consumer stops early', async () => {
    await harness.open([Member], {}, { poolSize: 1 });
    await fill(500, 'NULL', `''`);
    for await (const row of harness.validation.audit(Member)) {
      expect(row.id).toBe(1);
      break;
    }
    expect(await inTransaction()).toEqual([0]);
    expect(await harness.column('SHOW transaction_read_only')).toEqual(['off']);
  });

  it('cannot write, and is released when a rule throws', async () => {
    const Writes = defineConstraint({
      code: 'Writes',
      message: '',
      database: true,
      validate: (_, ctx) => ctx.manager.query('DELETE FROM note'),
    });
    @Entity('note')
    class Note {
      @PrimaryColumn('int') @Writes() id;
    }
    await harness.open([Note], {}, { poolSize: 1 });
    await sql('INSERT INTO note VALUES (1)');
    await expect(rowsOf(Note)).rejects.toMatchObject({ code: '25006' });
    expect(await harness.column('SELECT id FROM note')).toEqual([1]);
  });

  it('reads one snapshot, and reports its progress', async () => {
    await harness.open([Member]);
    await fill(450, 'NULL', `''`);
    const progress = [];
    let count = 0;
    for await (const { id } of harness.validation.audit(Member, { onProgress: (...state) => progress.push(state) })) {
      if (id === 1) await sql('DELETE FROM member');
      count++;
    }
    expect(count).toBe(450);
    expect([progress[0], progress.at(-1)]).toEqual([
      [0, 450],
      [450, 450],
    ]);
  });
});

it('says what is wrong with the call', async () => {
  await harness.open([Member]);
  await expect(rowsOf('Membr')).rejects.toMatchObject({
    code: 'UNKNOWN_ENTITY',
    message: expect.stringContaining('"Member"?'),
  });
  await expect(rowsOf(Member, { onskip: 1 })).rejects.toMatchObject({ code: 'UNKNOWN_OPTION' });
  await sql('ALTER TABLE member DROP name');
  await expect(rowsOf(Member)).rejects.toMatchObject({
    code: 'SCHEMA_MISMATCH',
    message: expect.stringContaining('"name"'),
  });
  const unopened = installValidation(new DataSource({ type: 'postgres', url: harness.url, entities: [Member] }));
  await expect(unopened.audit(Member).next()).rejects.toThrow('initialize()');
  await expect(unopened.check()).rejects.toThrow('initialize()');
});
