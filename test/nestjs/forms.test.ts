import { BadRequestException, Body, Controller, Post, Query, UseFilters } from '@nestjs/common';
import { AssertTrue, Email, Min, NotBlank, NotNull, Past, Size, Trim, Valid, toFieldErrors } from 'typeorm-constraints';
import { de, en } from 'typeorm-constraints/locales';
import { ConstraintViolationFilter, ConstraintsPipe, Input, ValidationModule } from 'typeorm-constraints/nestjs';
import { Typed, useNest } from './support';

const nest = useNest();
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
let received: any;

class Address {
  @NotBlank() city: string;
}

class Profile {
  @NotBlank() name = 'Ada';
  @Trim() @Size({ max: 9 }) bio?: string;
  @Email() email?: string;
  @Min(1) page = 1;
  @Input(Number) @NotNull() height = 170;
  @Input(Boolean) news?: boolean;
  @AssertTrue() terms?: boolean;
  @Typed(Date) @Past() born?: Date;
  @Input([Date]) days?: Date[];
  @Valid({ type: () => Address }) address?: Address;
}

@Controller()
class Profiles {
  @Post() create(@Body(new ConstraintsPipe({ as: Profile })) body) {
    received = body;
  }
  @Post('patch') patch(@Body(new ConstraintsPipe({ as: Profile, partial: true })) body) {
    received = body;
  }
  @Post('strict') strict(@Body(new ConstraintsPipe({ as: Profile, unknown: 'refuse' })) _body) {}
  @Post('since') since(@Query('day', new ConstraintsPipe({ as: Date })) day) {
    received = day;
  }
  @Post('conflict')
  @UseFilters(new ConstraintViolationFilter({ status: 409 }))
  conflict(@Body(new ConstraintsPipe({ as: Address })) _body) {}
}

const serve = (options = {}, configure?) =>
  nest.start(
    { imports: [ValidationModule.forRoot({ messages: { de }, ...options })], controllers: [Profiles] },
    configure,
  );

async function handedOn(route: string, body?: unknown) {
  expect(await nest.send(route, body, typeof body === 'string' ? FORM : {})).toMatchObject({ status: 201 });
  return received;
}

describe('a form', () => {
  beforeEach(() => serve());

  test('has its checkboxes read, which JSON has not', async () => {
    const values = { on: true, 1: true, true: true, '0&news=1': true, off: false, 0: false, false: false };
    for (const [text, news] of Object.entries(values)) {
      expect(await handedOn('POST /', `news=${text}&terms=on`)).toMatchObject({ news, terms: true });
    }
    expect(await nest.errors('POST /', 'news=1&news=0&terms=0', FORM)).toEqual(['#/news Type', '#/terms AssertTrue']);
    expect(await nest.errors('POST /', { news: 'on', terms: true })).toEqual(['#/news Type']);
  });

  test('leaves out an empty optional field, unless it is free text', async () => {
    const empty = 'bio=&email=&page=&news=&born=&days=&address=';
    expect({ ...(await handedOn('POST /', empty)) }).toEqual({ name: 'Ada', bio: '', page: 1, height: 170 });
    expect(Object.keys(await handedOn('POST /patch', empty))).toEqual(['bio']);
    expect(await handedOn('POST /since?day=')).toBeUndefined();
    expect(await nest.errors('POST /', { email: '' })).toEqual(['#/email Email']);
  });

  test.each(['/', '/patch'])('has an empty required field refused, at %s', async (path) => {
    expect(await nest.errors(`POST ${path}`, 'name=&height=', FORM)).toEqual(['#/name NotBlank', '#/height NotNull']);
  });

  test('is told how a number is written', async () => {
    expect((await nest.send('POST /', 'height=1,70', FORM)).body.errors).toEqual([
      { pointer: '#/height', code: 'Type', detail: en['Unreadable.number'] },
    ]);
  });
});

