import { Check, Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryGeneratedColumn, Unique } from 'typeorm';
import { Exists, IsUnique, Min, NotBlank } from 'typeorm-constraints';
import { hasPostgres } from '../../support/server-version';

@Entity('team')
export class Team {
  @PrimaryGeneratedColumn() id;
  @Column('text', { unique: true }) @NotBlank() @IsUnique() name;
  @OneToMany(() => Member, (member) => member.team, { cascade: true }) members;
}

@Entity('member')
@Unique(['teamId', 'handle'])
@Check('age_is_likely', 'age < 100')
export class Member {
  @PrimaryGeneratedColumn() id;
  @Column('varchar', { length: 12, unique: true }) @NotBlank() @IsUnique() code;
  @Column('text', { nullable: true }) @IsUnique({ ignoreCase: true }) email;
  @Column('text', { nullable: true }) @IsUnique({ scope: 'teamId' }) handle;
  @Column('text', { nullable: true }) @IsUnique({ where: { active: true } }) badge;
  @Column('text', { nullable: true }) @IsUnique({ nulls: 'equal' }) desk;
  /** It has an index and no rule. */
  @Column('text', { nullable: true, unique: true }) token;
  /** It has no index, and a rule only where a test adds one. */
  @Column('text', { nullable: true }) nickname;
  @Column('boolean', { default: true }) active;
  @Column('int', { default: 30 }) @Min(0) age;
  @Column('int', { nullable: true }) @Exists(() => Team) teamId;
  @ManyToOne(() => Team, (team) => team.members) @JoinColumn({ name: 'teamId' }) team;
  @ManyToOne(() => Member) @Exists(() => Member) mentor;
}

/** Listeners write these. */
@Entity('note')
export class Note {
  @PrimaryGeneratedColumn() id;
  @Column('text') text;
}

export const ENTITIES = [Team, Member, Note];

/** Before PostgreSQL 15, no index can call nulls equal, and that rule goes without one. */
export const INDEXES = `
  CREATE UNIQUE INDEX ON member (lower(email));
  CREATE UNIQUE INDEX ON member (badge) WHERE active = true;
  ${hasPostgres(15) ? 'CREATE UNIQUE INDEX ON member (desk) NULLS NOT DISTINCT' : ''}`;

export const RESET = `
  DELETE FROM note; DELETE FROM member; DELETE FROM team;
  INSERT INTO team (id, name) SELECT n, 'name' || n FROM generate_series(1, 3) n;
  INSERT INTO member (id, code, email, handle, badge, desk, token, nickname, active, "teamId")
  SELECT n, 'code' || n, 'email' || n, 'handle' || (n + 1) / 2, 'badge' || (n + 1) / 2, nullif('desk' || n, 'desk4'),
    'token' || n, 'nickname' || n, n % 2 = 1, 1 + n % 2
  FROM generate_series(1, 4) n`;
