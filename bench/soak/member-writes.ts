import type { Repository } from 'typeorm';
import { TEAMS } from './members';
import type { Member } from './members';

/** Each gives whether it wrote its token. */
type MemberWrite = (members: Repository<Member>, token: string) => Promise<boolean>;

export function memberWrites(below: (limit: number) => number): readonly MemberWrite[] {
  const id = (): number => below(18);
  const span = (start = below(16)): Partial<Member> => ({ start, finish: start + 1 + below(2) });
  const status = (): string => ['invited', 'active', 'left'][below(3)];
  const newRow = (token: string): Partial<Member> => ({
    id: id(),
    team: below(TEAMS),
    admin: below(3) === 0,
    status: below(8) === 0 ? 'active' : 'invited',
    ...span(),
    basis: null,
    token,
  });
  const edit = (token: string): Partial<Member> => ({
    ...[{ team: below(TEAMS) }, { admin: below(3) === 0 }, { status: status() }, { bossId: id() }, span()][below(5)],
    basis: null,
    token,
  });

  /** It reads a row without a lock, as a form does, and writes it back. Few rows are chosen, so that writers meet. */
  const basedOnRead =
    (write: (members: Repository<Member>, row: Member, patch: Partial<Member>) => Promise<boolean>): MemberWrite =>
    async (members, token) => {
      const [row] = await members.find({ order: { id: 'ASC' }, skip: below(2), take: 1 });
      return row !== undefined && write(members, row, { ...edit(token), version: row.version, basis: row.version });
    };

  return [
    async (members, token) => Boolean(await members.insert(newRow(token))),
    async (members, token) => Boolean(await members.upsert([newRow(token), newRow(token)], ['id'])),
    async (members, token) => Boolean((await members.update({ id: id() }, edit(token))).affected),
    async (members, token) => Boolean((await members.update({ id: id() }, { ...edit(token), bossId: id() })).affected),
    async (members, token) => {
      const shift = { start: () => '(start + 1) % 16', finish: () => '(start + 1) % 16 + 1', basis: null, token };
      return Boolean((await members.update({ team: below(TEAMS), admin: false }, shift)).affected);
    },
    basedOnRead(async (members, { id }, patch) => Boolean((await members.update({ id }, patch)).affected)),
    // A save writes nothing to a row that is deleted meanwhile, so its token proves nothing.
    basedOnRead(async (members, row, patch) => (await members.save({ ...row, ...patch })) && false),
    async (members, token) => {
      const rows = await members.find({ where: { team: below(TEAMS) }, order: { admin: 'DESC' }, take: 2 });
      const handOver = rows.map((row, at) => ({ ...row, admin: at > 0, basis: row.version, token }));
      return (await members.save(handOver)) && false;
    },
    async (members) => (await members.softDelete({ id: id() })) && false,
    async (members) => (await members.restore({ id: id() })) && false,
    async (members) => (await members.delete({ id: id() })) && false,
  ];
}
