import { Body, Controller, Post, ValidationPipe } from '@nestjs/common';
import * as mappedTypes from '@nestjs/mapped-types';
import * as swagger from '@nestjs/swagger';
import { Transform, plainToInstance } from 'class-transformer';
import { IsEmail, IsOptional, MinLength, validateSync } from 'class-validator';
import {
  Column,
  CreateDateColumn,
  DataSource,
  Entity,
  EntitySchema,
  ManyToOne,
  PrimaryGeneratedColumn,
  VersionColumn,
} from 'typeorm';
import {
  Assert,
  AssertTrue,
  Email,
  IsUnique,
  LowerCase,
  NotStale,
  RowCount,
  Immutable,
  Min,
  NotBlank,
  NotNull,
  OneOf,
  Size,
  Transitions,
  Trim,
  Valid,
  createValidator,
  mapClass,
} from 'typeorm-constraints';
import { classValidatorRules } from 'typeorm-constraints/class-validator';
import * as ours from 'typeorm-constraints/nestjs';
import { ConstraintsPipe, Input, ValidationModule } from 'typeorm-constraints/nestjs';
import { useDatabase } from '../support/database';
import { Takes, Typed, useNest } from './support';

const nest = useNest();

/** Gives what the pipe hands on, or its violations as `'name NotBlank'`. */
const read = (type, body: object, source: 'body' | 'query' = 'body') =>
  new ConstraintsPipe({ as: type }).transform(body, { type: source }).then(
    (value) => ({ ...(value as object) }),
    (error) => error.violations?.map(({ path, code }) => `${path} ${code}`) ?? Promise.reject(error),
  );

function controllerFor(type) {
  @Controller()
  class Echo {
    @Post() @Takes(type) echo(@Body() body) {
      return body;
    }
  }
  return Echo;
}

const serve = (type, options, ...pipes) =>
  nest.start({ imports: [ValidationModule.forRoot(options)], controllers: [controllerFor(type)] }, (app) =>
    app.useGlobalPipes(...pipes),
  );

class Address {
  @NotBlank() city: string;
}

@Assert((account: Account) => account.age !== 13, { uses: ['age'] })
class Account {
  @NotBlank() name: string;
  @NotNull() @Email() email: string;
  @OneOf(['member', 'admin']) role = 'member';
  @NotBlank({ when: (account) => account.role === 'admin', uses: ['role'] }) reason?: string;
  @Valid({ type: () => Address }) address?: Address;
  @Input(Boolean) news?: boolean;
  @Typed(Number) age?: number;
}

class Paging {
  @Min(1) page = 1;
}

