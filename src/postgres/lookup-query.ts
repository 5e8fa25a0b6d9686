import type { Candidate, CandidateSet } from '../database/candidates';
import type { Query } from '../database/connection';
import type { Key, RowIds } from '../database/key';
import type { KeyLocks, Questions, ShareLock } from '../database/questions';
import type { RowLock } from '../database/rows';
import { remember } from '../model/remember';
import { CandidateSql, idsSql } from './candidates';
import { filterSql, indexFor } from './key';
import type { AdvisoryLocks } from './locks';
import { lockRowsSql } from './read-rows';
import { Parameters, whereSql } from './sql';

const SHARE_LOCKS = { key: 'FOR KEY SHARE', any: 'FOR SHARE', own: 'FOR NO KEY UPDATE' };

/** PostgreSQL plans a longer union in more than linear time, and takes at most 65,535 parameters. */
const MOST_BRANCHES = 250;
const MOST_PARAMETERS = 30_000;

interface Union {
  readonly parameters: Parameters;
  readonly branches: { sql: string; set?: CandidateSet }[];
}

/** Gathers the lookups of one step, for all rows and all rules, into one statement, unless that grows too long. */
export class LookupQuery implements Questions {
  private readonly sets = new Map<CandidateSet, CandidateSql>();
  private readonly full: Union[] = [];
  /** A policy may hide rows of these from a locking read, so what that misses is sought again without a lock. */
  private readonly unlockable: { set: CandidateSet; among: Key }[] = [];
  private parameters = new Parameters();
  private branches: Union['branches'] = [];

  flagTaken(set: CandidateSet, excluded: RowIds): void {
    if (set.isPending) return;
    const others = excluded.ids.length > 0 ? [`(${idsSql(excluded, this.parameters)}) IS NOT TRUE`] : [];
    this.flagMatches(set, others);
  }

  flagRepeated(set: CandidateSet): void {
    if (set.candidates.length < 2) return;
    const names = this.sqlOf(set)
      .comparedParts.map(({ name }) => name)
      .join(', ');
    const place = `row_number() OVER (${names && `PARTITION BY ${names} `}ORDER BY "#n")`;
    this.flag(
      set,
      `"#n" AS place FROM (SELECT "#n", ${place} AS place FROM ${this.sqlOf(set).source(this.parameters)} c) c WHERE place > 1`,
    );
  }

  flagFound(set: CandidateSet, among: Key, lock: ShareLock | undefined): void {
    this.makeRoom();
    const { canLock, locksAllVisible } = set.key.table.access;
    this.flagMatches(set, filterSql(among, this.parameters), lock && canLock ? SHARE_LOCKS[lock] : undefined);
    if (lock && canLock && !locksAllVisible) this.unlockable.push({ set, among });
  }

  flagMeeting(set: CandidateSet): void {
    this.makeRoom();
    this.flag(set, `"#n" AS place FROM ${this.sqlOf(set).source(this.parameters)} c`);
  }

  /** The branches can be as many as the rows, where each row brings a list or a bound of its own as a condition. */
  private makeRoom(): void {
    const { parameters, branches } = this;
    if (branches.length < MOST_BRANCHES && parameters.values.length < MOST_PARAMETERS) return;
    this.full.push({ parameters, branches });
    [this.parameters, this.branches] = [new Parameters(), []];
  }

  alsoLock(rows: RowIds, primaryKey: readonly string[], lock: RowLock): void {
    const sql = lockRowsSql({ rows, primaryKey, lock }, this.parameters);
    if (sql) this.count(sql);
  }

  alsoTake(locks: KeyLocks): void {
    this.count((locks as AdvisoryLocks).sql(this.parameters));
  }

  private count(sql: string): void {
    this.branches.push({
      sql: `SELECT ${this.branches.length} AS branch, count(*)::int AS place FROM (${sql}) taken`,
    });
  }

  private sqlOf(set: CandidateSet): CandidateSql {
    return remember(this.sets, set, () => new CandidateSql(set));
  }

  private flagMatches(set: CandidateSet, more: readonly string[], lock?: string): void {
    const stored = `FROM ${set.key.table.quoted}${whereSql([...this.sqlOf(set).matches(this.parameters), ...more])}`;
    const hasIndex = indexFor(set.key) !== undefined;
    if (this.sqlOf(set).isInline) {
      return this.flag(
        set,
        hasIndex && !lock ? `1 AS place ${stored}` : `1 AS place WHERE EXISTS (SELECT ${stored} ${lock ?? ''})`,
      );
    }
    // With an index, OFFSET holds the planner to one probe per candidate. Without one, it must be free to hash.
    const ending = lock ?? (hasIndex ? 'OFFSET 0' : '');
    this.flag(
      set,
      `"#n" AS place FROM ${this.sqlOf(set).source(this.parameters)} "#c" WHERE EXISTS (SELECT ${stored} ${ending})`,
    );
  }

  private flag(set: CandidateSet, places: string): void {
    this.branches.push({ sql: `SELECT ${this.branches.length} AS branch, ${places}`, set });
  }

  async run(query: Query): Promise<Set<Candidate>> {
    const flagged = new Set<Candidate>();
    if (this.branches.length === 0) return flagged;
    for (const { parameters, branches } of [...this.full, { parameters: this.parameters, branches: this.branches }]) {
      const rows = await query(branches.map(({ sql }) => sql).join(' UNION ALL '), parameters.values);
      for (const { branch, place } of rows) {
        const candidate = branches[Number(branch)].set?.candidates[Number(place) - 1];
        if (candidate) flagged.add(candidate);
      }
    }
    if (this.unlockable.length === 0) return flagged;
    const again = new LookupQuery();
    for (const { set, among } of this.unlockable) {
      const candidates = set.candidates.filter((candidate) => !flagged.has(candidate));
      if (candidates.length > 0) again.flagFound({ ...set, candidates }, among, undefined);
    }
    return new Set([...flagged, ...(await again.run(query))]);
  }
}
