import { Column, DeleteDateColumn, Entity, ManyToOne, Not, PrimaryColumn, VersionColumn } from 'typeorm';
import { NoCycle, NoOverlap, NotStale, RowCount, Transitions } from 'typeorm-constraints';

/** The table for the rules on stored state, and the SQL that finds a breach of each without the library. */

export const TEAMS = 3;

@Entity('member')
@NoOverlap({ from: 'start', to: 'finish', scope: ['team'], where: { status: Not('left') } })
@RowCount({ scope: ['team'], max: 5 })
@RowCount({ scope: ['team'], where: { admin: true }, min: 1 })
export class Member {
  @PrimaryColumn('int') id!: number;
  @Column('int') team!: number;
  @Column('boolean') admin!: boolean;
  @Column('int') start!: number;
  @Column('int') finish!: number;
  @Column('int', { nullable: true }) bossId!: number | null;
  @ManyToOne(() => Member, { onDelete: 'SET NULL' }) @NoCycle() boss!: Member | null;

  @Column('text')
  @Transitions({ invited: ['active', 'left'], active: ['left'], left: ['invited'] }, { initial: ['invited'] })
  status!: string;

  @VersionColumn({ type: 'int' }) @NotStale() version!: number;
  /** It is the version that the writer had read, if it gave one. */
  @Column('int', { nullable: true }) basis!: number | null;
  @Column('text') token!: string;
  @DeleteDateColumn({ type: 'timestamptz' }) deletedAt!: Date | null;
}

/** Only the first tenant has an exclusion constraint, so that one table is held by it and the other by locks. */
export const memberSetup = (tenants: readonly string[], role: string): string => `
  CREATE TABLE public.steps (was text, became text, version int, basis int, next int);
  CREATE FUNCTION public.remember_step() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$ BEGIN
    INSERT INTO public.history (token) VALUES (NEW.token);
    INSERT INTO public.steps
      VALUES (OLD.status, NEW.status, OLD.version, CASE WHEN NEW.token <> OLD.token THEN NEW.basis END, NEW.version);
    RETURN NULL;
  END $$;
  CREATE EXTENSION btree_gist SCHEMA public;
  ALTER TABLE ${tenants[0]}.member ADD EXCLUDE USING gist (team WITH =, int4range(start, finish) WITH &&)
    WHERE (status <> 'left' AND "deletedAt" IS NULL);
  ${tenants
    .map(
      (tenant) => `
  INSERT INTO ${tenant}.member (id, team, admin, start, finish, status, version, token)
    SELECT n, n, true, 0, 1, 'active', 1, 'seed' FROM generate_series(0, ${TEAMS - 1}) n;
  CREATE TRIGGER remember AFTER INSERT OR UPDATE ON ${tenant}.member FOR EACH ROW EXECUTE FUNCTION public.remember_step();
  GRANT SELECT, INSERT, UPDATE, DELETE ON ${tenant}.member TO ${role};`,
    )
    .join('')}`;

/** Each gives a query for what is wrong with a table now. No snapshot may show any. */
export const BREACHES: Readonly<Record<string, (live: string) => string>> = {
  'overlaps seen': (live) => `SELECT FROM ${live} a JOIN ${live} b ON a.id < b.id AND a.team = b.team
    WHERE 'left' NOT IN (a.status, b.status) AND greatest(a.start, b.start) < least(a.finish, b.finish)`,
  'teams seen over their limit': (live) => `SELECT FROM ${live} m GROUP BY team HAVING count(*) > 5`,
  'teams seen without an admin': (live) =>
    `SELECT FROM generate_series(0, ${TEAMS - 1}) n WHERE n NOT IN (SELECT team FROM ${live} m WHERE admin)`,
  'cycles seen': (live) => `WITH RECURSIVE above(id, boss) AS (
      SELECT id, "bossId" FROM ${live} m UNION SELECT above.id, "bossId" FROM above JOIN ${live} m ON m.id = above.boss
    ) SELECT FROM above WHERE id = boss`,
};

/** These read the trigger's record of every committed change. */
export const WRONG_STEPS: Readonly<Record<string, string>> = {
  'committed changes of status that the table forbids': `FROM public.steps WHERE was IS DISTINCT FROM became
    AND concat(was, ' ', became) NOT IN (' invited', 'invited active', 'invited left', 'active left', 'left invited')`,
  'committed writes that were based on an old version': 'FROM public.steps WHERE basis <> version',
  'committed writes that gave a version and did not move it on': 'FROM public.steps WHERE basis >= next',
};