describe.each([
  ['typeorm-constraints/nestjs', ours],
  ['@nestjs/mapped-types', mappedTypes],
  ['@nestjs/swagger', swagger],
] as [string, any][])('the helpers of %s', (_name, { PartialType, PickType, OmitType, IntersectionType }) => {
  test('PartialType validates what is given, null too, and nothing that is left out', async () => {
    class Patch extends PartialType(Account) {}
    expect(await read(Patch, { name: 'a', admin: true })).toMatchObject({ name: 'a' });
    expect(await read(Patch, { admin: true })).not.toHaveProperty('admin');
    expect(await read(Patch, { name: ' ', email: null, address: {}, age: 13 })).toEqual([
      'name NotBlank',
      'email NotNull',
      ' Assert',
      'address.city NotBlank',
    ]);
    expect(await read(Patch, { age: {} })).toEqual(['age Type']);
    expect(await read(Patch, { news: 'on', age: '7' }, 'query')).toMatchObject({ news: true, age: 7 });
  });

  test('PickType has only the named properties, and their rules', async () => {
    class Contact extends PickType(Account, ['email', 'role']) {}
    expect(await read(Contact, { email: 'a@b.c', name: '', age: 13 })).toEqual({ email: 'a@b.c', role: 'member' });
    expect(await read(Contact, { role: 'king' })).toEqual(['email NotNull', 'role OneOf']);
  });

  test('OmitType keeps a client from a property that another rule reads', async () => {
    class SignUp extends OmitType(Account, ['role']) {}
    class Patch extends PartialType(SignUp) {}
    const body = { name: 'a', email: 'a@b.c' };
    expect(await read(SignUp, { ...body, role: 'admin' })).toEqual(body);
    expect(await read(Patch, { role: 'admin' })).toEqual({});
    expect(await read(SignUp, {})).toEqual(['name NotBlank', 'email NotNull']);
  });

  test('IntersectionType has the rules of each class, and a subclass adds its own', async () => {
    class Search extends IntersectionType(Paging, PartialType(Address)) {
      @Size({ max: 2 }) city?: string;
    }
    expect(await read(Search, {})).toEqual({ page: 1 });
    expect(await read(Search, { page: 0, city: '   ' })).toEqual(['page Min', 'city NotBlank', 'city Size']);
  });

  test('cleaners come too, and run before the rules', async () => {
    class Login {
      @Trim() @LowerCase() @Email() email: string;
      @Trim() note?: string;
    }
    expect(await read(PartialType(Login), { email: ' A@B.C ', note: ' n ' })).toEqual({ email: 'a@b.c', note: 'n' });
    expect(await read(PickType(Login, ['note']), { email: 'a', note: ' n ' })).toEqual({ note: 'n' });
  });

  test('a class rule comes too, where no property that is taken has a decorator', () => {
    @Assert((range: Range) => range.low !== 13)
    class Range {
      low: number;
      high: number;
    }
    class Named extends Range {
      @NotBlank() name: string;
    }
    for (const type of [
      PartialType(Range),
      OmitType(Range, ['high']),
      PickType(Range, ['low']),
      PickType(Named, ['low']),
      PickType(PartialType(Range), ['low']),
      IntersectionType(Paging, Range),
    ]) {
      const codesOf = (low) => createValidator().validateSync(Object.assign(new type(), { low }));
      expect([codesOf(12), codesOf(13)]).toMatchObject([[], [{ code: 'Assert' }]]);
    }
  });

  test('a rule on a getter comes with its getter', async () => {
    class Terms {
      @Input() version: number;
      @AssertTrue() get isCurrent() {
        return this.version === 2;
      }
    }
    class Both extends IntersectionType(Terms, Paging) {}
    expect(await read(Both, { version: 1 })).toEqual(['isCurrent AssertTrue']);
    expect(await read(Both, { version: 2 })).toEqual({ version: 2, page: 1 });
  });

  test(`class-validator's and class-transformer's decorators come too, and run once`, async () => {
    class Mixed {
      @Transform(({ value }) => `${value}!`) @MinLength(3) word: string;
      @NotBlank() name: string;
    }
    const Patch = PartialType(Mixed);
    expect(validateSync(plainToInstance(Patch, {}) as object)).toEqual([]);
    expect(validateSync(plainToInstance(PickType(Mixed, ['word']), { word: 'a' }) as object)).toHaveLength(1);
    await serve(Patch, { sources: [classValidatorRules()] }, new ConstraintsPipe());
    expect((await nest.send('POST /', { word: 'ab' })).body).toEqual({ word: 'ab!' });
    expect(await nest.errors('POST /', { word: 'a', name: '' })).toEqual(['#/name NotBlank', '#/word minLength']);
  });
});

