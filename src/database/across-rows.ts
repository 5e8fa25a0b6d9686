import type { Query } from './connection';
import type { Condition, Key, RowIds, Span } from './key';
import type { RawRow, RowLock, Selection } from './rows';
import type { SchemaChange } from './schema-change';
import type { Column, TableConstraint } from './table';

/** The questions of the rules across rows. In each, the `parts` of a key are the scope, and its `where` says which rows take part. */

/** A row at one moment. Its columns can hold all its texts. */
export type Image = Pick<RawRow, 'text'>;

/** A row before and after a write. It lacks one image where the row was created or deleted. */
export interface Shift {
  readonly before?: Image;
  readonly after?: Image;
}

/** The row that a scope belongs to. */
export interface Parent {
  readonly quoted: string;
  /** They are among the scope's. */
  readonly columns: readonly string[];
  readonly referenced: readonly string[];
  /** A row with a value here is soft-deleted. */
  readonly deleted?: string;
}

export interface Counting {
  readonly key: Key;
  /** The conditions under which an image arrives or leaves, if they are not the key's. */
  readonly among?: readonly Condition[];
  /** Scopes that grow are counted, to just past this number. */
  readonly max: number | undefined;
  /** Scopes that shrink are counted up to this number, unless one of the parents is gone. */
  readonly min: number | undefined;
  readonly parents: readonly Parent[];
}

/** A scope whose count has moved. */
export interface Tally {
  /** It is the number of stored rows, as far as they were counted. */
  readonly count: number;
  /** It is the number of rows that arrived, less those that left. */
  readonly growth: number;
  /** These are the places of the shifts that moved it in that direction, in order. */
  readonly movers: readonly number[];
}

/** Columns that hold the key of another row of the same scope. */
export interface Lineage {
  readonly key: Key;
  readonly parent: readonly string[];
  readonly referenced: readonly string[];
}

/** The places of the images whose ranges are at fault. */
export interface Clashes {
  readonly reversed: ReadonlySet<number>;
  /** Of two images that overlap only each other, just the later is among these. */
  readonly overlapping: ReadonlySet<number>;
}

export interface AcrossRows {
  /** Reads the rows that have these values, in any columns. */
  read(query: Query, selection: Selection, rows: RowIds, lock?: RowLock): Promise<RawRow[]>;
  tally(query: Query, counting: Counting, shifts: readonly Shift[]): Promise<Tally[]>;
  /** @param replaced the stored rows that the images stand for */
  clashes(query: Query, span: Span, images: readonly Image[], replaced: RowIds): Promise<Clashes>;
  /** Gives the places of the images that are their own ancestors. */
  cycles(query: Query, lineage: Lineage, images: readonly Image[], replaced: RowIds): Promise<Set<number>>;
  /** Tells whether two columns can be the ends of one range. */
  canSpan(from: Column, to: Column): boolean;
  /** Gives the definition of an exclusion constraint, as an ORM takes it, or `undefined` where the types have no range. */
  exclusionOf(span: Span): string | undefined;
  /** Gives the definition of a constraint that may wait for the commit. */
  withDeferral(definition: string, isDeferred: boolean): string;
  /** The constraint refuses every pair of rows that overlap. A `stricter` one refuses more. */
  excludes(constraint: TableConstraint, span: Span): 'same' | 'stricter' | undefined;
  /** Gives the table's constraint that guarantees the span, if it has one. */
  exclusionFor(span: Span): TableConstraint | undefined;
  /** Gives the condition that a row's range does not end before it starts. */
  orderOf(span: Span): string;
  /** Tells whether an index finds the key's rows by one of these columns. */
  isIndexed(key: Key, columns: readonly string[]): boolean;
  /** It is `undefined` where the table can have no such constraint. */
  addExclusion(span: Span, name: string, isDeferred: boolean): SchemaChange | undefined;
  addIndex(key: Key, columns: readonly string[], name: string): SchemaChange;
}
