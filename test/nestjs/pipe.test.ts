import {
  Body,
  Controller,
  DefaultValuePipe,
  Get,
  Param,
  ParseIntPipe,
  Patch,
  Post,
  Query,
  UploadedFile,
  UseInterceptors,
  UsePipes,
  createParamDecorator,
} from '@nestjs/common';
import { APP_PIPE } from '@nestjs/core';
import { FileInterceptor } from '@nestjs/platform-express';
import {
  Assert,
  AssertTrue,
  Create,
  Digits,
  Each,
  EqualsProperty,
  Future,
  IsUnique,
  Min,
  NotBlank,
  NotNull,
  OneOf,
  Past,
  Size,
  Update,
  Upload,
  Uuid,
  Valid,
  defineConstraint,
  mapClass,
} from 'typeorm-constraints';
import { de } from 'typeorm-constraints/locales';
import { ConstraintsPipe, Input, ValidationModule } from 'typeorm-constraints/nestjs';
import { Takes, Typed, useNest } from './support';

const nest = useNest();
let received: any;

/** Serves one handler, whose parameter has a pipe with these options. */
async function serve(options, source: (pipe) => ParameterDecorator = Body, moduleOptions = {}) {
  @Controller()
  class Echo {
    @Post(['', ':id'])
    echo(@source(new ConstraintsPipe(options)) value) {
      received = value;
    }
  }
  await nest.start({ imports: [ValidationModule.forRoot(moduleOptions)], controllers: [Echo] });
}

async function handedOn(body?: unknown, path = '/', headers?: object) {
  received = 'nothing';
  expect(await nest.send(`POST ${path}`, body, headers)).toMatchObject({ status: 201 });
  return received;
}

class Settings {
  @OneOf(['light', 'dark']) theme = 'light';
}

class Line {
  @NotBlank() sku: string;
  @Min(1) count = 1;
}

class Order {
  @NotBlank() title: string;
  @OneOf(['open', 'closed']) status = 'open';
  @Valid({ type: () => Settings }) settings?: Settings;
  @Valid({ type: () => [Line] }) lines?: Line[];
  @Input() extra?: unknown;
  paid?: boolean;
}

const instance = (type, fields) => Object.assign(Object.create(type.prototype), fields);