describe('a declared Date', () => {
  beforeEach(() => serve());

  test('is read from a form, a query and JSON, in local time unless it has an offset', async () => {
    expect((await handedOn('POST /', 'born=1990-05-17')).born).toEqual(new Date(1990, 4, 17));
    expect(await handedOn('POST /since?day=1990-05-17T14:30')).toEqual(new Date(1990, 4, 17, 14, 30));
    const { days } = await handedOn('POST /', { days: ['1990-05-17T14:30:00.5+02:00', '0050-01-01T00:00Z'] });
    expect(days.map((day) => day.toISOString())).toEqual(['1990-05-17T12:30:00.500Z', '0050-01-01T00:00:00.000Z']);
    expect(await nest.errors('POST /', { born: '2999-01-01' })).toEqual(['#/born Past']);
  });

  test.each([
    ['17.05.1990', 'Unreadable.date'],
    ['1990-02-30', 'Unreadable.calendar'],
    [5, 'Unreadable.date'],
    [{}, 'Unreadable.date'],
  ])('that is sent as %j gets one message, which names the cause', async (born, key) => {
    const { body } = await nest.send('POST /', { born }, { 'accept-language': 'de' });
    expect(body.errors).toEqual([{ pointer: '#/born', code: 'Type', detail: de[key] }]);
  });
});

describe(`unknown: 'refuse'`, () => {
  test('makes each property that would be dropped a violation, beside the others', async () => {
    await serve();
    const body = '{"name":"","admin":null,"__proto__":1,"address":{"city":"a","a/b":1}}';
    expect(await nest.errors('POST /strict', body)).toEqual([
      '#/address/a~1b Unknown',
      '#/admin Unknown',
      '#/__proto__ Unknown',
      '#/name NotBlank',
    ]);
    expect((await nest.send('POST /strict', { a: 1 }, { 'accept-language': 'de' })).body.errors[0].detail).toBe(
      de.Unknown,
    );
    expect((await nest.send('POST /strict', 'email=', FORM)).status).toBe(201);
  });

  test('on a global pipe holds for the nearer ones too', async () => {
    await serve({}, (app) => app.useGlobalPipes(new ConstraintsPipe({ unknown: 'refuse' })));
    expect(await nest.errors('POST /patch', { admin: true })).toEqual(['#/admin Unknown']);
  });

  test('has no other spelling', () => {
    expect(() => new ConstraintsPipe({ unknown: 'forbid' as never })).toThrow(/'strip' or 'refuse'/);
  });
});

describe('format', () => {
  const format = (error) => ({ fields: toFieldErrors(error) });

  test(`gives the application's own body, also for a limit and under a route's filter`, async () => {
    await serve({ format, status: 400, limits: { depth: 2 } });
    expect(await nest.send('POST /', { name: '' })).toMatchObject({
      status: 400,
      type: 'application/json; charset=utf-8',
      body: { fields: { name: [en.NotBlank] } },
    });
    expect((await nest.send('POST /', { a: [[[[]]]] })).body).toEqual({ fields: { '': [expect.any(String)] } });
    expect(await nest.send('POST /conflict', {})).toMatchObject({
      status: 409,
      body: { fields: { city: [en.NotBlank] } },
    });
  });

  test('may give an HttpException', async () => {
    await serve({ format: () => new BadRequestException(['no']) });
    expect(await nest.send('POST /', { name: '' })).toMatchObject({ status: 400, body: { message: ['no'] } });
  });

  test.each([() => undefined, async () => ({})])('that gives no body is a server error: %#', async (format) => {
    await serve({ format });
    expect((await nest.send('POST /', { name: '' })).status).toBe(500);
    expect(nest.logged).toEqual([expect.stringContaining('"format" must return the body itself')]);
  });

  test('that is no function stops the start', async () => {
    await expect(serve({ format: 'json' })).rejects.toThrow(/"format" must be a function/);
  });
});
