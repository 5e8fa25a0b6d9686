import type { Candidate } from './candidates';
import type { Condition, Key, RowIds, Span } from './key';
import type { Table } from './table';

/**
 * The lock that a write's own statement will take on a row: `strong` if it removes the row or sets a key. To take a
 * weaker one first would deadlock with a transaction that refers to the row and then updates it.
 */
export type RowLock = 'strong' | 'weak';

export interface SelectedColumn {
  readonly name: string;
  readonly isSpatial: boolean;
  /** The column is also read with this signed number added: `+ 5`. */
  readonly increment?: string;
  /** A virtual column is this expression of the application's, which gets the table's quoted name. */
  readonly compute?: (alias: string) => string;
}

/** What is read of the rows of one table. */
export interface Selection {
  readonly table: Table;
  readonly columns: readonly SelectedColumn[];
  /** It throws for a table that has none. */
  primaryKey(): readonly string[];
}

/** A row as the driver gives it. */
export interface RawRow {
  value(column: string): unknown;
  incremented(column: string): unknown;
  text(column: string): string | null;
}

/** A candidate for a stored row. A database without typed casts compares the driver's own parameters. */
export interface Wanted extends Candidate {
  parameters(): unknown[];
}

/** A condition that a dialect has made for its own statements. */
export interface Restriction {
  readonly isRestriction: true;
}

/** The rows that a statement wrote. */
export interface WrittenRows {
  readonly count: number;
  /** The texts of their keys, in the order in which they were written. It is empty if `kept` is set. */
  readonly ids: string[][];
  /** There are too many for memory, so the database keeps their keys. */
  readonly kept?: Restriction;
  /** The rows themselves, if the statement was to return them. */
  readonly rows?: RawRow[];
}

/** The rows that an update or a delete matches, locked. */
export interface MatchedRows {
  /** They are too many for memory, and come in several pages. */
  readonly isPaged: boolean;
  /** It takes the place of the caller's condition, which has run. A row that starts to match later is left alone. */
  readonly restriction: Restriction | undefined;
  pages(): AsyncIterable<RawRow[]>;
  /** Tells whether any of the paged rows now shares the key with another row. */
  hasDuplicates(key: Key): Promise<boolean>;
  release(): Promise<void>;
}

/** The target of an upsert. */
export interface Conflict {
  /** Column names, or the name of a constraint. */
  readonly target: string | readonly string[];
  readonly partial: boolean;
  readonly overwrite: readonly string[];
}

/** A stored row that an upsert met unexpectedly, and the values that were proposed for it. */
export type Meeting = [id: string[], proposed: (string | null)[]];

/** Lets an upsert update only these rows. It notes any other that the statement would update. */
export interface UpsertFilter {
  readonly table: Table;
  readonly primaryKey: readonly string[];
  readonly allowed: readonly string[][] | Restriction;
  /** What the statement calls its table, if not by its name. */
  readonly alias: string | undefined;
  /** The columns of the proposed row that are noted. */
  readonly marks: readonly string[];
}

/** A scan of a whole table, in the order of its primary key. */
export interface Scan {
  readonly selection: Selection;
  readonly where: readonly Condition[];
  /** Each row tells whether another one, of the whole table, shares these with it. */
  readonly keys: readonly Key[];
  /** Each row tells what is wrong with these ranges of it. */
  readonly spans: readonly Span[];
  readonly pageSize: number;
}

export interface ScannedRow extends RawRow {
  shares(key: Key): boolean;
  faultOf(span: Span): 'reversed' | 'overlapping' | null;
}

/** Stored rows that are locked in the order of their primary key. */
export interface RowLocks {
  readonly rows: RowIds;
  readonly primaryKey: readonly string[];
  readonly lock: RowLock;
}