describe('a body', () => {
  test('becomes instances with only the declared properties, and their defaults', async () => {
    await serve({ as: Order });
    const body = {
      title: 'a',
      paid: true,
      id: 7,
      settings: { admin: true },
      lines: [{ sku: 's', price: 0 }],
      extra: { a: 1 },
    };
    expect(await handedOn(body)).toStrictEqual(
      instance(Order, {
        title: 'a',
        status: 'open',
        settings: new Settings(),
        lines: [instance(Line, { sku: 's', count: 1 })],
        extra: { a: 1 },
      }),
    );
  });

  test('has every violation reported, at its pointer', async () => {
    await serve({ as: Order });
    expect(await nest.errors('POST /', { lines: [{ sku: 's' }, { count: 0 }] })).toEqual([
      '#/title NotBlank',
      '#/lines/1/sku NotBlank',
      '#/lines/1/count Min',
    ]);
  });

  test('may have __proto__ and constructor as keys, which are ordinary text', async () => {
    await serve({ as: Order });
    const keys = '"__proto__":{"paid":true},"constructor":{"prototype":{"paid":true}}';
    const order = await handedOn(`{"title":"a",${keys},"settings":{${keys}},"extra":{${keys}}}`);
    expect([Object.getPrototypeOf(order), order.constructor, order.paid]).toEqual([Order.prototype, Order, undefined]);
    expect(order.settings).toStrictEqual(new Settings());
    expect(JSON.stringify(order.extra)).toBe(`{${keys}}`);
    expect(await nest.errors('POST /', '{"__proto__":{"title":"a"}}')).toEqual(['#/title NotBlank']);
  });

  test('sets such a key as its own property where it is declared, and never inherits one', async () => {
    class Odd {}
    for (const name of ['__proto__', 'constructor', 'toString']) Input()(Odd.prototype, name);
    await serve({ as: Odd });
    const odd = await handedOn('{"__proto__":{"a":1},"constructor":2}');
    expect([Object.getPrototypeOf(odd), JSON.stringify(odd)]).toEqual([
      Odd.prototype,
      '{"__proto__":{"a":1},"constructor":2}',
    ]);
    expect(Object.keys(await handedOn({}))).toEqual([]);
  });

  test('cannot replace a getter or a method that a rule reads, but goes through a setter', async () => {
    class Terms {
      #name: string;
      @AssertTrue() get signed() {
        return this.#name === 'ADA';
      }
      @AssertTrue() isNamed() {
        return this.#name !== undefined;
      }
      @Input(String) set name(name: string) {
        this.#name = name.toUpperCase();
      }
    }
    await serve({ as: Terms });
    expect(await nest.errors('POST /', { signed: true, isNamed: true })).toEqual([
      '#/signed AssertTrue',
      '#/isNamed AssertTrue',
    ]);
    expect((await handedOn({ name: 'Ada' })).signed).toBe(true);
    expect(await nest.errors('POST /', { name: 5 })).toContain('#/name Type');
  });

  test('under partial is validated where it has a value, and gains no default', async () => {
    await serve({ as: Order, partial: true });
    expect(Object.keys(await handedOn({}))).toEqual([]);
    expect(await handedOn({ settings: {}, lines: [{}] })).toStrictEqual(
      instance(Order, { settings: instance(Settings, {}), lines: [instance(Line, {})] }),
    );
    expect(await nest.errors('POST /', { title: null })).toEqual(['#/title NotBlank']);
    const pipe = new ConstraintsPipe({ as: Order, partial: true });
    expect(Object.keys(await pipe.transform({ title: undefined }, { type: 'body' }))).toEqual([]);
  });

  test('of another shape than declared is a violation at that path', async () => {
    await serve({ as: Order });
    for (const settings of [5, [], [[]], [{}], 'text', false]) {
      expect(await nest.errors('POST /', { title: 'a', settings })).toEqual(['#/settings Valid']);
    }
    expect(await nest.errors('POST /', { title: 'a', lines: {} })).toEqual(['#/lines Valid']);
    expect(await nest.errors('POST /', { title: 'a', lines: [null, 5, [{}]] })).toEqual(
      [0, 1, 2].map((at) => `#/lines/${at} Valid`),
    );
  });

  test.each([false, true])('that is missing or no object is a violation (partial: %s)', async (partial) => {
    await serve({ as: Order, partial });
    expect(await nest.errors('POST /')).toEqual(['# Valid']);
    expect(await nest.errors('POST /', [{ title: 'a' }])).toEqual(['# Valid']);
    expect(await nest.errors('POST /', 'title', { 'content-type': 'text/plain' })).toEqual(['# Valid']);
    for (const value of [null, 5, 'text', Buffer.from('{}')]) {
      const result = new ConstraintsPipe({ as: Order, partial }).transform(value, { type: 'body' });
      await expect(result).rejects.toMatchObject({ violations: [{ path: '', code: 'Valid' }] });
    }
  });

  test('can be a list, with rules of its own', async () => {
    await serve({ as: [Line], constraints: [Size({ max: 2 })] });
    expect(await handedOn([{ sku: 'a', price: 0 }])).toStrictEqual([instance(Line, { sku: 'a', count: 1 })]);
    expect(await nest.errors('POST /', [{ sku: 'a' }, {}, 5])).toEqual(['#/2 Valid', '# Size', '#/1/sku NotBlank']);
    expect(await nest.errors('POST /', { sku: 'a' })).toEqual(['# Valid']);
    expect(await nest.errors('POST /')).toEqual(['# Valid']);
  });

  test('that is too deep is refused, in a cascade, in a free value, and whatever the limit', async () => {
    class Tree {
      @Valid({ type: () => Tree }) a?: Tree;
      @Input() extra?: unknown;
    }
    const nested = (depth) => `${'{"a":'.repeat(depth)}{}${'}'.repeat(depth)}`;
    await serve({ as: Tree });
    expect((await handedOn(nested(256))).a.a).toBeInstanceOf(Tree);
    for (const body of [nested(257), nested(15_000), `{"extra":${'['.repeat(40_000)}${']'.repeat(40_000)}}`]) {
      expect(await nest.send('POST /', body)).toMatchObject({ status: 422, errors: ['# Limit'] });
    }
    await serve({ as: Tree }, Body, { limits: { depth: Infinity } });
    expect((await handedOn(nested(1000))).a).toBeInstanceOf(Tree);
    expect(await nest.errors('POST /', nested(15_000))).toEqual(['# Limit']);
  });

  test('with very many faults gets a list that is cut', async () => {
    await serve({ as: [Line] }, Body, { limits: { violations: 3 } });
    for (const item of [5, {}]) {
      const { body } = await nest.send('POST /', Array(500).fill(item));
      expect([body.errors.length, body.truncated]).toEqual([3, true]);
    }
  });

  test("of another type than declared gets a bundle's message for ColumnType, if it has no closer one", async () => {
    class Stock {
      @Typed(Number) @Min(1) count: number;
    }
    await serve({ as: Stock }, Body, { messages: { en: { ColumnType: 'is no {type}' } } });
    expect((await nest.send('POST /', { count: '5' })).body.errors).toEqual([
      { pointer: '#/count', code: 'Type', detail: 'is no number' },
    ]);
  });

  test('is not converted, so a value of another type than declared is a violation', async () => {
    class Stock {
      @Typed(Number) @Min(1) count: number;
      @Input([String]) tags: string[];
      @Typed(Array) @Size({ max: 5 }) notes: unknown[];
    }
    await serve({ as: Stock }, Body, { messages: { de } });
    expect(await nest.errors('POST /', { count: '5', tags: ['a', 1], notes: 'abc' })).toEqual([
      '#/count Type',
      '#/notes Valid',
      '#/tags/1 Type',
    ]);
    expect((await nest.send('POST /', { count: '0' }, { 'accept-language': 'de' })).body.errors).toEqual([
      { pointer: '#/count', code: 'Type', detail: 'muss eine Zahl sein' },
    ]);
    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    expect(await handedOn('count=5&tags=a', '/', form)).toEqual({ count: 5, tags: ['a'] });
  });

  test('is stripped below a cascade of any kind', async () => {
    const Twin = class Settings {};
    Input()(Twin.prototype, 'twin');
    class Base {
      @Valid({ type: () => Settings, groups: [Create], when: () => false }) dormant;
      @Typed(Settings) @Valid() emitted;
    }
    class Page extends Base {
      @Each([Valid({ type: () => Settings })]) each;
      @Valid({ type: () => [[Settings]] }) grid;
      @Valid({ type: () => Twin }) namesake;
      mapped;
    }
    await serve({ as: Page }, Body, {
      sources: [mapClass(Page, { properties: { mapped: [Valid({ type: () => Settings })] } })],
    });
    const [sent, kept] = [{ admin: true, twin: 1 }, new Settings()];
    expect(
      await handedOn({ dormant: sent, emitted: sent, each: [sent], grid: [[sent]], namesake: sent, mapped: sent }),
    ).toStrictEqual(
      instance(Page, {
        dormant: kept,
        emitted: kept,
        each: [kept],
        grid: [[kept]],
        namesake: instance(Twin, { twin: 1 }),
        mapped: kept,
      }),
    );
    expect(await nest.errors('POST /', { emitted: [], dormant: [sent] })).toEqual([
      '#/dormant Valid',
      '#/emitted Valid',
    ]);
  });

  test('is the root that its rules see', async () => {
    const Spy = defineConstraint({
      code: 'Spy',
      validate: (_value, ctx) => ctx.root === ctx.object && ctx.path === 'a',
    });
    class Watched {
      @Spy() a: number;
    }
    await serve({ as: Watched });
    expect(await handedOn({ a: 1 })).toEqual({ a: 1 });
  });

  test('with a day that no calendar has breaks every time rule', async () => {
    class Dates {
      @Past() past: string;
      @Future() future: string;
    }
    await serve({ as: Dates });
    expect(await nest.errors('POST /', { past: '2030-02-30', future: '2030-02-30' })).toEqual([
      '#/past Past',
      '#/future Future',
    ]);
  });
});

