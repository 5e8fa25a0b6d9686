import { Body, Controller, Get, Param, Patch, Post, Query, VersioningType } from '@nestjs/common';
import { ApiHideProperty, ApiProperty, ApiPropertyOptional, ApiResponse, ApiSchema } from '@nestjs/swagger';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import Ajv from 'ajv';
import fc from 'fast-check';
import * as rules from 'typeorm-constraints';
import { Create, Each, Email, Integer, Max, Min, NotBlank, NotNull, OneOf, Size, Valid } from 'typeorm-constraints';
import { ConstraintsPipe, Input, PartialType, PickType, ValidationModule } from 'typeorm-constraints/nestjs';
import { describeRules } from 'typeorm-constraints/swagger';
import { Takes, Typed, useNest } from './support';

const nest = useNest();
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });

@ApiSchema({ name: 'Place' })
class Address {
  @NotBlank() @Size({ max: 5 }) city: string;
  @Valid({ type: () => Address }) next?: Address;
}

class CreateUser {
  @ApiProperty({ description: 'Where we write to', example: 'a@b.c' }) @NotNull() @Email() @Typed(Object) email: string;
  @ApiPropertyOptional() @NotNull() @Size({ min: 2, max: 4 }) @Typed(String) name: string;
  @rules.Pattern(/^[a-z]+$/) slug?: string;
  @Integer() @Min(0) @Min(18) @Max(150) age?: number;
  @rules.Positive() @Typed(Number) height?: number;
  @NotNull() @OneOf(['member', 'admin']) role = 'member';
  @rules.NoneOf(['root']) @Input(String) login?: string;
  @Size({ max: 2 }) @Each([rules.Uuid()]) keys?: string[];
  @Typed(Date) @rules.Past() born?: Date;
  @ApiPropertyOptional({ type: () => Address, description: 'Home' }) @Valid({ type: () => Address }) home?: Address;
  @Size({ max: 3 }) @Valid({ type: () => [Address] }) others?: Address[];
  @NotNull({ groups: [Create] }) @Input(String) password?: string;
  @rules.Url({ when: (user) => user.role === 'admin' }) @Input(String) site?: string;
  @ApiHideProperty() @Input() internal?: unknown;
}
class UpdateUser extends PartialType(PickType(CreateUser, ['email', 'age'])) {}

class Search {
  @ApiPropertyOptional({ description: 'Page size' }) @Typed(Number) @rules.Range({ min: 1, max: 100 }) limit = 20;
  @NotBlank() text: string;
}

@Controller('users')
class Users {
  @Post() @Takes(CreateUser) create(@Body() _body) {}
  @Post('many') many(@Body(new ConstraintsPipe({ as: [Address], constraints: [Size({ max: 9 })] })) _body) {}
  @Post('sign-up') @Takes(CreateUser) signUp(@Body(new ConstraintsPipe({ groups: [Create] })) _body) {}
  @Patch() @Takes(CreateUser) patch(@Body(new ConstraintsPipe({ partial: true })) _body) {}
  @Patch(':id')
  @ApiResponse({ status: 422, description: 'Ours' })
  @Takes(Number, UpdateUser)
  update(@Param('id', new ConstraintsPipe({ constraints: [Integer(), Min(1)] })) _id, @Body() _body) {}
  @Get() @Takes(Search) search(@Query() _query) {}
  @Get('count') count() {}
}

async function start(options: object | undefined = {}, controllers: any[] = [Users], configure?) {
  await nest.start({ imports: options ? [ValidationModule.forRoot(options)] : [], controllers }, (app) => {
    app.useGlobalPipes(new ConstraintsPipe());
    configure?.(app);
  });
}
const created = (options?, builder = new DocumentBuilder()): any =>
  SwaggerModule.createDocument(nest.app, builder.build(), options);
const bodyOf = (operation) => operation.requestBody.content['application/json'].schema;