describe('our helpers', () => {
  test('give a PATCH no default value, in its schema too', async () => {
    const Patch = ours.PartialType(Account);
    expect(await read(Patch, {})).toEqual({});
    const { jsonSchema } = createValidator().schema(Patch)['~standard'];
    expect(jsonSchema.input({ target: 'draft-07' })).not.toHaveProperty('required');
  });

  test('let a client set what PickType names, with its type, even where it has no rule', async () => {
    class Booking {
      @Typed(Date) start: Date;
      @Typed(Number) seats: number;
      paid: boolean;
    }
    class NewBooking extends ours.PickType(Booking, ['start', 'seats']) {}
    const body = { start: '2030-01-01T00:00Z', seats: 2, paid: true };
    for (const type of [NewBooking, ours.PartialType(NewBooking)]) {
      expect(await read(type, body)).toEqual({ start: new Date(body.start), seats: 2 });
      expect(await read(type, { seats: '2' })).toEqual(['seats Type']);
    }
    expect(await read(ours.OmitType(NewBooking, ['start']), body)).toEqual({ seats: 2 });
    const pipe = new ValidationPipe({ whitelist: true });
    expect(await pipe.transform(body, { type: 'body', metatype: NewBooking })).toEqual({ start: body.start, seats: 2 });
  });

  test('carry the rules of a source', () => {
    class Plain {
      name: string;
    }
    const validator = createValidator({ sources: [mapClass(Plain, { properties: { name: [NotBlank()] } })] });
    expect(validator.validateSync(new (ours.PickType(Plain, ['name']))())).toMatchObject([{ code: 'NotBlank' }]);
  });

  test.each([
    [() => ours.PartialType(undefined), /circular import/],
    [() => ours.PickType(Account, 'name' as never), /a list of properties/],
    [() => ours.IntersectionType(), /it takes a class/],
  ])('refuse a mistake at once: %#', (make, message) => {
    expect(make).toThrow(message);
  });

  describe('on an entity', () => {
    const database = useDatabase();

    @Entity()
    @RowCount({ scope: ['name'], max: 1 })
    class Member {
      @PrimaryGeneratedColumn() id: number;
      @Column('text', { unique: true }) @IsUnique() email: string;
      @Column('text') @NotBlank() @Immutable() name: string;
      @Column('text', { default: 'new' }) @Transitions({ new: ['old'] }, { initial: ['new'] }) state: string;
      @VersionColumn() @NotStale() version: number;
    }

    test('take its rules, and leave those that need the stored rows to the write', async () => {
      const db = new DataSource({ type: 'postgres', url: database.url, entities: [Member], synchronize: true });
      await db.initialize();
      try {
        await db.manager.save(Member, { email: 'a', name: 'a' });
        class SignUp extends ours.OmitType(Member, ['id']) {}
        await serve(SignUp, { dataSources: [db] }, new ConstraintsPipe());
        const body = { email: 'a', name: 'a', state: 'old', version: 5 };
        expect((await nest.send('POST /', { id: 1, ...body })).body).toEqual(body);
        expect(await nest.errors('POST /', { email: 'a', name: ' ' })).toEqual(['#/name NotBlank']);
      } finally {
        await db.destroy();
      }
    });

    @Entity()
    class Room {
      @PrimaryGeneratedColumn() id: number;
      @Column('text') @NotBlank() name: string;
      @Column('text') notes: string;
      @Column('int') @Input() floor: number;
      @ManyToOne(() => Member) owner: Member;
      @CreateDateColumn() created: Date;
    }

    test.each([
      ['our OmitType', ours.OmitType(Room, ['id']), 'notes, owner'],
      ['our PartialType', ours.PartialType(ours.OmitType(Room, ['owner'])), 'notes'],
      [`Nest's PartialType`, mappedTypes.PartialType(Room), 'notes, owner'],
      [`Nest's PickType`, swagger.PickType(Room, ['name', 'notes']), 'notes'],
      [`Nest's OmitType`, swagger.OmitType(Room, ['notes', 'owner']), undefined],
      ['our PickType', ours.PickType(Room, ['name', 'owner']), undefined],
    ])('the start names the columns that the pipe drops: %s', async (_name, type, dropped) => {
      const db = await new DataSource({ type: 'postgres', url: database.url, entities: [Room, Member] }).initialize();
      try {
        await serve(type, { dataSources: [db] }, new ConstraintsPipe());
        expect(nest.logged).toEqual(dropped ? [expect.stringContaining(`ConstraintsPipe drops: ${dropped}. `)] : []);
        expect((await nest.send('POST /', { name: 'a', notes: 'n' })).body).toEqual({ name: 'a' });
      } finally {
        await db.destroy();
      }
    });
  });
});