describe('query and path text', () => {
  class Search {
    @Input(Number) n?: number;
    @Input(Boolean) b?: boolean;
    @Input([Number]) ids?: number[];
    @Typed(Number) @NotNull({ groups: [Create] }) emitted?: number;
    @Typed(String) @Min(0) amount?: string;
    @Digits({ integer: 3, fraction: 2 }) @Min(0) price?: string;
    @Min(1) page?: number;
    @OneOf([10, 50]) size?: number;
    @Each([Min(1)]) years?: number[];
    @NotNull() open = false;
    @Size({ max: 9 }) word?: string;
  }

  test('becomes the type that is declared, or that the default or the rules imply', async () => {
    await serve({ as: Search }, Query);
    const query =
      'n=-1.5&b=false&ids=1&ids=2&emitted=07&amount=1.10&price=1.10&page=2&size=50&years=2020&open=true&word=12&other=1';
    expect(await handedOn(undefined, `/?${query}`)).toStrictEqual(
      instance(Search, {
        n: -1.5,
        b: false,
        ids: [1, 2],
        emitted: 7,
        amount: '1.10',
        price: '1.10',
        page: 2,
        size: 50,
        years: [2020],
        open: true,
        word: '12',
      }),
    );
    expect(await handedOn()).toStrictEqual(instance(Search, { open: false }));
  });

  test('that is not exactly of that type is one violation, beside those of the rules', async () => {
    await serve({ as: Search }, Query);
    for (const text of [
      '%20',
      '1%20',
      '1x',
      '0x10',
      '1e3',
      '%2B1',
      '.5',
      '1.',
      'NaN',
      'Infinity',
      '9007199254740993',
      '1&page=2',
      '1%0A',
    ]) {
      expect([text, await nest.errors(`POST /?page=${text}`)]).toEqual([text, ['#/page Type']]);
    }
    for (const text of ['2', 'TRUE', 'no']) expect(await nest.errors(`POST /?b=${text}`)).toEqual(['#/b Type']);
    expect(await nest.errors('POST /?ids=1&ids=x&page=0&amount=1&amount=2')).toEqual([
      '#/amount Type',
      '#/ids/1 Type',
      '#/page Min',
    ]);
  });

  test('of a single parameter is validated under its name', async () => {
    await serve({ constraints: [Min(1)] }, (pipe) => Param('id', pipe));
    expect(await handedOn(undefined, '/12')).toBe(12);
    expect([await nest.errors('POST /0'), await nest.errors('POST /x')]).toEqual([['#/id Min'], ['#/id Type']]);

    await serve({ as: [String], constraints: [NotNull(), Each([Uuid()])] }, (pipe) => Query('ids', pipe));
    expect([await nest.errors('POST /'), await nest.errors('POST /?ids=x')]).toEqual([
      ['#/ids NotNull'],
      ['#/ids/0 Uuid'],
    ]);

    await serve({ as: Boolean }, (pipe) => Query('all', pipe));
    expect([await handedOn(), await handedOn(undefined, '/?all=false')]).toEqual([undefined, false]);
  });
});