describe('a document', () => {
  let document;
  beforeEach(async () => {
    await start();
    document = describeRules(created());
  });

  test(`shows each DTO's rules, beside what Swagger's decorators say`, () => {
    expect(document.components.schemas.CreateUser).toEqual({
      type: 'object',
      required: ['email', 'name'],
      properties: {
        email: { type: 'string', format: 'email', description: 'Where we write to', example: 'a@b.c' },
        name: { type: 'string', minLength: 2, maxLength: 4 },
        slug: { type: 'string', pattern: '^[a-z]+$' },
        age: { type: 'integer', minimum: 18, maximum: 150 },
        height: { type: 'number', minimum: 0, exclusiveMinimum: true },
        role: { type: 'string', enum: ['member', 'admin'], default: 'member' },
        login: { type: 'string', not: { enum: ['root'] } },
        keys: { type: 'array', maxItems: 2, items: { type: 'string', format: 'uuid' } },
        born: { type: 'string', format: 'date-time' },
        home: { description: 'Home', allOf: [ref('Place')] },
        others: { type: 'array', maxItems: 3, items: ref('Place') },
        password: { type: 'string' },
        site: { type: 'string' },
      },
    });
    expect(document.components.schemas.Place).toEqual({
      type: 'object',
      required: ['city'],
      properties: { city: { type: 'string', minLength: 1, maxLength: 5, pattern: '\\S' }, next: ref('Place') },
    });
  });

  test('has a schema for each way in which a class is validated', () => {
    const { paths, components } = document;
    expect(bodyOf(paths['/users'].post)).toEqual(ref('CreateUser'));
    expect(bodyOf(paths['/users'].patch)).toEqual(ref('CreateUserPartial'));
    expect(components.schemas.CreateUserPartial).not.toHaveProperty('required');
    expect(components.schemas.CreateUserPartial.properties.role).not.toHaveProperty('default');
    expect(components.schemas.CreateUserPartial.properties.others.items).toEqual(ref('PlacePartial'));
    expect(bodyOf(paths['/users/sign-up'].post)).toEqual(ref('CreateUserCreate'));
    expect(components.schemas.CreateUserCreate.required).toEqual(['email', 'name', 'password']);
    expect(bodyOf(paths['/users/many'].post)).toEqual({ type: 'array', maxItems: 9, items: ref('Place') });
    expect(components.schemas.UpdateUser).toEqual({
      type: 'object',
      properties: {
        email: components.schemas.CreateUser.properties.email,
        age: { type: 'integer', minimum: 18, maximum: 150 },
      },
    });
  });

  test('shows the rules of the query and the path', () => {
    expect(document.paths['/users'].get.parameters).toMatchObject([
      { name: 'limit', in: 'query', required: false, description: 'Page size', schema: { maximum: 100, default: 20 } },
      { name: 'text', in: 'query', required: true, schema: { type: 'string', minLength: 1 } },
    ]);
    expect(document.paths['/users/{id}'].patch.parameters).toEqual([
      { name: 'id', in: 'path', required: true, schema: { type: 'integer', minimum: 1 } },
    ]);
  });

  test('describes the answer that a refusal really has, unless the route does so itself', async () => {
    const { paths, components } = document;
    const answer = await nest.send('POST /users', {});
    expect(paths['/users'].post.responses[answer.status].content).toEqual({
      'application/problem+json': { schema: ref('ProblemDetails') },
    });
    expect(new Ajv({ strict: false }).validate(components.schemas.ProblemDetails, answer.body)).toBe(true);
    expect(paths['/users/{id}'].patch.responses[422]).toEqual({ description: 'Ours' });
    expect(paths['/users/count'].get.responses).not.toHaveProperty('422');
  });

  test('is a copy, and a second pass adds nothing to what the routes refer to', () => {
    const original = created();
    const before = JSON.stringify(original);
    expect(describeRules(describeRules(original)).components.schemas.CreateUser).toEqual(
      document.components.schemas.CreateUser,
    );
    expect(JSON.stringify(original)).toBe(before);
  });
});

test('an OpenAPI 3.1 schema agrees with the pipe on values of the declared types', async () => {
  await start();
  const { components } = describeRules(created({}, new DocumentBuilder().setOpenAPIVersion('3.1.0')));
  const accepts = new Ajv({ strict: false, validateFormats: false }).compile({ components, ...ref('CreateUser') });
  const texts = fc.constantFrom('ab', 'abc', 'member', 'root', '', ' ', 'A', 'abcdefg');
  const numbers = fc.constantFrom(-1, 0, 0.5, 18, 18.5, 150, 151);
  const changes = fc.oneof(
    ...['name', 'slug', 'role', 'login'].map((name) => fc.record({ [name]: texts })),
    ...['age', 'height'].map((name) => fc.record({ [name]: numbers })),
    fc.record({ others: fc.array(fc.record({ city: texts }, { requiredKeys: [] }), { maxLength: 4 }) }),
  );
  const outcomes = new Set();
  for (const change of fc.sample(changes, { seed: 15, numRuns: 200 })) {
    const body = { email: 'a@b.c', name: 'Ada', ...change };
    const passed = await new ConstraintsPipe({ as: CreateUser }).transform(body, { type: 'body' }).catch(() => false);
    expect({ body, accepted: accepts(body) }).toEqual({ body, accepted: passed !== false });
    outcomes.add(passed !== false);
  }
  expect(outcomes.size).toBe(2);
});

test(`routes are found under a prefix, a version and the application's own operation ids`, async () => {
  const versioned = (version: string, as) => {
    @Controller({ path: 'notes', version })
    class Notes {
      @Post() create(@Body(new ConstraintsPipe({ as })) _body) {}
    }
    return Notes;
  };
  await start({}, [versioned('1', Address), versioned('2', Search), Users], (app) =>
    app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI }),
  );
  for (const options of [{}, { operationIdFactory: () => 'x' }]) {
    const { paths } = describeRules(created(options));
    const bodies = ['/api/v1/notes', '/api/v2/notes', '/api/users'].map((path) => bodyOf(paths[path].post));
    expect(bodies).toEqual([ref('Place'), ref('Search'), ref('CreateUser')]);
  }
});

test(`the answer has the module's status, and no schema under its format`, async () => {
  await start({ status: 400, format: () => ({}) });
  const { responses } = describeRules(created()).paths['/users'].post;
  expect([responses[422], responses[400].content]).toEqual([undefined, { 'application/json': {} }]);
});

test('without the module it needs the application, and says so', async () => {
  await start(null);
  expect(() => describeRules(created())).toThrow(/describeRules\(document, app\)/);
  expect(describeRules(created(), nest.app).components.schemas.Place.required).toEqual(['city']);
  expect(() => describeRules(nest.app as never)).toThrow(/what SwaggerModule.createDocument returns/);
});
