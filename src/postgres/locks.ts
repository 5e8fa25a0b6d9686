import { newSet, remember } from '../model/remember';
import type { Candidate, CandidateSet } from './candidates';
import { columnOf } from './key';
import { whereSql } from './sql';
import type { Parameters } from './sql';
import type { Table } from './table';

/** Values share this many locks per table, so that any number of them fits PostgreSQL's lock table. */
const BUCKETS = 256;

const UNHASHABLE = new Set(['money', 'bit', 'varbit', 'tsvector', 'tsquery', 'ltree', 'cube', 'vector']);

/**
 * Transaction-level advisory locks, taken by one statement in one order. The first half of a lock's key is the table's
 * oid. Buckets from 0 guard keys that have no index. Those from 256 only order batches that have one: two that insert
 * the same values in opposite orders would deadlock in the index.
 */
export class Locks {
  private readonly sets: CandidateSet[] = [];
  private readonly buckets = new Map<Table, Set<number>>();
  /** The lookups must then have a later snapshot than the locks, and so a statement of their own. */
  guardsLookups = false;

  get isEmpty(): boolean {
    return this.sets.length === 0 && this.buckets.size === 0;
  }

  /** PostgreSQL hashes these, so that values which it calls equal share a lock. */
  guard(set: CandidateSet): void {
    if (set.isPending) return;
    this.sets.push(set);
    this.guardsLookups = true;
  }

  guardAll(table: Table): void {
    for (let bucket = 0; bucket < BUCKETS; bucket++) this.add(table, bucket);
    this.guardsLookups = true;
  }

  /** A rough hash will do: a miss costs the order, not the guarantee. */
  order(table: Table, { cells }: Candidate, parts: number): void {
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

  /** A query that takes the locks as its rows are read. */
  sql(parameters: Parameters): string {
    const hashed = this.sets.map((set) => {
      const hashes = set.comparedParts
        .filter(({ part }) => !UNHASHABLE.has(columnOf(set.key, part.column).type))
        .map(({ name }) => `hash_array(ARRAY[${name}])`);
      return `SELECT ${set.key.table.oid | 0}, (${hashes.join(' # ') || 0}) & ${BUCKETS - 1} FROM ${set.source(parameters)} c`;
    });
    const listed = [...this.buckets].map(
      ([table, buckets]) => `SELECT ${table.oid | 0}, unnest(${parameters.add([...buckets])}::int[])`,
    );
    const wanted = `SELECT DISTINCT * FROM (${[...hashed, ...listed].join(' UNION ALL ')}) w(space, bucket)`;
    // A later statement sees what the lock's last holder committed only under READ COMMITTED.
    const useful = this.guardsLookups ? [`current_setting('transaction_isolation') LIKE 'read %'`] : [];
    return `SELECT pg_advisory_xact_lock(space, bucket) FROM (${wanted}${whereSql(useful)} ORDER BY 1, 2) ordered`;
  }
}
