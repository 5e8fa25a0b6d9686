import fc from 'fast-check';
import { In } from 'typeorm';
import type { EntityManager } from 'typeorm';
import type { Row, State } from './model-teams-oracle';

export interface TeamWrite {
  readonly input: unknown;
  /** These rows may say which version they are based on. */
  readonly given?: Row[];
  /** Bare TypeORM writes a given version back, where `NotStale` moves it on. */
  readonly restates?: boolean;
  perform(db: EntityManager): Promise<unknown>;
}

/** Draws from so few values that they collide. */
export class Draws {
  private lastId: number;

  constructor(
    private readonly gen: fc.GeneratorValue,
    readonly state: State,
  ) {
    this.lastId = Math.max(20, ...state.members.map(({ id }) => id));
  }

  below(limit: number): number {
    return this.gen(fc.nat, Math.max(limit - 1, 0));
  }

  oneOf<T>(...options: T[]): T {
    return options[this.below(options.length)];
  }

  some<T>(items: readonly T[]): T[] {
    const left = [...items];
    return Array.from({ length: this.oneOf(1, 1, 2, 3) }, () => left.splice(this.below(left.length), 1)).flat();
  }

  ids(fits: (row: Row) => boolean = () => true): number[] {
    return this.some(this.state.members.filter(fits)).map(({ id }) => id);
  }

  team = () => this.oneOf(...this.state.teams, ...this.state.teams, null);
  boss = () => this.oneOf(...this.state.members.map(({ id }) => id), null);

  private span(): Row {
    const start = this.below(14);
    const orOpen = (bound: number) => (this.below(12) === 0 ? null : bound);
    return { start: orOpen(start), end: orOpen(start + this.oneOf(1, 1, 1, 2, 2, 0, -1)) };
  }

  patch(): Row {
    const parts = [
      () => ({ teamId: this.team() }),
      () => ({ bossId: this.boss() }),
      () => ({ role: this.oneOf('admin', 'guest') }),
      () => ({ status: this.oneOf('invited', 'active', 'left') }),
      () => this.span(),
    ];
    return Object.assign(
      {},
      ...this.some(parts)
        .slice(0, 2)
        .map((part) => part()),
    );
  }

  version(id: number): Row {
    const stored = this.state.members.find((row) => row.id === id)?.version ?? 1;
    return { version: this.below(6) === 0 ? stored - 1 : stored };
  }

  edits(ids = this.ids()): Row[] {
    return ids.map((id) => ({ id, ...this.patch(), ...(this.below(2) && this.version(id)) }));
  }

  newRows(): Row[] {
    return this.some([1, 2]).map(() => ({
      id: ++this.lastId,
      teamId: this.team(),
      bossId: this.boss(),
      role: this.oneOf('admin', 'guest'),
      status: this.below(8) === 0 ? 'active' : 'invited',
      ...this.span(),
    }));
  }
}

type Kind = (draws: Draws) => TeamWrite | undefined;

// TypeORM changes the objects that it is given.
const copies = (rows: Row[]) => rows.map((row) => ({ ...row }));
const load = (db: EntityManager, ids: number[]) => db.find('member', { where: { id: In(ids) }, withDeleted: true });

const saving =
  (chunk?: number): Kind =>
  (draws) => {
    const rows = draws.some([...draws.edits(), ...draws.newRows()]);
    return { input: rows, given: rows, perform: (db) => db.save('member', copies(rows), { chunk }) };
  };

/** Each of the two rows alone would often break a rule that the pair keeps. */
const swapping =
  (chunk?: number): Kind =>
  (draws) => {
    const first = draws.oneOf(...draws.state.members);
    const second = draws.oneOf(...draws.state.members.filter((row) => row !== first && row.teamId === first?.teamId));
    if (!second) return undefined;
    const names = draws.oneOf(['role'], ['start', 'end'], ['bossId']);
    const from = (row: Row) => Object.fromEntries(names.map((name) => [name, row[name]]));
    const rows = [
      { id: first.id, ...from(second) },
      { id: second.id, ...from(first) },
    ];
    return { input: rows, perform: (db) => db.save('member', copies(rows), { chunk }) };
  };

const onIds =
  (perform: (db: EntityManager, ids: number[]) => Promise<unknown>, fits?: (row: Row) => boolean): Kind =>
  (draws) => {
    const ids = draws.ids(fits);
    return ids.length > 0 ? { input: ids, perform: (db) => perform(db, ids) } : undefined;
  };

const onTeam =
  (plan: (draws: Draws, team: number) => TeamWrite): Kind =>
  (draws) =>
    draws.state.teams.length > 0 ? plan(draws, draws.oneOf(...draws.state.teams)) : undefined;

const relation = (db: EntityManager, entity: string, name: string) => db.createQueryBuilder().relation(entity, name);
const isLive = ({ deleted }: Row) => !deleted;
const isDeleted = ({ deleted }: Row) => deleted;

