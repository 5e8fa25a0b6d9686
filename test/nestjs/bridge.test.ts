import { Body, Controller, Get, Post, Query, UnprocessableEntityException, ValidationPipe } from '@nestjs/common';
import { Exclude, Expose, Transform, Type, plainToInstance } from 'class-transformer';
import * as cv from 'class-validator';
import fc from 'fast-check';
import { Min, NotBlank, Valid, createValidator } from 'typeorm-constraints';
import { classValidatorRules, toValidationErrors } from 'typeorm-constraints/class-validator';
import { ConstraintsPipe, ValidationModule } from 'typeorm-constraints/nestjs';
import { Takes, Typed, useNest } from './support';

const nest = useNest();

class Role {
  @cv.IsInt() id: number;
}
class Cat {
  @cv.IsInt() lives: number;
}
class Dog {
  @cv.IsString() breed: string;
}
const subTypes = [
  { name: 'cat', value: Cat },
  { name: 'dog', value: Dog },
];

class Person {
  @Typed(String)
  @Transform(({ value }) => (typeof value === 'string' ? value.trim() : value))
  @cv.IsNotEmpty()
  @cv.IsEmail()
  email: string;
  @Typed(String) @cv.IsOptional() @cv.MinLength(2, { message: 'tooShort' }) @cv.IsString() name?: string;
  @Typed(Number) @cv.IsOptional() @Type(() => Number) @cv.Min(1) age = 18;
  @Typed(Date) @cv.IsOptional() @Type(() => Date) @cv.IsDate() born?: Date;
  @cv.IsOptional() @Type(() => Role) unchecked?: Role;
  @Typed(Role) @cv.IsOptional() @cv.ValidateNested() @Type(() => Role) role?: Role;
  @Typed(Array) @cv.IsOptional() @cv.ValidateNested({ each: true }) @Type(() => Role) roles?: Role[];
  @cv.IsOptional() @cv.ValidateNested() @Type(() => Cat, { discriminator: { property: 'kind', subTypes } }) pet?;
  @cv.IsOptional() @Expose({ name: 'nick_name' }) @cv.MaxLength(3) nickName?: string;
  @Expose() @Transform(({ value, obj }) => value ?? obj.name) @cv.Allow() alias?: string;
  @cv.IsOptional() @Exclude() secret?: string;
}

class Search {
  @Transform(({ value }) => plainToInstance(Role, JSON.parse(value))) @cv.ValidateNested() roles?: Role[];
  @Typed(Number) @cv.IsOptional() @cv.IsInt() page?: number;
}

const plainErrors = (errors: cv.ValidationError[]) =>
  errors.map(({ property, constraints = {}, children = [] }) => [
    property,
    Object.entries(constraints),
    plainErrors(children),
  ]);
const exceptionFactory = (errors) => new UnprocessableEntityException({ problems: plainErrors(errors) });

/** Names the class of each instance, which JSON would lose. */
const shown = (value) =>
  Array.isArray(value)
    ? value.map(shown)
    : value && typeof value === 'object' && !(value instanceof Date)
      ? { class: value.constructor.name, ...Object.fromEntries(Object.entries(value).map(([k, v]) => [k, shown(v)])) }
      : value;

class Line {
  @Transform(({ value }) => value.toUpperCase()) @NotBlank() sku: string;
  @Type(() => Number) @Min(1) count = 1;
}
class Order {
  @Valid({ type: () => [Line] }) lines?: Line[];
  @Valid() @Type(() => Line) first?: Line;
}

@Controller()
class People {
  @Post('theirs')
  @Takes(Person)
  theirs(@Body(new ValidationPipe({ transform: true, whitelist: true, exceptionFactory })) body) {
    return shown(body);
  }
  @Post('ours') @Takes(Person) ours(@Body(ConstraintsPipe) body) {
    return shown(body);
  }
  @Post('strict') strict(@Body(new ConstraintsPipe({ as: Person, unknown: 'refuse' })) _body) {}
  @Post('patch') patch(@Body(new ConstraintsPipe({ as: Person, partial: true })) body) {
    return body;
  }
  @Get() search(@Query(new ConstraintsPipe({ as: Search })) query) {
    return shown(query);
  }
  @Post('order') order(@Body(new ConstraintsPipe({ as: Order })) body) {
    return shown(body);
  }
}