describe('a single value', () => {
  test('of the body has its name before its paths', async () => {
    await serve({ as: Line }, (pipe) => Body('line', pipe));
    expect(await nest.errors('POST /', { line: {} })).toEqual(['#/line/sku NotBlank']);
    expect(await handedOn({})).toBeUndefined();
  });

  test('of no known type cannot hold an object, unless it is taken as Object', async () => {
    await serve({ constraints: [NotNull()] }, (pipe) => Body('name', pipe));
    expect(await nest.errors('POST /', { name: [{ admin: true }] })).toEqual(['#/name Valid']);
    await serve({ as: Object, constraints: [NotNull()] });
    expect(await handedOn({ name: { admin: true } })).toEqual({ name: { admin: true } });
  });

  test('can be an uploaded file, beside the fields of its form', async () => {
    @Controller()
    class Files {
      @Post()
      @UseInterceptors(FileInterceptor('file'))
      upload(
        @UploadedFile(new ConstraintsPipe({ constraints: [Upload({ maxBytes: 3 })] })) file,
        @Body(new ConstraintsPipe({ as: Line })) line,
      ) {
        return [file.size, line.count];
      }
    }
    await nest.start({ imports: [ValidationModule.forRoot()], controllers: [Files] });
    const upload = async (content) => {
      const body = new FormData();
      for (const [name, value] of Object.entries({ sku: 'a', count: '2', file: new Blob([content]) }))
        body.set(name, value);
      return (await fetch(nest.url, { method: 'POST', body })).json();
    };
    expect(await upload('abc')).toEqual([3, 2]);
    expect(await upload('abcd')).toMatchObject({ errors: [{ code: 'Upload' }] });
  });
});

