import type { Candidate, CandidateSet } from '../database/candidates';
import type { Query } from '../database/connection';
import type { KeyLocks } from '../database/questions';
import type { Table } from '../database/table';
import { newSet, remember } from '../model/remember';
import { CandidateSql } from './candidates';
import { pgColumn } from './column';
import { Parameters, whereSql } from './sql';

/** Values share this many locks per table, so that any number of them fits PostgreSQL's lock table. */
const BUCKETS = 256;

const UNHASHABLE = new Set(['money', 'bit', 'varbit', 'tsvector', 'tsquery', 'ltree', 'cube', 'vector']);

/**
 * Transaction-level advisory locks, taken by one statement in one order. The first half of a lock's key is the table's
 * oid. Buckets from 0 protect keys that have no index, and those from 256 only order batches.
 */
export class AdvisoryLocks implements KeyLocks {
  private readonly sets: CandidateSet[] = [];
  private readonly buckets = new Map<Table, Set<number>>();
  /** The lookups must then have a later snapshot than the locks, and so a statement of their own. */
  private protects = false;

  get isEmpty(): boolean {
    return this.sets.length === 0 && this.buckets.size === 0;
  }

  /** PostgreSQL hashes these, so that values which it calls equal share a lock. */
  protect(set: CandidateSet): void {
    if (set.isPending) return;
    this.sets.push(set);
    this.protects = true;
  }

  protectAll(table: Table): void {
    for (let bucket = 0; bucket < BUCKETS; bucket++) this.add(table, bucket);
    this.protects = true;
  }

  order({ key, candidates }: CandidateSet): void {
    for (const candidate of candidates) this.orderOne(key.table, candidate, key.parts.length);
  }

  /** A rough hash will do: a miss costs the order, not the guarantee. */
  private orderOne(table: Table, { cells }: Candidate, parts: number): void {
    let hash = 0;
    for (let at = 0; at < parts; at++) {
      const cell = cells[at] ?? '';
      if (typeof cell !== 'string') return;
      const text = cell.toLowerCase();
      for (let index = 0; index < text.length; index++) hash = (hash * 31 + text.charCodeAt(index)) | 0;
    }
    this.add(table, BUCKETS + ((hash ^ (hash >>> 8)) & (BUCKETS - 1)));
  }

  orderAll(table: Table): void {
    for (let bucket = 0; bucket < BUCKETS; bucket++) this.add(table, BUCKETS + bucket);
  }

  private add(table: Table, bucket: number): void {
    remember(this.buckets, table, newSet).add(bucket);
  }

  async take(query: Query): Promise<string | undefined> {
    const parameters = new Parameters();
    const sql = `SELECT current_setting('transaction_isolation') AS isolation, count(*) FROM (${this.sql(parameters)}) taken`;
    const isolation = String((await query(sql, parameters.values))[0].isolation);
    return isolation.startsWith('read ') ? undefined : isolation.toUpperCase();
  }

  /** A query that takes the locks as its rows are read. */
  sql(parameters: Parameters): string {
    const hashed = this.sets.map((set) => {
      const candidates = new CandidateSql(set);
      const hashes = candidates.comparedParts
        .filter(({ part }) => !UNHASHABLE.has(pgColumn(set.key, part.column).type))
        .map(({ name }) => `hash_array(ARRAY[${name}])`);
      return `SELECT ${set.key.table.id | 0}, (${hashes.join(' # ') || 0}) & ${BUCKETS - 1} FROM ${candidates.source(parameters)} c`;
    });
    const listed = [...this.buckets].map(
      ([table, buckets]) => `SELECT ${table.id | 0}, unnest(${parameters.add([...buckets])}::int[])`,
    );
    const wanted = `SELECT DISTINCT * FROM (${[...hashed, ...listed].join(' UNION ALL ')}) w(space, bucket)`;
    // A later statement sees what the lock's last container committed only under READ COMMITTED.
    const useful = this.protects ? [`current_setting('transaction_isolation') LIKE 'read %'`] : [];
    return `SELECT pg_advisory_xact_lock(space, bucket) FROM (${wanted}${whereSql(useful)} ORDER BY 1, 2) ordered`;
  }
}
