import {
  Body,
  Catch,
  Controller,
  Get,
  Global,
  Inject,
  Injectable,
  Module,
  Post,
  Query,
  Res,
  Scope,
  UseFilters,
  UseGuards,
} from '@nestjs/common';
import { APP_FILTER, APP_GUARD, HttpAdapterHost, REQUEST } from '@nestjs/core';
import { InjectDataSource, TypeOrmModule, getDataSourceToken } from '@nestjs/typeorm';
import { defer } from 'rxjs';
import { Column, DataSource, Entity, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import {
  ConstraintViolationError,
  IsUnique,
  NotBlank,
  Valid,
  createViolation,
  defineConstraint,
} from 'typeorm-constraints';
import { de, fr, pt, zh, zhTW } from 'typeorm-constraints/locales';
import {
  ConstraintViolationFilter,
  ConstraintsPipe,
  Validation,
  ValidationModule,
  Validations,
} from 'typeorm-constraints/nestjs';
import { refused } from '../support/data-source';
import { useDatabase } from '../support/database';
import { meeting, useNest } from './support';

const [database, otherDatabase] = [useDatabase(), useDatabase()];
const nest = useNest();

const settings = (entities, url = database.url) => ({
  type: 'postgres' as const,
  url,
  entities,
  dropSchema: true,
  synchronize: true,
  toRetry: () => false,
});
const typeOrm = (...entities) => TypeOrmModule.forRoot(settings(entities));
const dataSource = (name?: string) => nest.app.get<DataSource>(getDataSourceToken(name));
const stored = async (name?: string) =>
  (await dataSource(name).query('SELECT text FROM note ORDER BY text')).map(({ text }) => text);

/** An entity whose one column has these rules, and a controller that pipes it, or not, and saves it. */
function notes(constraints, { scope = Scope.DEFAULT, between = async () => undefined } = {}) {
  @Entity('note')
  class Note {
    @PrimaryGeneratedColumn() id: number;
    @Column('text') text: string;
  }
  for (const constraint of constraints) constraint(Note.prototype, 'text');

  @Controller({ scope })
  class Notes {
    constructor(@Inject(DataSource) private readonly db: DataSource) {}

    @Post('piped/:folder')
    async piped(@Body(new ConstraintsPipe({ as: Note })) note) {
      await between();
      return this.db.manager.save(note);
    }

    @Post('saved/:folder')
    saved(@Body() body) {
      return defer(() => this.db.manager.save(Note, body));
    }
  }
  return { Note, Notes };
}

describe('data sources', () => {
  const { Note } = notes([NotBlank(), IsUnique()]);
  const both = () => [
    typeOrm(Note),
    TypeOrmModule.forRootAsync({ name: 'archive', useFactory: () => settings([Note], otherDatabase.url) }),
  ];

  test('are all validated before the first onModuleInit of any module', async () => {
    const outcomes = [];
    @Global()
    @Module({})
    class Seeds {
      constructor(
        @InjectDataSource() private readonly main: DataSource,
        @InjectDataSource('archive') private readonly archive: DataSource,
      ) {}
      async onModuleInit() {
        for (const db of [this.main, this.archive]) outcomes.push(await refused(db.manager.save(Note, { text: ' ' })));
      }
    }
    await nest.start({ imports: [Seeds, ValidationModule.forRoot(), ...both()] });
    expect(outcomes).toEqual([['text NotBlank'], ['text NotBlank']]);
    expect(nest.logged).toEqual([]);
    expect([await stored(), await stored('archive')]).toEqual([[], []]);
  });

  test('each have a validation, to inject and to name in a pipe', async () => {
    @Controller()
    class Checks {
      constructor(
        @Inject(Validation) readonly validation: Validation,
        @Inject(Validations) readonly validations: Validations,
      ) {}
      @Post('default') main(@Body(new ConstraintsPipe({ as: Note })) _note) {}
      @Post('archive') archive(@Body(new ConstraintsPipe({ as: Note, dataSource: 'archive' })) _note) {}
    }
    @Module({ controllers: [Checks] })
    class Feature {}
    await nest.start({ imports: [...both(), ValidationModule.forRoot(), Feature] });
    await dataSource('archive').manager.save(Note, { text: 'old' });

    const { validation, validations } = nest.app.get(Checks);
    expect(validations.get()).toBe(validation);
    expect(await validation.validateValue(Note, 'text', 'old')).toEqual([]);
    expect(await validations.get('archive').validateValue(Note, 'text', 'old')).toMatchObject([{ code: 'IsUnique' }]);
    expect((await nest.send('POST /default', { text: 'old' })).status).toBe(201);
    expect(await nest.errors('POST /archive', { text: 'old' })).toEqual(['#/text IsUnique']);
    expect(() => validations.get('archiv')).toThrow(/no data source "archiv". It has: default, archive/);
  });

  test('can be chosen by name, in options that a factory gives', async () => {
    @Module({ providers: [{ provide: 'names', useValue: ['archive'] }], exports: ['names'] })
    class Config {}
    const useFactory = async (dataSources: string[]) => ({ dataSources });
    await nest.start({
      imports: [...both(), ValidationModule.forRootAsync({ imports: [Config], inject: ['names'], useFactory })],
    });
    await dataSource().manager.save(Note, { text: ' ' });
    expect(await refused(dataSource('archive').manager.save(Note, { text: ' ' }))).toEqual(['text NotBlank']);
    expect([await stored(), await stored('archive')]).toEqual([[' '], []]);
    expect(nest.app.get(Validation)).toBe(nest.app.get(Validations).get('archive'));
  });

  test('need not come from TypeOrmModule', async () => {
    const own = await new DataSource(settings([Note])).initialize();
    try {
      const providers = [{ provide: 'DATABASE', useValue: own }];
      await nest.start({ imports: [ValidationModule.forRoot()], providers });
      expect(nest.logged).toEqual([expect.stringMatching(/DATABASE is not from TypeOrmModule, and is not validated/)]);

      await nest.start({ imports: [ValidationModule.forRoot({ dataSources: [own] })], providers });
      expect(nest.logged).toEqual([]);
      await own.manager.save(Note, { text: 'a' });
      expect(await refused(own.manager.save(Note, { text: 'a' }))).toEqual(['text IsUnique']);
      expect(await nest.app.get(Validation).validateValue(Note, 'text', 'a')).toMatchObject([{ code: 'IsUnique' }]);
      expect(await own.manager.count(Note)).toBe(1);
    } finally {
      await own.destroy();
    }
  });

  test('may be absent, and then a database rule is an error', async () => {
    await nest.start({ imports: [ValidationModule.forRoot({ precheck: false })] });
    const validation = nest.app.get(Validation);
    expect(await validation.validateValue(Note, 'text', ' ')).toMatchObject([{ code: 'NotBlank' }]);
    await expect(validation.validateValue(Note, 'text', 'a')).rejects.toMatchObject({ code: 'NO_DATABASE' });
    expect(() => validation.check()).toThrow(/no default data source/);
  });

  test('tell the pipe the class of an embedded and of a relation', async () => {
    class Address {
      @Column('text') @NotBlank() city: string;
    }
    @Entity()
    class Shop {
      @PrimaryGeneratedColumn() id: number;
      @Column(() => Address) address: Address;
      @ManyToOne(() => Note) @Valid() note: unknown;
    }
    await nest.start({ imports: [typeOrm(Shop, Note), ValidationModule.forRoot()] });
    const body = { id: 1, address: { city: 'Bonn', other: 1 }, note: { id: 1, text: 'a' } };
    const shop: any = await new ConstraintsPipe({ as: Shop }).transform(body, { type: 'body' });
    expect(shop).toEqual({ address: { city: 'Bonn' }, note: { text: 'a' } });
    expect([shop.address.constructor, shop.note.constructor]).toEqual([Address, Note]);
  });

  test.each([
    [[{ dataSources: ['archive'] }], /TypeOrmModule has no data source "archive". It has: none/],
    [[{ dataSources: 'archive' }], /must be a list/],
    [[{ failfast: true }], /"failfast" is no option/],
    [[{ context: {} }], /"context" must be a function/],
    [[{ status: 42 }], /must be an HTTP status/],
    [[{}, {}], /imported twice/],
  ])('with the options %j, the application does not start', async (list, message) => {
    await expect(
      nest.start({ imports: list.map((options) => ValidationModule.forRoot(options as never)) }),
    ).rejects.toThrow(message);
  });
});

test('the module names the cause if it has loaded another copy of Nest than the application', async () => {
  let copy;
  jest.isolateModules(() => (copy = jest.requireActual('typeorm-constraints/nestjs')));
  await expect(nest.start({ imports: [copy.ValidationModule.forRoot()] })).rejects.toThrow(/another copy of @nestjs/);
});

describe('a validator class', () => {
  const Allowed = (validator) => defineConstraint({ code: 'Allowed', validator })();

  async function expectOnly(good: string, bad: string) {
    for (const route of ['POST /piped/a', 'POST /saved/a']) {
      expect(await nest.errors(route, { text: bad })).toEqual(['#/text Allowed']);
      expect((await nest.send(route, { text: good })).status).toBe(201);
    }
    expect(await stored()).toEqual([good, good]);
  }

  test.each([
    ['a singleton', Scope.DEFAULT],
    ['transient', Scope.TRANSIENT],
  ])('that is %s comes from any module, in the pipe, in a save and outside a request', async (_name, scope) => {
    const instances = new Set();
    @Injectable({ scope })
    class Words {
      constructor(@Inject('banned') private readonly banned: string) {}
      validate(text) {
        instances.add(this);
        return text !== this.banned;
      }
    }
    @Module({ providers: [Words, { provide: 'banned', useValue: 'bad' }] })
    class Private {}
    const { Note, Notes } = notes([Allowed(Words)]);
    await nest.start({ imports: [typeOrm(Note), ValidationModule.forRoot(), Private], controllers: [Notes] });
    expect(await refused(dataSource().manager.save(Note, { text: 'bad' }))).toEqual(['text Allowed']);
    await expectOnly('good', 'bad');
    expect(instances.size).toBe(scope === Scope.DEFAULT ? 1 : 5);
  });

  test('that is no provider is built, with what global modules provide', async () => {
    class Plain {
      validate = (text) => text !== '';
    }
    class Connected {
      constructor(@Inject(DataSource) private readonly db: DataSource) {}
      validate = (text) => text === this.db.options.type;
    }
    const { Note, Notes } = notes([Allowed(Plain), Allowed(Connected)]);
    await nest.start({ imports: [typeOrm(Note), ValidationModule.forRoot()], controllers: [Notes] });
    await expectOnly('postgres', 'mysql');
    expect(await refused(dataSource().manager.save(Note, { text: 'mysql' }))).toEqual(['text Allowed']);
  });

  test('that Nest cannot build is a definition error, and nothing is stored', async () => {
    class Unknown {
      constructor(readonly service) {}
      validate = () => true;
    }
    class Missing {
      constructor(@Inject('missing') readonly service) {}
      validate = () => true;
    }
    for (const [validator, message] of [
      [Unknown, /Unknown: .*@Inject/],
      [Missing, /Missing is no provider/],
    ] as const) {
      const { Note } = notes([Allowed(validator)]);
      await nest.start({ imports: [typeOrm(Note), ValidationModule.forRoot()] });
      await expect(dataSource().manager.save(Note, { text: 'a' })).rejects.toThrow(message);
      expect(await stored()).toEqual([]);
    }
  });

  describe('that is request-scoped', () => {
    let built: string[];
    @Injectable({ scope: Scope.REQUEST })
    class Tenant {
      name: string;
      constructor(@Inject(REQUEST) request) {
        built.push((this.name = request.headers.tenant));
      }
    }
    @Injectable()
    class OwnText {
      constructor(@Inject(Tenant) private readonly tenant: Tenant) {}
      validate = (text) => text.startsWith(this.tenant.name);
    }
    const providers = [Tenant, OwnText];
    beforeEach(() => void (built = []));

    test.each([
      ['a singleton', Scope.DEFAULT],
      ['request-scoped', Scope.REQUEST],
    ])('validates overlapping requests each with its own tenant, where the controller is %s', async (_name, scope) => {
      const { Note, Notes } = notes([Allowed(OwnText)], { scope, between: meeting(2) });
      if (scope === Scope.REQUEST) Inject(Tenant)(Notes.prototype, 'tenant');
      // With one connection, the second save is woken by the end of the first.
      const orm = TypeOrmModule.forRoot({ ...settings([Note]), poolSize: 1 });
      await nest.start({ imports: [orm, ValidationModule.forRoot()], controllers: [Notes], providers });

      const answers = await Promise.all(
        ['a', 'b'].map((tenant) => nest.send('POST /piped/x', { text: `${tenant}1` }, { tenant })),
      );
      expect(answers.map(({ status }) => status)).toEqual([201, 201]);
      expect(built.sort()).toEqual(['a', 'b']);
      const rows = [{ text: 'a2' }, { text: 'b2' }];
      expect(await Promise.all(['a', 'b'].map((tenant) => nest.errors('POST /saved/x', rows, { tenant })))).toEqual([
        ['#/1/text Allowed'],
        ['#/0/text Allowed'],
      ]);
      expect(await nest.errors('POST /piped/x', { text: 'a3' }, { tenant: 'b' })).toEqual(['#/text Allowed']);
      expect(await stored()).toEqual(['a1', 'b1']);
    });

    test('is a definition error outside a request', async () => {
      const { Note } = notes([Allowed(OwnText)]);
      await nest.start({ imports: [typeOrm(Note), ValidationModule.forRoot()], providers });
      await expect(dataSource().manager.save(Note, { text: 'a' })).rejects.toMatchObject({ code: 'NO_REQUEST' });
      expect(await stored()).toEqual([]);
    });
  });
});

describe('the request', () => {
  test('gives its parameters, and what a guard has set, to the pipe and to the save', async () => {
    const seen = [];
    const Spy = defineConstraint({
      code: 'Spy',
      validate: (_text, { context, operation }) => seen.push([operation, context]) > 0,
    });
    const { Note, Notes } = notes([Spy()]);
    const guard = { canActivate: (host) => Boolean((host.switchToHttp().getRequest().user = { id: 7 })) };
    await nest.start({
      imports: [
        typeOrm(Note),
        ValidationModule.forRoot({ context: async (request: any) => ({ userId: request.user.id }) }),
      ],
      controllers: [Notes],
      providers: [{ provide: APP_GUARD, useValue: guard }],
    });
    await nest.send('POST /piped/inbox', { text: 'a' });
    const context = { params: { folder: 'inbox' }, userId: 7 };
    expect(seen).toEqual([
      [undefined, context],
      ['create', context],
    ]);
  });

  test('chooses the language of both by Accept-Language', async () => {
    const { Note, Notes } = notes([NotBlank()]);
    const validation = ValidationModule.forRoot({ locale: 'fr', messages: { de, fr, 'pt-BR': pt, zh, zhTW } });
    await nest.start({ imports: [typeOrm(Note), validation], controllers: [Notes] });
    const en = { NotBlank: 'must not be blank' };
    for (const [header, { NotBlank: detail }] of [
      ['de', de],
      ['DE-at', de],
      ['en;q=0.5, de;q=0.9', de],
      ['nl, sv;q=0.9, de ; q=0.8, en;q=0.7', de],
      ['en-US, de', en],
      ['de;q=0, en;q=0.1', en],
      ['de;q=high, ;;, de;q=2, en;q=0.001', en],
      ['pt-PT', pt],
      ['zh-CN', zh],
      ['zh-HK', zhTW],
      ['de-a', de],
      ['*, de;q=0.5', fr],
      ['nl', fr],
      ['', fr],
      ['__proto__, constructor', fr],
    ] as const) {
      for (const route of ['POST /piped/a', 'POST /saved/a']) {
        const { body } = await nest.send(route, { text: ' ' }, { 'accept-language': header });
        expect([header, body.errors[0].detail]).toEqual([header, detail]);
      }
    }
  });
});

describe('the filter', () => {
  const error = new ConstraintViolationError([createViolation({ path: 'a', code: 'Own', message: 'is ours' })]);
  const refuse = (): never => {
    throw error;
  };

  @Controller()
  class Refusals {
    @Get('handler') handler() {
      refuse();
    }
    @Get('guard') @UseGuards({ canActivate: refuse }) guard() {}
    @Get('pipe') pipe(@Query('n', new ConstraintsPipe({ as: Number })) _n) {}
    @Get('route') @UseFilters(new ConstraintViolationFilter({ status: 409 })) route() {
      refuse();
    }
    @Get('other') other() {
      throw new Error('secret');
    }
    @Get('late') late(@Res() response) {
      response.write('[');
      refuse();
    }
  }
  const statuses = (...paths: string[]) =>
    Promise.all(paths.map(async (path) => (await nest.send(`GET /${path}`)).status));

  test(`answers problem details through the adapter, and leaves other errors to Nest`, async () => {
    await nest.start({ imports: [ValidationModule.forRoot()], controllers: [Refusals] });
    const reply = jest.spyOn(nest.app.get(HttpAdapterHost).httpAdapter, 'reply');
    expect(await nest.send('GET /handler')).toMatchObject({
      status: 422,
      type: 'application/problem+json; charset=utf-8',
      body: {
        title: 'Unprocessable Content',
        status: 422,
        errors: [{ pointer: '#/a', code: 'Own', detail: 'is ours' }],
      },
    });
    expect(await statuses('guard', 'route')).toEqual([422, 409]);
    expect(reply).toHaveBeenCalledTimes(3);
    expect(nest.logged).toEqual([]);
    expect((await nest.send('GET /other')).body).toEqual({ statusCode: 500, message: 'Internal server error' });
  });

  const at400 = () => new ConstraintViolationFilter({ status: 400 });
  test.each([
    ['the module', { status: 400 }, [], undefined],
    ['APP_FILTER', {}, [{ provide: APP_FILTER, useValue: at400() }], undefined],
    ['useGlobalFilters', {}, [], (app) => app.useGlobalFilters(at400())],
  ])('takes its status from %s', async (_name, options, providers, configure) => {
    await nest.start({ imports: [ValidationModule.forRoot(options)], controllers: [Refusals], providers }, configure);
    expect(await statuses('handler', 'guard', 'pipe?n=x', 'route')).toEqual([400, 400, 400, 409]);
    expect(await nest.send('GET /guard')).toMatchObject({
      type: expect.stringContaining('problem+json'),
      body: { status: 400 },
    });
  });

  test('works without the module', async () => {
    await nest.start({
      controllers: [Refusals],
      providers: [{ provide: APP_FILTER, useClass: ConstraintViolationFilter }],
    });
    expect(await statuses('handler', 'route')).toEqual([422, 409]);
  });

  test(`gives way to the application's own`, async () => {
    @Catch(ConstraintViolationError)
    class Own {
      catch = (_error, host) => host.switchToHttp().getResponse().status(418).json({});
    }
    await nest.start({
      imports: [ValidationModule.forRoot()],
      controllers: [Refusals],
      providers: [{ provide: APP_FILTER, useClass: Own }],
    });
    expect(await statuses('handler')).toEqual([418]);
  });

  test('breaks off an answer that has begun, and passes the error on where there is no HTTP', async () => {
    await nest.start({ imports: [ValidationModule.forRoot()], controllers: [Refusals] });
    await expect(fetch(`${nest.url}/late`).then((response) => response.text())).rejects.toThrow();
    expect(() => new ConstraintViolationFilter().catch(error, { getType: () => 'rpc' } as never)).toThrow(error);
  });
});