describe('where the pipe stands', () => {
  class Account {
    @NotBlank() name: string;
    @NotNull({ groups: [Create] }) password?: string;
    @NotNull({ groups: [Update] }) version?: number;
    @OneOf(['free', 'paid']) plan = 'free';
  }
  class Paging {
    @Min(1) page = 1;
  }
  class Foreign {}
  const CurrentUser = createParamDecorator(() => ({ secret: 1 }));

  @Controller()
  class Accounts {
    @Post('plain/:id')
    @Takes(Account, Number, Account)
    plain(@Body() body, @Param('id') id, @CurrentUser() user) {
      return { body, id, user };
    }

    @Post('route/:id')
    @UsePipes(new ConstraintsPipe({ as: Account, groups: [Create] }))
    route(@Body() body, @Param('id') id, @Query() query) {
      return { body, id, query };
    }

    @Patch('route')
    @UsePipes(new ConstraintsPipe({ partial: true }))
    @Takes(Account, Paging)
    patchRoute(@Body() body, @Query() query) {
      return { body, query };
    }

    @Patch('parameter')
    @Takes(Account)
    patchParameter(@Body(new ConstraintsPipe({ partial: true })) body) {
      return body;
    }

    @Post('both')
    @UsePipes(new ConstraintsPipe({ groups: [Update] }))
    both(@Body(new ConstraintsPipe({ as: Account })) body) {
      return body;
    }

    @Post('class')
    @Takes(Account)
    byClass(@Body(ConstraintsPipe) body) {
      return body;
    }

    @Get('others')
    @Takes(Number, Number, Array)
    others(@Query('a', ParseIntPipe) a, @Query('b', new DefaultValuePipe(3)) b, @Query('c') c) {
      return [a, b, c];
    }

    @Post('free')
    @Takes(Object, Foreign)
    free(@Body() body, @Query() query) {
      return [body, query];
    }

    @Post('untyped')
    untyped(@Body() body) {
      return body;
    }
  }

  describe.each([
    ['useGlobalPipes', [], (app) => app.useGlobalPipes(new ConstraintsPipe())],
    ['APP_PIPE with useClass', [{ provide: APP_PIPE, useClass: ConstraintsPipe }], undefined],
    ['APP_PIPE with useValue', [{ provide: APP_PIPE, useValue: new ConstraintsPipe() }], undefined],
  ])('under %s', (_name, providers, configure) => {
    beforeEach(() =>
      nest.start(
        {
          imports: [ValidationModule.forRoot({ messages: { en: { NotBlank: 'is ours' } } })],
          controllers: [Accounts],
          providers,
        },
        configure,
      ),
    );

    test(`it takes types from metadata, uses the module's validator, and leaves a custom decorator alone`, async () => {
      expect((await nest.send('POST /plain/5', { name: 'a', admin: true })).body).toEqual({
        body: { name: 'a', plan: 'free' },
        id: 5,
        user: { secret: 1 },
      });
      expect((await nest.send('POST /plain/5', {})).body.errors).toEqual([
        { pointer: '#/name', code: 'NotBlank', detail: 'is ours' },
      ]);
      expect(await nest.errors('POST /plain/x', { name: 'a' })).toEqual(['#/id Type']);
      expect(await nest.errors('POST /class', {})).toEqual(['#/name NotBlank']);
    });

    test('the nearest pipe acts, with the options of the outer ones as defaults', async () => {
      expect((await nest.send('PATCH /parameter', {})).body).toEqual({});
      expect((await nest.send('PATCH /route', {})).body).toEqual({ body: {}, query: { page: 1 } });
      expect(await nest.errors('POST /both', { name: 'a' })).toEqual(['#/version NotNull']);
      expect(await nest.errors('POST /route/x', { name: 'a' })).toEqual(['#/password NotNull']);
      expect((await nest.send('POST /route/x?q=1', { name: 'a', password: 'p' })).body).toMatchObject({
        id: 'x',
        query: { q: '1' },
      });
    });

    test(`it leaves a parameter to Nest's own parsing pipes, and a type without rules as it is`, async () => {
      expect((await nest.send('GET /others?a=1&b=2&c=x')).body).toEqual([1, 2, ['x']]);
      expect((await nest.send('GET /others?a=1')).body).toEqual([1, 3, null]);
      expect((await nest.send('GET /others?a=x')).status).toBe(400);
      expect((await nest.send('POST /free?a=1', { b: 2 })).body).toEqual([{ b: 2 }, { a: '1' }]);
      expect(nest.logged).toEqual([]);
    });
  });

  test('a global one warns once of a body that has no metadata', async () => {
    await nest.start({ imports: [ValidationModule.forRoot()], controllers: [Accounts] }, (app) =>
      app.useGlobalPipes(new ConstraintsPipe()),
    );
    for (const body of [{ a: 1 }, { a: 2 }]) expect((await nest.send('POST /untyped', body)).body).toEqual(body);
    expect(nest.logged).toEqual([
      expect.stringMatching(/^Accounts.untyped: .*cannot know its type.*It is not validated/),
    ]);
  });

  test('it works without the module, for rules that need neither database nor container', async () => {
    await nest.start({ controllers: [Accounts] });
    expect((await nest.send('POST /class', { name: 'a', admin: true })).body).toEqual({ name: 'a', plan: 'free' });
  });
});

