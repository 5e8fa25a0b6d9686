import { newList, remember } from '../model/remember';
import { idsSql } from './candidates';
import type { Candidate, CandidateSet, RowIds } from './candidates';
import { filterSql, indexFor } from './key';
import type { Key } from './key';
import type { Locks } from './locks';
import { Parameters, whereSql } from './sql';
import type { Query } from './sql';
import type { Table } from './table';

export type RowLock = 'FOR KEY SHARE' | 'FOR SHARE' | undefined;

/** One part of the statement. */
interface Branch<C> {
  /** A select list that gives the integer `place`, and what follows it. */
  readonly sql: string;
  flaggedBy(place: number): readonly C[];
}

/** One candidate, with the test by which an index finds its equal. */
interface Probe<C> {
  readonly candidate: C;
  readonly test: string;
}

/** Each takes one bit of `place`. */
const MOST_PROBES = 30;

/** PostgreSQL plans one scan for all the keys of a row faster than one for each. */
function scanFor<C>(table: Table, probes: readonly Probe<C>[]): Branch<C> {
  const bits = probes.map(({ test }, at) => `CASE WHEN ${test} THEN ${1 << at} ELSE 0 END`);
  const tests = probes.map(({ test }) => test);
  return {
    sql: `${probes.length === 1 ? 1 : bits.join(' + ')} AS place FROM ${table.sql} WHERE ${tests.join(' OR ')}`,
    flaggedBy: (place) => probes.filter((_, at) => place & (1 << at)).map(({ candidate }) => candidate),
  };
}

/** Gathers the lookups of one step, for all rows and all rules, into one statement. */
export class LookupQuery<C extends Candidate> {
  private readonly parameters = new Parameters();
  private readonly branches: Branch<C>[] = [];
  private readonly probes = new Map<Table, Probe<C>[]>();

  /** Flags each candidate that equals a stored row, other than the vacated ones. */
  flagTaken(set: CandidateSet<C>, vacated: RowIds): void {
    if (set.isPending) return;
    const others = vacated.ids.length > 0 ? [`NOT (${idsSql(vacated, this.parameters)})`] : [];
    const probes = set.isInline && indexFor(set.key) && remember(this.probes, set.key.table, newList);
    if (!probes || probes.length === MOST_PROBES) return this.flagMatches(set, others);
    probes.push({ candidate: set.candidates[0], test: [...set.matches(this.parameters), ...others].join(' AND ') });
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
    this.flagMatches(set, filterSql(among, this.parameters), lock);
  }

  /** Takes locks that the lookups do not depend on, in the same round trip. */
  take(locks: Locks): void {
    this.branches.push({
      sql: `count(*)::int AS place FROM (${locks.sql(this.parameters)}) taken`,
      flaggedBy: newList,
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

  private flag({ candidates }: CandidateSet<C>, sql: string): void {
    this.branches.push({ sql, flaggedBy: (place) => [candidates[place - 1]] });
  }

  /** Gives the flagged candidates. */
  async run(query: Query): Promise<Set<C>> {
    const flagged = new Set<C>();
    const branches = [...this.branches];
    for (const [table, probes] of this.probes) branches.push(scanFor(table, probes));
    if (branches.length === 0) return flagged;
    const sql = branches.map((branch, at) => `SELECT ${at} AS branch, ${branch.sql}`).join(' UNION ALL ');
    for (const { branch, place } of await query(sql, this.parameters.values)) {
      for (const candidate of branches[Number(branch)].flaggedBy(Number(place))) flagged.add(candidate);
    }
    return flagged;
  }
}
