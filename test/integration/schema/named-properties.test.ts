import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { AtLeastOneOf, ExactlyOneOf, GreaterThanProperty, LessThanProperty, Trim } from 'typeorm-constraints';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

function stayWith(decorate: (type: any) => void) {
  @Entity('stay')
  class Stay {
    @PrimaryGeneratedColumn() id!: number;
    @Column('int') start!: number;
    @Column('int') end!: number;
    @Column('jsonb', { nullable: true }) terms?: object;
    @Trim() declare limit?: string;
  }
  decorate(Stay);
  return Stay;
}

test.each([
  ['arrival', (type) => GreaterThanProperty('arrival')(type.prototype, 'end')],
  ['terms.last', (type) => LessThanProperty('terms.last')(type.prototype, 'end')],
  ['arrival', AtLeastOneOf(['start', 'arrival'])],
  ['arrival', ExactlyOneOf(['start', 'arrival'])],
])('a rule that would always read "%s" as null is a definition error', async (name, decorate) => {
  const Stay = stayWith(decorate);
  const write = db.open([Stay]).then(() => db.dataSource.manager.save(Stay, { start: 2, end: 1 }));
  await expect(write).rejects.toMatchObject({
    code: 'UNKNOWN_PROPERTY',
    message: expect.stringContaining(`reads "${name}"`),
  });
});

test('a property that has only a cleaner can be named', async () => {
  const Stay = stayWith((type) => LessThanProperty('limit')(type.prototype, 'end'));
  await db.open([Stay]);
  const { manager } = db.dataSource;
  expect(await refused(manager.save(Stay, { start: 1, end: 9, limit: ' 5' }))).toEqual(['end LessThanProperty']);
  expect(await manager.count(Stay)).toBe(0);
});