describe(`a programmer's mistake`, () => {
  class NoRules {}
  class Vague {
    @Valid() settings: Settings;
  }

  test.each([
    ['no type', {}, /Echo.echo: ConstraintsPipe on the body cannot know its type. Name it/],
    ['rules, but no type', { constraints: [NotNull()] }, /cannot know its type/],
    ['a class without rules', { as: NoRules }, /NoRules has no constraint and no @Input/],
    ['a cascade of no class', { as: Vague }, /Vague.settings: .*@Valid\({ type/],
    ['an unknown data source', { as: Line, dataSource: 'other' }, /no data source "other"/],
  ])('%s on a body never lets it pass', async (_name, options, message) => {
    await serve(options);
    expect((await nest.send('POST /', { sku: 'a' })).status).toBe(500);
    expect(nest.logged).toEqual([expect.stringMatching(message)]);
  });

  test('nor does metadata that names no class, or a pipe on the handler', async () => {
    @Controller()
    class Vaguely {
      @Post('interface') @Takes(Object) a(@Body(new ConstraintsPipe()) _body) {}
      @Post('array') @Takes(Array) b(@Body(new ConstraintsPipe()) _body) {}
      @Post('handler') @UsePipes(new ConstraintsPipe({ groups: [Create] })) c(@Body() _body) {}
      @Post('constraints') @UsePipes(new ConstraintsPipe({ constraints: [NotNull()] })) d(@Query('a') _a) {}
    }
    await nest.start({ imports: [ValidationModule.forRoot()], controllers: [Vaguely] });
    for (const path of ['interface', 'array', 'handler', 'constraints'])
      expect((await nest.send(`POST /${path}`, [{}])).status).toBe(500);
    expect(nest.logged).toEqual(
      [...Array(3).fill('cannot know its type'), 'Put this pipe on its parameter'].map((text) =>
        expect.stringContaining(text),
      ),
    );
  });

  test.each([
    [() => new ConstraintsPipe({ group: [Create] } as never), /"group" is no option/],
    [() => new ConstraintsPipe({ as: undefined }), /"as" must be a class/],
    [() => new ConstraintsPipe({ as: (() => Line) as never }), /"as" must be a class/],
    [() => new ConstraintsPipe({ as: Map }), /"as" must be a class/],
    [() => new ConstraintsPipe({ constraints: [NotNull as never] }), /Call the factory/],
    [() => Input(Order.prototype as never), /call it: @Input\(\)/],
    [() => Input(Line as never)(Order.prototype, 'lines'), /Order.lines: @Input takes Number/],
  ])('is thrown at once: %#', (declare, message) => {
    expect(declare).toThrow(message);
  });
});

describe('a property that only another rule names', () => {
  @Assert((account: Account) => account.age !== 0, { uses: ['age'] })
  class Account {
    @NotBlank({ when: (account) => account.type === 'company', uses: ['type'] }) vat?: string;
    @EqualsProperty('password') repeated?: string;
    @Each([NotBlank({ when: (account) => account.strict === true, uses: ['strict'] })]) tags?: string[];
    @IsUnique({ scope: 'tenant', groups: [Create] }) name?: string;
    @Valid({ type: () => Account, when: (account) => account.billed === true, uses: ['billed'] }) payer?: Account;
    age?: number;
  }
  const read = (body: object) => new ConstraintsPipe({ as: Account }).transform(body, { type: 'body' });

  test.each([
    [{ type: 'company' }, 'NotBlank'],
    [{ password: 'a' }, 'EqualsProperty'],
    [{ strict: true, tags: [''] }, 'NotBlank'],
    [{ age: 0 }, 'Assert'],
    [{ billed: true, payer: { age: 0 } }, 'Assert'],
  ])('is seen by that rule: %j', async (body, code) => {
    await expect(read(body)).rejects.toMatchObject({ violations: [{ code }] });
  });

  test('is handed on, but for the scope of a unique rule', async () => {
    const body = { type: 'person', password: 'a', repeated: 'a' };
    expect({ ...((await read({ ...body, tenant: 2, admin: true })) as object) }).toEqual(body);
  });
});
