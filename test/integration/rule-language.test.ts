import { randomUUID } from 'node:crypto';
import { ChildEntity, Column, Entity, EntitySchema, PrimaryGeneratedColumn, TableInheritance } from 'typeorm';
import {
  Each,
  Exists,
  IsUnique,
  NotBlank,
  Returns,
  Uuid,
  Valid,
  Validated,
  defineConstraint,
  mapColumns,
  withValidation,
} from 'typeorm-constraints';
import { refused, useHarness } from '../support/data-source';

const db = useHarness();

describe('method validation', () => {
  @Entity('team')
  class Team {
    @PrimaryGeneratedColumn('uuid') id;
    @Column('text') name;
    @Column('int') companyId;
  }

  class NewTeam {
    @IsUnique({ entity: () => Team }) name;
  }

  const inCompany = Exists(() => Team, { where: (ctx) => ({ companyId: ctx.context.companyId }) });

  @Validated({ validator: () => db.validation })
  class Teams {
    async rename(@Uuid() @Exists(() => Team) id, @Valid({ type: () => NewTeam }) body) {
      await db.dataSource.manager.update(Team, id, body);
    }

    async count(@Each([inCompany]) ids) {
      return ids.length;
    }

    @Returns([Exists(() => Team)])
    async echo(id) {
      return id;
    }

    atOnce(@Exists(() => Team) id) {
      return id;
    }
  }

  const teams = new Teams();
  let red, blue;
  beforeEach(async () => {
    const { manager } = await db.open([Team]);
    [red, blue] = await manager.save(Team, [
      { name: 'red', companyId: 1 },
      { name: 'blue', companyId: 2 },
    ]);
  });

  test('database rules on parameters keep the body from running', async () => {
    expect(await refused(teams.rename(randomUUID(), { name: 'blue' }))).toEqual([
      'rename.arg0 Exists',
      'rename.arg1.name IsUnique',
    ]);
    expect(await refused(teams.rename(red.id, { name: 'blue' }))).toEqual(['rename.arg1.name IsUnique']);
    await teams.rename(blue.id, { name: 'green' });
    expect(await db.column('SELECT name FROM team ORDER BY name')).toEqual(['green', 'red']);
  });

  test('a parameter that fails in memory costs no query', async () => {
    const call = async () => expect(await refused(teams.rename('7', {}))).toEqual(['rename.arg0 Uuid']);
    expect(await db.sentBy(call)).toEqual([]);
  });

  test('the ambient context reaches the lookups', async () => {
    await withValidation({ context: { companyId: 1 } }, async () => {
      expect(await teams.count([red.id])).toBe(1);
      expect(await refused(teams.count([red.id, blue.id]))).toEqual(['count.arg0[1] Exists']);
    });
  });

  test('a result is looked up', async () => {
    expect(await teams.echo(red.id)).toBe(red.id);
    expect(await refused(teams.echo(randomUUID()))).toEqual(['echo.result Exists']);
  });

  test('a database rule on a synchronous method is a definition error', () => {
    expect(() => teams.atOnce(red.id)).toThrow(/Teams\.atOnce\.arg0: @Exists asks the database/);
  });
});

describe('mapColumns', () => {
  const sources = [mapColumns((column) => (column.type === 'text' ? [NotBlank()] : []))];

  test('it reaches inherited columns and embeddeds once each, on every kind of write', async () => {
    class Place {
      @Column('text') city;
    }
    abstract class Named {
      @PrimaryGeneratedColumn() id;
      @Column('text') name;
    }
    @Entity('shop')
    class Shop extends Named {
      @Column('varchar') code;
      @Column('text', { default: 'open' }) status;
      @Column(() => Place) home;
      @Column(() => Place) depot;
    }
    const shops = (await db.open([Shop], { sources })).getRepository(Shop);
    const good = () => ({ name: 'a', code: '', home: { city: 'Graz' }, depot: { city: 'Linz' } });
    const { id } = await shops.save(good());

    expect(await refused(shops.save({ ...good(), name: ' ' }))).toEqual(['name NotBlank']);
    expect(await refused(shops.insert({ ...good(), depot: { city: '' } }))).toEqual(['depot.city NotBlank']);
    expect(await refused(shops.update(id, { status: '' }))).toEqual(['status NotBlank']);
    expect(await refused(shops.upsert([{ ...good(), id, name: '' }], ['id']))).toEqual(['[0] name NotBlank']);
    expect(await db.column('SELECT concat(name, status, "depotCity") FROM shop')).toEqual(['aopenLinz']);
    expect(db.validation.describe(Shop).properties.name).toMatchObject([{ source: 'mapColumns', declaredBy: 'Named' }]);
  });

  test('a column of a child entity does not bind its siblings', async () => {
    @Entity('pet')
    @TableInheritance({ column: { type: 'text', name: 'kind' } })
    class Pet {
      @PrimaryGeneratedColumn() id;
      @Column('text') name;
    }
    @ChildEntity()
    class Dog extends Pet {
      @Column('text') breed;
    }
    @ChildEntity()
    class Cat extends Pet {}
    const { manager } = await db.open([Pet, Dog, Cat], { sources });

    await manager.save(manager.create(Cat, { name: 'Tom' }));
    expect(await refused(manager.save(manager.create(Dog, { name: '' })))).toEqual(['name NotBlank', 'breed NotBlank']);
    expect(await db.column('SELECT name FROM pet')).toEqual(['Tom']);
  });

  test('it gives an EntitySchema database rules', async () => {
    const Tag = new EntitySchema<any>({
      name: 'tag',
      columns: { id: { type: 'int', primary: true, generated: true }, label: { type: 'text' } },
    });
    const unique = mapColumns((column) => (column.type === 'text' ? [IsUnique({ ignoreCase: true })] : []));
    const { manager } = await db.open([Tag], { sources: [unique] });

    await manager.save(Tag, { label: 'a' });
    expect(await refused(manager.save(Tag, { label: 'A' }))).toEqual(['label IsUnique']);
    expect(await db.column('SELECT label FROM tag')).toEqual(['a']);
  });
});

describe('what a custom constraint reads', () => {
  async function open(reads, validate) {
    const Rule = defineConstraint({ code: 'Rule', reads, validate });
    @Entity('span')
    class Span {
      @PrimaryGeneratedColumn() id;
      @Column('int') low;
      @Column('int') @Rule({ least: 1 }) high;
    }
    const spans = (await db.open([Span])).getRepository(Span);
    await spans.save({ low: 1, high: 5 });
    return spans;
  }

  test(`with 'value', a patch sends no query for it`, async () => {
    const spans = await open('value', (value, ctx) => value >= ctx.params.least);
    expect(await db.sentBy(() => spans.update(1, { high: 2 }))).toEqual([expect.stringMatching(/^UPDATE/)]);
    expect(await refused(spans.update(1, { high: 0 }))).toEqual(['high Rule']);
    expect(await db.column('SELECT high FROM span')).toEqual([2]);
  });

  test(`with 'object', a patch of another column runs it`, async () => {
    const spans = await open('object', (value, ctx) => value > ctx.object.low);
    expect(await refused(spans.update(1, { low: 9 }))).toEqual(['high Rule']);
    expect(await db.column('SELECT low FROM span')).toEqual([1]);
  });

  test('any other word is a definition error', async () => {
    await expect(open(['low'], () => true)).rejects.toThrow(/"reads" must be 'value' or 'object'/);
  });
});
