import { Column, DeleteDateColumn, Entity, ManyToOne, Not, OneToMany, PrimaryColumn, VersionColumn } from 'typeorm';
import { NoCycle, NoOverlap, NotStale, RowCount, Transitions } from 'typeorm-constraints';

/** Teams whose members are under all five rules on stored state at once, so that one write can meet several. */

export const RULES = ['NoOverlap', 'max', 'min', 'NoCycle', 'Transitions', 'NotStale'] as const;
export type RuleName = (typeof RULES)[number];

/** @param groups are those of the rules across rows */
export function teamEntities(declared: readonly RuleName[], groups?) {
  @Entity('team')
  class Team {
    @PrimaryColumn('int') id;
    @OneToMany(() => Member, (member) => member.team, { cascade: true }) members;
  }

  @Entity('member')
  class Member {
    @PrimaryColumn('int') id;
    @Column('int', { nullable: true }) teamId;
    @ManyToOne(() => Team, (team) => team.members, { onDelete: 'CASCADE' }) team;
    @Column('int', { nullable: true }) bossId;
    @ManyToOne(() => Member, { onDelete: 'SET NULL' }) boss;
    @Column('text') role;
    @Column('int', { nullable: true }) start;
    @Column('int', { nullable: true }) end;
    @Column('text') status;
    @VersionColumn({ type: 'int' }) version;
    @DeleteDateColumn({ type: 'timestamptz' }) deletedAt;
  }

  const shared = { scope: ['team'], groups };
  const flow = { invited: ['active', 'left'], active: ['left'], left: ['invited'] };
  const declare: Record<RuleName, () => void> = {
    NoOverlap: () => NoOverlap({ ...shared, from: 'start', to: 'end', where: { status: Not('left') } })(Member),
    max: () => RowCount({ ...shared, max: 3, code: 'max' })(Member),
    min: () => RowCount({ ...shared, where: { role: 'admin' }, min: 1, code: 'min' })(Member),
    NoCycle: () => NoCycle({ groups })(Member.prototype, 'boss'),
    Transitions: () => Transitions(flow, { initial: ['invited'] })(Member.prototype, 'status'),
    NotStale: () => NotStale()(Member.prototype, 'version'),
  };
  for (const name of declared) declare[name]();
  return [Team, Member];
}

/** The third team is over its limit and the fourth has no admin, as rows from before a rule may be. */
export const SEED = `
  DELETE FROM member; DELETE FROM team;
  INSERT INTO team VALUES (1), (2), (3), (4);
  INSERT INTO member (id, "teamId", "bossId", role, start, "end", status, version, "deletedAt") VALUES
    (1, 1, NULL, 'admin', 0, 2, 'active', 1, NULL), (2, 1, 1, 'guest', 2, 4, 'invited', 2, NULL),
    (3, 1, 2, 'guest', 1, 3, 'active', 1, now()), (4, 2, 2, 'admin', 4, 6, 'active', 3, NULL),
    (5, 3, 4, 'admin', NULL, 1, 'active', 1, NULL), (6, 3, 5, 'admin', 6, 8, 'invited', 1, NULL),
    (7, 3, 6, 'guest', 0, 9, 'left', 1, NULL), (8, 3, 3, 'guest', 10, NULL, 'active', 1, NULL),
    (9, 4, 1, 'guest', 8, 9, 'active', 1, NULL), (10, 2, 4, 'admin', 11, 12, 'active', 1, now())`;
