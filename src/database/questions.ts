import type { Candidate, CandidateSet } from './candidates';
import type { Connection, Query } from './connection';
import type { Key, RowIds } from './key';
import type { RowLock } from './rows';
import type { Table } from './table';

/**
 * What a lookup keeps from happening to the row that it finds: that it loses its `key`, or `any` change. With `own`,
 * the transaction may still change the row itself, so others that ask for more than its key wait.
 */
export type ShareLock = 'key' | 'any' | 'own';

/** Locks on the values of keys, which last to the end of the transaction. All of them are taken at once, in one order. */
export interface KeyLocks {
  readonly isEmpty: boolean;
  /** Keeps other writers off these values, where no index does. */
  protect(set: CandidateSet): void;
  /** Does the same for writers of another table, whose rule looks in this one. */
  protectAcross(set: CandidateSet, other: Table): void;
  /** Keeps other writers off a name that the application chose. */
  protectName(name: string): void;
  /**
   * Keeps other writers off these scopes. They are locked once rows are written, and so apart from all other values.
   *
   * @param isFirst the transaction has locked no scope yet
   */
  protectScopes(set: CandidateSet, isFirst: boolean): void;
  /** It is for values that only the database will know. */
  protectAll(table: Table): void;
  /** Only orders batches, since two that insert the same values in opposite orders would deadlock in the index. */
  order(set: CandidateSet): void;
  /** Takes them in a statement of their own. It gives the isolation level if that leaves a race open. */
  take(connection: Connection): Promise<string | undefined>;
}

/** The lookups of one step, for all rows and all rules. They are sent together. */
export interface Questions {
  /** Flags each candidate that equals a stored row, other than the excluded ones. */
  flagTaken(set: CandidateSet, excluded: RowIds): void;
  /** Flags each candidate that equals an earlier one. */
  flagRepeated(set: CandidateSet): void;
  /** Flags each candidate that equals a stored row which meets the conditions of `among`. */
  flagFound(set: CandidateSet, among: Key, lock: ShareLock | undefined): void;
  /** Flags each candidate that itself meets the conditions of its key. */
  flagMeeting(set: CandidateSet): void;
  /** Locks rows in the order of their primary key, in the same round trip. */
  alsoLock(rows: RowIds, primaryKey: readonly string[], lock: RowLock): void;
  /** Takes locks that the lookups do not depend on, in the same round trip. */
  alsoTake(locks: KeyLocks): void;
  /** Gives the flagged candidates. */
  run(query: Query): Promise<Set<Candidate>>;
}
