import { idsSql } from './candidates';
import type { Candidate, CandidateSet, RowIds } from './candidates';
import { filterSql, indexFor } from './key';
import type { Key } from './key';
import type { Locks } from './locks';
import { Parameters, whereSql } from './sql';
import type { Query } from './sql';

export type RowLock = 'FOR KEY SHARE' | 'FOR SHARE' | undefined;

/** PostgreSQL plans a longer union in more than linear time, and takes at most 65,535 parameters. */
const MOST_BRANCHES = 250;
const MOST_PARAMETERS = 30_000;

interface Union<C extends Candidate> {
  readonly parameters: Parameters;
  readonly branches: { sql: string; set?: CandidateSet<C> }[];
}

/** Gathers the lookups of one step, for all rows and all rules, into one statement, unless that grows too long. */
export class LookupQuery<C extends Candidate> {
  private readonly full: Union<C>[] = [];
  private parameters = new Parameters();
  private branches: Union<C>['branches'] = [];

  /** Flags each candidate that equals a stored row, other than the vacated ones. */
  flagTaken(set: CandidateSet<C>, vacated: RowIds): void {
    if (set.isPending) return;
    const others = vacated.ids.length > 0 ? [`NOT (${idsSql(vacated, this.parameters)})`] : [];
    this.flagMatches(set, others);
  }

  /** Flags each candidate that equals an earlier one. */
  flagRepeated(set: CandidateSet<C>): void {
    if (set.candidates.length < 2) return;
    const names = set.comparedParts.map(({ name }) => name).join(', ');
    const place = `row_number() OVER (${names && `PARTITION BY ${names} `}ORDER BY "#n")`;
    this.flag(
      set,
      `"#n" AS place FROM (SELECT "#n", ${place} AS place FROM ${set.source(this.parameters)} c) c WHERE place > 1`,
    );
  }

  /** Flags each candidate that equals a stored row which meets the conditions of `among`. */
  flagFound(set: CandidateSet<C>, among: Key, lock: RowLock): void {
    // Only these can be as many as the rows, where each row brings a list of its own as a condition.
    const { parameters, branches } = this;
    if (branches.length >= MOST_BRANCHES || parameters.values.length >= MOST_PARAMETERS) {
      this.full.push({ parameters, branches });
      [this.parameters, this.branches] = [new Parameters(), []];
    }
    this.flagMatches(set, filterSql(among, this.parameters), lock);
  }

  /** Takes locks that the lookups do not depend on, in the same round trip. */
  take(locks: Locks): void {
    this.branches.push({
      sql: `SELECT ${this.branches.length} AS branch, count(*)::int AS place FROM (${locks.sql(this.parameters)}) taken`,
    });
  }

  private flagMatches(set: CandidateSet<C>, more: readonly string[], lock?: RowLock): void {
    const stored = `FROM ${set.key.table.sql}${whereSql([...set.matches(this.parameters), ...more])}`;
    const hasIndex = indexFor(set.key) !== undefined;
    if (set.isInline) {
      return this.flag(
        set,
        hasIndex && !lock ? `1 AS place ${stored}` : `1 AS place WHERE EXISTS (SELECT ${stored} ${lock ?? ''})`,
      );
    }
    // With an index, OFFSET holds the planner to one probe per candidate. Without one, it must be free to hash.
    const ending = lock ?? (hasIndex ? 'OFFSET 0' : '');
    this.flag(set, `"#n" AS place FROM ${set.source(this.parameters)} "#c" WHERE EXISTS (SELECT ${stored} ${ending})`);
  }

  private flag(set: CandidateSet<C>, places: string): void {
    this.branches.push({ sql: `SELECT ${this.branches.length} AS branch, ${places}`, set });
  }

  /** Gives the flagged candidates. */
  async run(query: Query): Promise<Set<C>> {
    const flagged = new Set<C>();
    if (this.branches.length === 0) return flagged;
    for (const { parameters, branches } of [...this.full, { parameters: this.parameters, branches: this.branches }]) {
      const rows = await query(branches.map(({ sql }) => sql).join(' UNION ALL '), parameters.values);
      for (const { branch, place } of rows) {
        const candidate = branches[Number(branch)].set?.candidates[Number(place) - 1];
        if (candidate) flagged.add(candidate);
      }
    }
    return flagged;
  }
}