export const KINDS: Record<string, Kind> = {
  save: saving(),
  'save in chunks': saving(1),
  swap: swapping(),
  'swap in chunks': swapping(1),
  'save of a loaded row': (draws) => {
    const [edit] = draws.edits();
    const perform = async (db) => db.save('member', Object.assign((await load(db, [edit.id]))[0], edit));
    return edit && { input: edit, given: [edit], perform };
  },
  // The members that the list leaves out lose their team.
  cascade: (draws) => {
    const id = draws.oneOf(1, 2, 3, 4);
    const kept = draws.state.members.filter((row) => row.teamId === id && isLive(row) && draws.below(5) > 0);
    const edited = draws.edits(draws.ids(isLive).slice(0, 1));
    const members = [
      ...kept.filter((row) => row.id !== edited[0]?.id).map((row) => ({ id: row.id })),
      ...draws.some([...edited, ...draws.newRows()]),
    ].map(({ teamId, ...row }: Row) => row);
    return {
      input: { id, members },
      given: members,
      perform: (db) => db.save('team', { id, members: copies(members) }),
    };
  },
  insert: (draws) => {
    const rows = draws.newRows();
    return { input: rows, perform: (db) => db.insert('member', copies(rows)) };
  },
  orIgnore: (draws) => {
    const rows = [...draws.newRows(), ...draws.ids().map((id) => ({ ...draws.newRows()[0], id, status: 'invited' }))];
    const perform = (db) => db.createQueryBuilder().insert().into('member').values(copies(rows)).orIgnore().execute();
    return { input: rows, perform };
  },
  upsert: (draws) => {
    const stored = draws
      .some(draws.state.members)
      .map(({ deleted, version, ...row }) => ({ ...row, ...draws.patch() }));
    const givesVersions = draws.below(2) === 0;
    const rows = draws
      .some([...stored, ...draws.newRows()])
      .map((row) => ({ ...row, ...(givesVersions && draws.version(row.id)) }));
    return { input: rows, given: rows, restates: true, perform: (db) => db.upsert('member', copies(rows), ['id']) };
  },
  update: (draws) => {
    const ids = draws.ids();
    if (ids.length === 0) return undefined;
    const patch = { ...draws.patch(), ...(draws.below(2) && draws.version(ids[0])) };
    const given = ids.map((id) => ({ id, ...patch }));
    return { input: given, given, restates: true, perform: (db) => db.update('member', ids, { ...patch }) };
  },
  'update of a team': onTeam((draws, teamId) => {
    const patch = draws.patch();
    return { input: { teamId, patch }, perform: (db) => db.update('member', { teamId }, { ...patch }) };
  }),
  'update to SQL values': (draws) => {
    const [ids, step] = [draws.ids(), draws.oneOf(-2, -1, 1, 2)];
    const sql = draws.oneOf<Record<string, string>>(
      { start: `start + ${step}`, end: `"end" + ${step}` },
      { role: `CASE role WHEN 'admin' THEN 'guest' ELSE 'admin' END` },
      { status: `CASE status WHEN 'active' THEN 'invited' ELSE 'active' END` },
      { bossId: `(SELECT max(id) FROM member WHERE id <= ${draws.boss()})` },
    );
    const patch = Object.fromEntries(Object.entries(sql).map(([name, text]) => [name, () => text]));
    return { input: { ids, sql }, perform: (db) => db.update('member', { id: In(ids) }, { ...patch }) };
  },
  increment: onIds((db, ids) => db.increment('member', { id: In(ids) }, 'end', 1)),
  'relation set': (draws) => {
    const [ids, name] = [draws.ids(), draws.oneOf('team', 'boss')];
    const target = draws[name]();
    if (ids.length === 0) return undefined;
    return { input: { ids, name, target }, perform: (db) => relation(db, 'member', name).of(ids).set(target) };
  },
  'relation add or remove': onTeam((draws, team) => {
    const [ids, method] = [draws.ids(), draws.oneOf('add', 'remove')];
    return { input: { team, method, ids }, perform: (db) => relation(db, 'team', 'members').of(team)[method](ids) };
  }),
  remove: onIds(async (db, ids) => db.remove(await load(db, ids))),
  delete: onIds((db, ids) => db.delete('member', ids)),
  'delete of a team': onTeam((_draws, team) => ({ input: team, perform: (db) => db.delete('team', team) })),
  softDelete: onIds((db, ids) => db.softDelete('member', ids), isLive),
  softRemove: onIds(async (db, ids) => db.softRemove(await load(db, ids)), isLive),
  restore: onIds((db, ids) => db.restore('member', ids), isDeleted),
  recover: onIds(async (db, ids) => db.recover(await load(db, ids)), isDeleted),
};