const serve = (format?) =>
  nest.start({
    imports: [ValidationModule.forRoot({ sources: [classValidatorRules()], format })],
    controllers: [People],
  });

test(`the pipe and toValidationErrors give the answers of Nest's own pipe`, async () => {
  await serve((error) => exceptionFactory(toValidationErrors(error)));
  const junk = fc.constantFrom<unknown>(null, '', 'x', '7', 0, 7, true, [], {});
  const either = (...good: unknown[]) =>
    fc.oneof({ arbitrary: fc.constantFrom(...good), weight: 6 }, { arbitrary: junk, weight: 1 });
  const bodies = fc.record(
    {
      email: either(' a@example.com ', 'a@example.com'),
      name: either('Ada'),
      age: either(20, '20'),
      born: either('2000-01-31T00:00:00Z'),
      unchecked: either({ id: 'x', more: 1 }),
      role: either({ id: 1 }, { id: 1, admin: true, constructor: 1 }, { id: 'x' }, [{ id: 1 }]),
      roles: either([{ id: 1, admin: true }], { id: 1 }, [{ id: 1 }, { id: 'x' }], [5, null]),
      pet: either({ kind: 'dog', breed: 'pug', lives: 1 }, { kind: 'cat', lives: 9 }, { kind: 'dog' }),
      nick_name: either('Ad'),
      nickName: either('other'),
      alias: either('A'),
      secret: either('s'),
      admin: either(true),
    },
    { requiredKeys: ['email'] },
  );
  const statuses = new Set();
  for (const body of [undefined, {}, ...fc.sample(bodies, { seed: 15, numRuns: 150 })]) {
    const [theirs, ours] = await Promise.all([nest.send('POST /theirs', body), nest.send('POST /ours', body)]);
    expect({ body, answer: ours }).toEqual({ body, answer: theirs });
    statuses.add(ours.status);
  }
  expect(statuses).toEqual(new Set([201, 422]));
});

test('a list in the place of the body is refused, by the rules of its properties if it has required ones', async () => {
  await serve();
  expect(await nest.errors('POST /ours', [{ email: 'a@example.com' }])).toEqual([
    '#/email isNotEmpty',
    '#/email isEmail',
  ]);
  expect(await nest.errors('POST /patch', [])).toEqual(['# Valid']);
});

test('a @Transform may build the instances, which are then stripped and validated', async () => {
  await serve();
  expect((await nest.send('GET /?roles=[{"id":1,"admin":true}]&page=2')).body).toEqual({
    class: 'Search',
    roles: [{ class: 'Role', id: 1 }],
    page: 2,
  });
  expect(await nest.errors('GET /?roles=[{}]&page=x')).toEqual(['#/page isInt', '#/roles/0/id isInt']);
});

test('@Type and @Transform work beside our own rules, at any depth', async () => {
  await serve();
  const line = { class: 'Line', sku: 'A', count: 2 };
  const sent = { sku: 'a', count: '2', price: 0 };
  expect((await nest.send('POST /order', { lines: [sent], first: sent })).body).toEqual({
    class: 'Order',
    lines: [line],
    first: line,
  });
  expect(await nest.errors('POST /order', { first: { sku: ' ' } })).toEqual(['#/first/sku NotBlank']);
});

test('partial gives no default, and unknown knows the names of @Expose', async () => {
  await serve();
  expect((await nest.send('POST /patch', { name: 'Ada' })).body).toEqual({ name: 'Ada' });
  const body = { email: 'a@example.com', nick_name: 'A', nickName: 'B', secret: 's', role: { id: 1, admin: true } };
  expect(await nest.errors('POST /strict', body)).toEqual([
    '#/role/admin Unknown',
    '#/nickName Unknown',
    '#/secret Unknown',
  ]);
});

test('toValidationErrors words our own rules and translated ones alike, and holds no value', () => {
  class Note {
    @NotBlank() title = ' ';
    @cv.IsEmail() author = 'secret';
  }
  const validator = createValidator({ sources: [classValidatorRules()], messages: { en: { isEmail: 'is odd' } } });
  expect(toValidationErrors(validator.validateSync(new Note()))).toEqual([
    { property: 'author', children: [], constraints: { isEmail: 'author is odd' } },
    { property: 'title', children: [], constraints: { NotBlank: 'title must not be blank' } },
  ]);
  expect(() => toValidationErrors(new Error() as never)).toThrow(/it takes a ConstraintViolationError/);
});