describe(`Nest's ValidationPipe`, () => {
  class Mixed {
    @IsEmail() email: string;
    @IsOptional() note?: string;
    @NotBlank() name: string;
    @Input() extra?: unknown;
  }
  const body = { email: 'a@example.com', note: 'n', name: 'a', extra: 1 };
  const whitelist = () => new ValidationPipe({ whitelist: true, transform: true });

  test('keeps a property that has only our decorators, and the start says that nothing validates it', async () => {
    await serve(Mixed, {}, whitelist());
    expect((await nest.send('POST /', { ...body, admin: true })).body).toEqual(body);
    expect(nest.logged).toEqual([expect.stringMatching(/^Mixed has rules that only ConstraintsPipe runs.*Echo.echo/)]);
  });

  test('keeps them in a class that has no decorator of its own, and in a derived one', async () => {
    const pipe = new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true });
    for (const metatype of [Address, ours.PartialType(Address), swagger.PickType(Address, ['city'])]) {
      expect(await pipe.transform({ city: 'a' }, { type: 'body', metatype })).toEqual({ city: 'a' });
      await expect(pipe.transform({ city: 'a', zip: 1 }, { type: 'body', metatype })).rejects.toThrow('Bad Request');
    }
  });

  test.each([
    ['before', () => [whitelist(), new ConstraintsPipe()]],
    ['after', () => [new ConstraintsPipe(), whitelist()]],
  ])('needs no bridge where it runs %s ours', async (_name, pipes) => {
    await serve(Mixed, {}, ...pipes());
    expect((await nest.send('POST /', { ...body, admin: true })).body).toEqual(body);
    expect((await nest.send('POST /', { ...body, email: 'a' })).status).toBe(400);
    expect(await nest.errors('POST /', { ...body, name: '' })).toEqual(['#/name NotBlank']);
    expect(nest.logged).toEqual([]);
  });

  describe('lets a client set nothing that its decorators keep closed', () => {
    const sent = { email: 'a@example.com', name: 'a', role: 'admin' };
    const through = async (metatype, options = {}) => ({
      ...(await new ValidationPipe({ whitelist: true, ...options }).transform(sent, { type: 'body', metatype })),
    });

    @Entity()
    class User {
      @Column('text') @IsEmail() email: string;
      @Column('text') @NotBlank() @Input() name: string;
      @Column('text') @OneOf(['user', 'admin']) role: string;
    }

    test.each([User, mappedTypes.PartialType(User), swagger.PartialType(User), ours.OmitType(User, [])])(
      `on an entity that has class-validator's decorators, and the start says so: %p`,
      async (type) => {
        await serve(type, {}, whitelist(), new ConstraintsPipe());
        expect((await nest.send('POST /', sent)).body).toEqual({ email: sent.email, name: 'a' });
        expect(nest.logged).toEqual([expect.stringContaining(`Nest's whitelist drops: role. Give @Input()`)]);
      },
    );

    test('on an entity that inherits the decorators', async () => {
      class Person {
        @IsEmail() email: string;
        @OneOf(['user', 'admin']) role: string;
      }
      @Entity()
      class Employee extends Person {
        @Column('text') declare role: string;
      }
      expect(await through(Employee)).toEqual({ email: sent.email });
      expect(await through(Person)).toEqual({ email: sent.email, role: 'admin' });
    });

    describe('on the class of an EntitySchema', () => {
      const database = useDatabase();

      test('and the start says so', async () => {
        class Guest {
          @IsEmail() email: string;
          @NotBlank() @Input() name: string;
          @OneOf(['user', 'admin']) role: string;
        }
        const Patch = mappedTypes.PartialType(Guest);
        const text = { type: 'text' } as const;
        const columns = { email: { ...text, primary: true }, name: text, role: text };
        const entities = [new EntitySchema<Guest>({ name: 'Guest', target: Guest, columns })];
        const db = await new DataSource({ type: 'postgres', url: database.url, entities }).initialize();
        try {
          await serve(Guest, { dataSources: [db] }, whitelist(), new ConstraintsPipe());
          expect((await nest.send('POST /', sent)).body).toEqual({ email: sent.email, name: 'a' });
          expect(await through(Patch)).toEqual({ email: sent.email, name: 'a' });
          expect(nest.logged).toEqual([expect.stringContaining(`Nest's whitelist drops: role. Give @Input()`)]);
        } finally {
          await db.destroy();
        }
      });
    });

    test('unless PickType names it', async () => {
      expect(await through(ours.PickType(User, ['email', 'role']))).toEqual({ email: sent.email, role: 'admin' });
    });

    test('where its decorator is of another group', async () => {
      class Profile {
        @IsEmail({}, { groups: ['self'] }) email: string;
        @MinLength(1, { groups: ['admin'] }) @NotBlank() role: string;
      }
      expect(await through(Profile, { groups: ['self'] })).toEqual({ email: sent.email });
    });

    test('where a rule only reads it', async () => {
      class Profile {
        @NotBlank({ when: () => true, uses: ['role'] }) name: string;
      }
      expect(await through(mappedTypes.PartialType(Profile))).toEqual({ name: 'a' });
    });
  });

  test('does not run a getter that has only our decorators', () => {
    class Login {
      @IsEmail() email: string;
      @AssertTrue() get isShort() {
        return this.email.length < 9;
      }
    }
    expect(validateSync(new Login())).toMatchObject([{ property: 'email' }]);
  });

  test('without it and without the bridge, IsOptional lets a client set nothing', async () => {
    class Profile {
      @NotBlank() name: string;
      @IsOptional() role?: string;
    }
    expect(await read(Profile, { name: 'a', role: 'admin' })).toEqual({ name: 'a' });
  });

  test('class-validator itself still refuses a class that has none of its decorators', () => {
    expect(validateSync(new Address())).toMatchObject([{ constraints: { unknownValue: expect.any(String) } }]);
  });
});

