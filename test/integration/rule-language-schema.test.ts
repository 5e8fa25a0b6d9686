import Ajv from 'ajv';
import { Column, Entity, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { IsUnique, NotBlank, Valid } from 'typeorm-constraints';
import { useHarness } from '../support/data-source';

const db = useHarness();

class Place {
  @Column('text') @NotBlank() city;
}

@Entity('shop')
class Shop {
  @PrimaryGeneratedColumn() id;
  @Column('text') @NotBlank() @IsUnique() name;
  @Column(() => Place) place;
  @ManyToOne(() => Shop) @Valid() parent;
}

test('the schema of an installation asks the database, and only then gives a promise', async () => {
  await (await db.open([Shop])).manager.save(Shop, { name: 'taken', place: { city: 'Graz' } });
  const { validate } = db.validation.schema(Shop)['~standard'];
  expect(validate({ name: '' })).toMatchObject({ issues: [{ code: 'NotBlank' }] });
  await expect(validate({ name: 'taken' })).resolves.toMatchObject({ issues: [{ path: ['name'], code: 'IsUnique' }] });
  await expect(validate({ name: 'free' })).resolves.toEqual({ value: { name: 'free' } });
});

test.each([
  [{ place: { city: 'Graz' }, parent: 5 }, true],
  [{ parent: { name: 'b' } }, true],
  [{ parent: { name: '' } }, false],
  [{ parent: true }, false],
  [{ place: { city: '' } }, false],
])('its JSON Schema knows embeddeds and relations: %j', async (fields, valid) => {
  await db.open([Shop]);
  const { validate, jsonSchema } = db.validation.schema(Shop)['~standard'];
  const accepts = new Ajv({ strictTypes: false }).compile(jsonSchema.input({ target: 'draft-07' }));
  const shop = { name: 'a', ...fields };
  expect([accepts(shop), !(await validate(shop)).issues]).toEqual([valid, valid]);
});
