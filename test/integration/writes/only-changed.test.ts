import { Column, Entity, PrimaryColumn } from 'typeorm';
import * as c from 'typeorm-constraints';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

class Address {
  @Column('text', { nullable: true }) @c.Size({ min: 5 }) zip: string;
  @Column('text', { nullable: true }) city: string;
}

@Entity()
class Member {
  @PrimaryColumn('int') id: number;
  @Column('text') @c.Email() email: string;
  @Column('text') @c.NotBlank() name: string;
  @Column('numeric', { precision: 5, scale: 2 }) @c.Min(2) fee: string | number;
  @Column('int') low: number;
  @Column('int') @c.GreaterThanProperty('low') high: number;
  @Column(() => Address) address: Address;
}

/** Gives a row that breaks a rule in each column but the name. */
async function openWithOldRow(options: c.InstallOptions) {
  const members = (await db.open([Member], options)).getRepository(Member);
  const old = { id: 1, email: 'old', name: 'Ada', fee: 1.5, low: 2, high: 1, address: { zip: '1' } };
  await members.save(old, { listeners: false });
  return { members, member: await members.findOneBy({ id: 1 }), old };
}

const names = () => db.column('SELECT name FROM member');
const onEntity = (onlyChanged: boolean) => [c.mapClass(Member, { validateOn: { onlyChanged } })];

test('a save runs only the rules that read a changed value', async () => {
  const { members, member, old } = await openWithOldRow({ onlyChanged: true });
  // TypeORM writes 1.5 over '1.50', but that is no change.
  await members.save({ ...member, name: 'Bea', fee: 1.5, address: { zip: '1', city: 'Bern' } });
  expect(await refused(members.save({ ...member, name: ' ' }))).toEqual(['name NotBlank']);
  expect(await refused(members.save({ id: 1, low: 3 }))).toEqual(['high GreaterThanProperty']);
  expect(await refused(members.save({ id: 1, address: { zip: '2' } }))).toEqual(['address.zip Size']);
  expect(await refused(members.save({ ...old, id: 2 }))).toHaveLength(4);
  expect(await names()).toEqual(['Bea']);
});

test.each([
  [{}, undefined, false],
  [{ sources: onEntity(true) }, undefined, true],
  [{ sources: onEntity(false), onlyChanged: true }, undefined, false],
  [{ sources: onEntity(false) }, true, true],
  [{ onlyChanged: true }, false, false],
])('withValidation wins over the entity, and that over the installation (%#)', async (options, onlyChanged, passes) => {
  const { members } = await openWithOldRow(options);
  const saving = c.withValidation({ onlyChanged }, () => members.save({ id: 1, name: 'Bea' }));
  if (passes) await saving;
  else expect(await refused(saving)).toHaveLength(4);
  expect(await names()).toEqual([passes ? 'Bea' : 'Ada']);
});

test('a subclass inherits it, and describe shows it', () => {
  @c.ValidateOn({ onlyChanged: true })
  class Base {}
  @c.ValidateOn({ create: [c.Default] })
  class Child extends Base {}
  expect(c.createValidator().describe(Child).validateOn).toEqual({ onlyChanged: true, create: ['Default'] });
  expect(() => c.ValidateOn({ onlyChanged: 'yes' as never })(Child)).toThrow('"onlyChanged" must be true or false');
});