describe('rules that would be lost', () => {
  class Login {
    @IsEmail() email: string;
  }
  class Wrapper {
    @Valid({ type: () => Login }) login: Login;
  }
  const lost = (message: RegExp) => ({ code: 'LOST_RULES', message: expect.stringMatching(message) });

  test.each([Login, Wrapper])(
    `class-validator's, without the bridge, stop the start and the pipe: %p`,
    async (type) => {
      const error = lost(/Login.email has a decorator of class-validator's.*classValidatorRules\(\)/);
      await expect(serve(type, {}, new ConstraintsPipe())).rejects.toMatchObject(error);
      await expect(read(type, {})).rejects.toMatchObject(error);
    },
  );

  test(`class-validator's get only a warning where a pipe of the user's may run them`, async () => {
    const own = { transform: (body) => ({ faults: validateSync(plainToInstance(Login, body as object)).length }) };
    await serve(Login, {}, new ConstraintsPipe(), own);
    expect(nest.logged).toEqual([expect.stringMatching(/^Login.email .* which ConstraintsPipe does not run/)]);
    expect((await nest.send('POST /', { email: 'a' })).body).toEqual({ faults: 1 });
  });

  test(`those of a source, under Nest's helper, stop the start`, async () => {
    class Note {
      @NotBlank() title: string;
      text: string;
    }
    const sources = [mapClass(Note, { properties: { text: [NotBlank()] } })];
    await expect(serve(mappedTypes.PartialType(Note), { sources }, new ConstraintsPipe())).rejects.toMatchObject(
      lost(/Note.text.*typeorm-constraints\/nestjs/),
    );
  });

  test(`a class without decorators, under Nest's helper, gets a warning where there are sources`, async () => {
    class Note {
      text: string;
    }
    const sources = [mapClass(Note, { properties: { text: [NotBlank()] } })];
    await serve(mappedTypes.PartialType(Note), { sources }, new ConstraintsPipe());
    expect(nest.logged).toEqual([expect.stringMatching(/PartialNote was made by one of Nest's helpers/)]);
  });

  test('a @Transform without the bridge gets a warning', async () => {
    class Note {
      @Transform(({ value }) => value.trim()) @NotBlank() text: string;
    }
    await serve(Note, {}, new ConstraintsPipe());
    expect(nest.logged).toEqual([expect.stringMatching(/^Note.text has @Type or @Transform, which nothing runs/)]);
  });
});
