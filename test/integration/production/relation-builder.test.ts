import { Column, Entity, JoinTable, ManyToMany, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { Assert, Commit, Exists, Size } from 'typeorm-constraints';
import { outcomesOf, raceAt } from '../../support/barrier';
import { refused, useHarness } from '../../support/data-source';

const db = useHarness();

@Entity('team')
@Assert((team: any) => !team.tags.some(({ id }) => id === 3), { groups: [Commit], uses: ['tags'], code: 'Reserved' })
class Team {
  @PrimaryGeneratedColumn() id;
  @Column('boolean', { default: true }) open;
  @OneToMany(() => Member, 'team') @Size({ min: 1, max: 2 }) members;
  @ManyToMany(() => Tag, 'teams') @JoinTable({ name: 'link' }) tags;
}

@Entity('member')
class Member {
  @PrimaryGeneratedColumn() id;
  @ManyToOne(() => Team, 'members') @Exists(() => Team, { where: { open: true } }) team;
}

@Entity('tag')
class Tag {
  @PrimaryGeneratedColumn() id;
  @ManyToMany(() => Team, 'tags') @Size({ max: 1 }) teams;
}

async function open() {
  const { manager } = await db.open([Team, Member, Tag]);
  await manager.query(`INSERT INTO team VALUES (1, true), (2, true), (3, false); INSERT INTO tag VALUES (1), (2), (3);
    INSERT INTO member VALUES (1, 1), (2, 1), (3, 2), (4, NULL), (5, NULL); INSERT INTO link VALUES (1, 1)`);
  return manager;
}
const relation = (manager, entity, name, of) => manager.createQueryBuilder().relation(entity, name).of(of);
const state = async () => [
  await db.column('SELECT "teamId" FROM member ORDER BY id'),
  await db.dataSource.query('SELECT * FROM link'),
];

describe.each<[string, (manager) => Promise<unknown>, string]>([
  ['set, by the rule of the row that holds the key', (m) => relation(m, Member, 'team', 4).set(3), 'team Exists'],
  ['add, by the same rule', (m) => relation(m, Team, 'members', 3).add(4), 'team Exists'],
  ['add, by the rule of the collection', (m) => relation(m, Team, 'members', 1).add({ id: 4 }), 'members Size'],
  ['set, by the same rule', (m) => relation(m, Member, 'team', 4).set(1), 'members Size'],
  ['remove', (m) => relation(m, Team, 'members', 2).remove(3), 'members Size'],
  ['set, by the collection that the row leaves', (m) => relation(m, Member, 'team', 3).set(null), 'members Size'],
  ['add, by the other side of a many-to-many relation', (m) => relation(m, Team, 'tags', 2).add([2, 1]), 'teams Size'],
  ['addAndRemove, as a whole', (m) => relation(m, Team, 'members', 1).addAndRemove([4, 5], [1]), 'members Size'],
])('%s', (_name, write, violation) => {
  test("is refused, and leaves the caller's transaction usable", async () => {
    const manager = await open();
    const before = await state();
    expect(await refused(write(manager))).toEqual([violation]);
    await manager.transaction(async (inner) => {
      expect(await refused(write(inner))).toEqual([violation]);
      await inner.update(Team, 1, { open: true });
    });
    expect(await state()).toEqual(before);
  });
});

test('addAndRemove may pass through a state that breaks a rule', async () => {
  await relation(await open(), Team, 'members', 2).addAndRemove(4, 3);
  expect((await state())[0]).toEqual([1, 1, null, 2, null]);
});

test('the Commit rules of a row whose collection changed run', async () => {
  const manager = await open();
  const before = await state();
  expect(await refused(relation(manager, Tag, 'teams', 3).add(2))).toEqual(['Reserved']);
  expect(await state()).toEqual(before);
});

test('of two racing additions to a collection with room for one, one is stored', async () => {
  const manager = await open();
  const add = (id) => relation(manager, Team, 'members', 2).add(id);
  expect(await raceAt(db.url, 'member', 2, () => outcomesOf([add(4), add(5)]))).toEqual(['Size', 'stored']);
  expect(await db.column('SELECT count(*)::int FROM member WHERE "teamId" = 2')).toEqual([2]);
});
