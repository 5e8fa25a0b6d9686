import { ApolloDriver } from '@nestjs/apollo';
import { Inject, Injectable, Scope } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { Args, Field, GraphQLModule, ID, InputType, Mutation, PartialType, Query, Resolver } from '@nestjs/graphql';
import { TypeOrmModule } from '@nestjs/typeorm';
import { Column, Entity, EntityManager, PrimaryGeneratedColumn } from 'typeorm';
import { IsUnique, Min, NotBlank, defineConstraint } from 'typeorm-constraints';
import { de, en } from 'typeorm-constraints/locales';
import { ConstraintsPipe, ValidationModule } from 'typeorm-constraints/nestjs';
import { useDatabase } from '../support/database';
import { Takes, Typed, useNest } from './support';

const database = useDatabase();
const nest = useNest();
let seen: any[];

@Injectable({ scope: Scope.REQUEST })
class Watcher {
  constructor(@Inject(REQUEST) private readonly request) {}
  validate(_value, ctx) {
    seen.push({ ...ctx.context, header: this.request.req.headers['x-user'] });
    return true;
  }
}
const Watched = defineConstraint({ code: 'Watched', validator: Watcher });

@Entity()
class Tag {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { unique: true }) @IsUnique() @Watched() name: string;
}

@InputType()
class TagInput {
  @Field(() => String) @NotBlank() @Typed(String) name: string;
  @Field(() => ID, { nullable: true }) @Min(1) @Typed(Number) parentId?: number;
}

@InputType()
class TagPatch extends PartialType(TagInput) {}

@Resolver()
class Tags {
  constructor(@Inject(EntityManager) private readonly db: EntityManager) {}

  @Query(() => String)
  @Takes(Number, TagPatch)
  echo(@Args('id', { type: () => ID }) id, @Args('patch', { type: () => TagPatch, nullable: true }) patch) {
    return JSON.stringify([id, patch]);
  }

  @Mutation(() => String)
  @Takes(TagInput)
  async add(@Args('input', { type: () => TagInput }) { name }) {
    return (await this.db.save(Tag, { name })).name;
  }
}

beforeEach(() => {
  seen = [];
  const imports = [
    TypeOrmModule.forRoot({
      type: 'postgres',
      url: database.url,
      entities: [Tag],
      synchronize: true,
      dropSchema: true,
    }),
    GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true, includeStacktraceInErrorResponses: false }),
    ValidationModule.forRoot({ messages: { de }, context: (request: any) => ({ user: request.headers['x-user'] }) }),
  ];
  return nest.start({ imports, providers: [Tags, Watcher] }, (app) => app.useGlobalPipes(new ConstraintsPipe()));
});

const ask = async (query: string, headers?: object) => (await nest.send('POST /graphql', { query }, headers)).body;
const stored = () => nest.app.get(EntityManager).query('SELECT name FROM tag');

test('a refusal of the pipe is a user error, with its violations', async () => {
  const { errors } = await ask('mutation { add(input: { name: " ", parentId: 0 }) }');
  expect(errors).toMatchObject([{ path: ['add'], message: expect.stringContaining('input.name') }]);
  expect(errors[0].extensions).toEqual({
    code: 'BAD_USER_INPUT',
    violations: [
      { path: 'input.name', code: 'NotBlank', message: en.NotBlank },
      { path: 'input.parentId', code: 'Min', message: 'must be at least 1' },
    ],
  });
  expect([await stored(), nest.logged]).toEqual([[], []]);
});

test('a write gets the context, the language and request-scoped validators', async () => {
  const add = () => ask('mutation { add(input: { name: "a" }) }', { 'x-user': 'ada', 'accept-language': 'de' });
  expect(await add()).toEqual({ data: { add: 'a' } });
  expect(seen).toEqual([{ params: { input: { name: 'a' } }, user: 'ada', header: 'ada' }]);
  expect((await add()).errors[0].extensions).toEqual({
    code: 'BAD_USER_INPUT',
    violations: [{ path: 'name', code: 'IsUnique', message: de.IsUnique }],
  });
  expect(await stored()).toEqual([{ name: 'a' }]);
});

test('an ID is read as the number that is declared', async () => {
  expect(await ask('{ echo(id: 5, patch: { parentId: "7" }) }')).toEqual({ data: { echo: '[5,{"parentId":7}]' } });
  expect((await ask('{ echo(id: "x") }')).errors[0].extensions.violations).toMatchObject([
    { path: 'id', code: 'Type' },
  ]);
});

test(`GraphQL's own PartialType carries the rules`, async () => {
  const { errors } = await ask('{ echo(id: 1, patch: { name: "" }) }');
  expect(errors[0].extensions.violations).toMatchObject([{ path: 'patch.name', code: 'NotBlank' }]);
});
