import { createHash } from 'node:crypto';
import type { Candidate, CandidateSet } from '../database/candidates';
import type { Connection } from '../database/connection';
import type { KeyLocks } from '../database/questions';
import type { Table } from '../database/table';
import { remember } from '../model/remember';
import { CandidateSql } from './candidates';
import { pgColumn, pgTable } from './column';
import type { PgColumn } from './column';
import { stepsSql } from './lock-steps';
import type { LockSpace } from './lock-steps';
import { Parameters } from './sql';

const MOST_ORDERED = 256;
const SAVEPOINT = 'typeorm_constraints_wait';

/** Gives 64 bits as SQL. They are as good as random, so that they meet no key that an application would choose. */
function keySql(...names: readonly (string | number)[]): string {
  const digest = createHash('sha256')
    .update(['typeorm-constraints', ...names].join('\0'))
    .digest();
  return `'${digest.readBigInt64BE()}'::int8`;
}

/** A rough hash will do: a miss costs the order, not the guarantee. */
function roughHash({ cells }: Candidate, parts: number): number {
  let hash = 0x811c9dc5;
  for (const cell of cells.slice(0, parts)) {
    const text = typeof cell === 'string' ? `${cell.toLowerCase()}\0` : '\0';
    for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  }
  return hash;
}

/** Two tables may keep one value in different types, and only one of their rules may ignore case. */
function spellingSql(name: string, { type, array }: PgColumn): string {
  const value = type === 'numeric' && !array ? `trim_scale(${name})` : name;
  return `lower(CAST(${value} AS text) COLLATE "default")`;
}

/** A lock that is taken in a savepoint ends with it, so this waits for the holder and keeps nothing. */
const waitSql = (id: bigint): string =>
  `SAVEPOINT ${SAVEPOINT}; SELECT pg_advisory_xact_lock_shared('${id}'::int8); ` +
  `ROLLBACK TO SAVEPOINT ${SAVEPOINT}; RELEASE SAVEPOINT ${SAVEPOINT}`;

/** Transaction-level advisory locks, with one key for each value. `lock-steps.ts` says how they are taken. */
export class AdvisoryLocks implements KeyLocks {
  private readonly spaces = new Map<string, LockSpace>();
  private readonly isPartial: boolean;
  /** No index can stand in for these locks, so SERIALIZABLE may. Its check and a lock know nothing of each other. */
  private needsOneLevel = false;

  /** @param isPartial the write has more values than it can name yet */
  constructor(isPartial: boolean) {
    this.isPartial = isPartial;
  }

  get isEmpty(): boolean {
    return this.spaces.size === 0;
  }

  private spaceOf(purpose: LockSpace['purpose'], ...tables: Table[]): LockSpace {
    return this.spaceNamed(purpose, [purpose, ...tables.map((table) => pgTable(table).lockId).sort()].join(' '));
  }

  private spaceNamed(purpose: LockSpace['purpose'], name: string): LockSpace {
    return remember(this.spaces, name, () => ({
      purpose,
      entrance: keySql(name, 'entrance'),
      overflow: keySql(name, 'overflow'),
      values: [],
      count: 0,
      extent: this.isPartial ? 'partial' : 'named',
    }));
  }

  private addHashed(space: LockSpace, set: CandidateSet, hashOf: (candidates: CandidateSql) => string): void {
    if (set.isPending) return;
    space.count += set.candidates.length;
    space.values.push((parameters) => {
      const candidates = new CandidateSql(set);
      return `SELECT ${hashOf(candidates)} FROM ${candidates.source(parameters)} c`;
    });
  }

  /** PostgreSQL hashes these, so that values which it calls equal share a lock. */
  private addValues(space: LockSpace, set: CandidateSet, kind: 'value' | 'scope'): void {
    const { table } = set.key;
    this.addHashed(space, set, ({ comparedParts }) => {
      const hashes = comparedParts
        .filter(({ part }) => pgColumn(set.key, part.column).hashable)
        .map(
          ({ part, name }) =>
            `hash_array_extended(ARRAY[${name}], ${keySql('column', pgTable(table).lockId, part.column)})`,
        );
      return [keySql(kind, pgTable(table).lockId), ...hashes].join(' # ');
    });
  }

  protect(set: CandidateSet): void {
    this.addValues(this.spaceOf('protect', set.key.table), set, 'value');
  }

  protectScopes(set: CandidateSet, isFirst: boolean): void {
    const space = this.spaceNamed('protect', `scopes ${pgTable(set.key.table).lockId}`);
    space.isFirst = isFirst;
    this.needsOneLevel = true;
    this.addValues(space, set, 'scope');
  }

  protectAcross(set: CandidateSet, other: Table): void {
    const space = this.spaceOf('protect', set.key.table, other);
    // The two rules may have different scopes, so only the value itself counts.
    this.addHashed(space, set, ({ comparedParts: [first] }) =>
      first?.part === set.key.parts[0]
        ? `hashtextextended(${spellingSql(first.name, pgColumn(set.key, first.part.column))}, ${space.entrance})`
        : keySql(space.entrance, 'null'),
    );
  }

  protectName(name: string): void {
    const space = this.spaceOf('protect');
    this.needsOneLevel = true;
    space.count++;
    space.values.push(() => `SELECT ${keySql('name', name)}`);
  }

  protectAll(table: Table): void {
    this.spaceOf('protect', table).extent = 'unknown';
  }

  order({ key, candidates }: CandidateSet): void {
    const space = this.spaceOf('order', key.table);
    // No chunk has a lock for each value, so there is nothing to give up later. Nor has a batch that is past any budget.
    if (this.isPartial || candidates.length > MOST_ORDERED) return void (space.extent = 'unknown');
    const seed = keySql('order', pgTable(key.table).lockId, ...key.parts.map(({ column }) => column));
    const hashes = candidates.map((candidate) => roughHash(candidate, key.parts.length));
    space.count += hashes.length;
    space.values.push((parameters) => `SELECT ${seed} # unnest(${parameters.add(hashes)}::int8[])`);
  }

  async take({ query, silentQuery }: Connection): Promise<string | undefined> {
    const passed: string[] = [];
    for (;;) {
      const parameters = new Parameters();
      const steps = stepsSql([...this.spaces.values()], parameters, passed);
      const [{ isolation, usual, busy }] = (await query(
        `SELECT current_setting('transaction_isolation') AS isolation,
          current_setting('default_transaction_isolation') AS usual, (${steps}) AS busy`,
        parameters.values,
      )) as { isolation: string; usual: string; busy: string | null }[];
      const isSafe =
        this.needsOneLevel && usual === 'serializable' ? isolation === usual : isolation.startsWith('read ');
      if (busy === null) return isSafe ? undefined : isolation.toUpperCase();
      await silentQuery(waitSql(BigInt(busy.split(' ')[1])));
      // A test also fails where the lock is this transaction's own and another waits for it, so none is repeated.
      passed.push(busy);
    }
  }

  /** A query that takes locks which only order. */
  sql(parameters: Parameters): string {
    return stepsSql([...this.spaces.values()], parameters, []);
  }
}
