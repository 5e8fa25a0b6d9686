import type { EntityManager } from 'typeorm';
import { seeded } from '../../../bench/random';
import { Member, Team } from './schema';

/** A write is data, so that it can be made twice, and shown when it fails. */
export interface Write {
  /** It is a method of the manager, or else of an insert's builder. */
  readonly method: string;
  readonly entity: 'Member' | 'Team';
  readonly args: readonly unknown[];
}

export interface Program {
  readonly inTransaction: boolean;
  readonly writes: readonly Write[];
}

export function send(manager: EntityManager, { method, entity, args }: Write): Promise<unknown> {
  const target = { Member, Team }[entity];
  if (method in manager) return manager[method](target, ...args);
  const [values, ...conflict] = args;
  const insert = manager
    .createQueryBuilder()
    .insert()
    .into(target)
    .values(values as object);
  return insert[method](...conflict).execute();
}

export function randomPrograms(seed: number, count: number): Program[] {
  const below = seeded(seed);
  const pick = <T>(choices: readonly T[]): T => choices[below(choices.length)];
  const several = <T>(make: () => T): T[] => Array.from({ length: 2 + below(2) }, make);
  let serial = 10;
  /** One value in this many is chosen to collide or to break a rule. */
  let rarity = 1;
  const either = (usual: unknown, risky: readonly unknown[]) => (below(rarity) === 0 ? pick(risky) : usual);
  // Two of the numbers are stored, and the other two collide only with what the program itself writes.
  const text = (name: string, ...risky: unknown[]) =>
    either(`${name}${++serial}`, [...[1, 2, 9, 9].map((n) => name + n), ...risky]);

  const VALUES = {
    code: () => text('code', ' ', 'far too long a code'),
    email: () => text('email', 'EMAIL1', 'Email9', null),
    handle: () => text('handle', null),
    badge: () => text('badge', null),
    desk: () => text('desk', null, null),
    token: () => text('token'),
    nickname: () => text('nickname', 'bad', 'bad'),
    active: () => below(3) > 0,
    age: () => either(below(90), [-1, 100]),
    teamId: () => either(1 + below(2), [99, 99, null]),
    mentor: () => either({ id: 1 + below(4) }, [{ id: 99 }, null]),
  };
  const valuesOf = (names: readonly string[]) => Object.fromEntries(names.map((name) => [name, VALUES[name]()]));
  const row = () => valuesOf(Object.keys(VALUES));
  const patch = () => valuesOf(several(() => pick(Object.keys(VALUES))).slice(below(2)));
  // The fifth row does not exist.
  const id = () => 1 + below(5);
  const edit = () => ({ id: id(), ...patch() });
  const edits = () => [...new Map(several(edit).map((one) => [one.id, one])).values()];
  const byCode = () => (below(2) ? row() : { ...row(), code: `code${id()}` });
  const child = () => valuesOf(Object.keys(VALUES).filter((name) => name !== 'teamId'));
  // The second row gives up the value that the first one takes, which an index allows in only one order.
  const handOver = (key: (n: number) => object) => {
    const rows = [
      { ...key(1), email: 'email2' },
      { ...key(2), email: pick(['email1', VALUES.email()]) },
    ];
    return below(2) ? rows : rows.toReversed();
  };
  const name = () => text('name', ' ');
  const member = (method: string, ...args: unknown[]): Write => ({ method, entity: 'Member', args });
  const team = (method: string, ...args: unknown[]): Write => ({ method, entity: 'Team', args });

  const WRITES = [
    () => member('save', row()),
    () => member('save', edit()),
    () => member('save', { id: id(), ...row() }),
    () => member('save', several(row)),
    () => member('save', edits()),
    () => member('save', [row(), edit(), row()], pick([{}, { chunk: 2 }, { transaction: false }])),
    () => member('insert', row()),
    () => member('insert', several(row)),
    () => member('orIgnore', below(2) ? row() : several(row)),
    () => member('update', id(), patch()),
    () => member('update', { code: `code${id()}` }, patch()),
    () => member('update', { teamId: 1 + below(3) }, patch()),
    () => member('upsert', byCode(), ['code']),
    () => member('upsert', { code: `code${id()}`, ...patch() }, ['code']),
    () => member('upsert', byCode(), { conflictPaths: ['code'], skipUpdateIfNoValuesChanged: true }),
    () => member('upsert', several(byCode), ['code']),
    () => member('upsert', { id: id(), ...row() }, ['id']),
    () =>
      member(
        'upsert',
        handOver((n) => ({ ...row(), code: `code${n}` })),
        ['code'],
      ),
    () =>
      member(
        'save',
        handOver((id) => ({ id })),
      ),
    () => member('orUpdate', below(2) ? byCode() : several(byCode), [pick(['email', 'teamId', 'age'])], ['code']),
    () => member('increment', below(2) ? { id: id() } : { teamId: 1 }, 'age', either(1, [-50, 90])),
    () => member('delete', id()),
    () => member('remove', { id: id() }),
    () => team('save', { name: name(), members: several(child) }),
    () => team('save', { id: 1 + below(3), name: name(), members: [child(), edit()] }),
    () => team('insert', { name: name() }),
    () => team('update', 1 + below(4), { name: name() }),
    () => team('upsert', { name: name() }, ['name']),
    () => team('delete', 1 + below(4)),
  ];
  const write = (): Write => {
    rarity = pick([3, 8, 20, 1000]);
    return pick(WRITES)();
  };
  return Array.from({ length: count }, () => ({ inTransaction: below(3) === 0, writes: several(write) }));
}
