import type { Control, ResultRow } from './connection';
import type { RowIds } from './key';
import type { KeyLocks } from './questions';
import type { Restriction, RowLocks, Selection, UpsertFilter, WrittenRows } from './rows';
import type { Table } from './table';

export type Compiled = [text: string, parameters: unknown[]];

/** The statement of one of the ORM's builders. */
export interface CallerStatement {
  /** Its condition names one value of the primary key. */
  isSingle(): boolean;
  /** Each edit gets the caller's own clause, which may be empty, and gives the one to use. */
  compile(edits?: {
    common?(own: string): string;
    where?(own: string): string;
    returning?(own: string): string;
  }): Compiled;
  /** Makes another statement of its clauses. */
  recompose(write: (clauses: { common: string; table: string; where: string }) => string): Compiled;
}

/** What validation adds to the statement that the ORM would send. */
export interface Amendments {
  readonly restriction?: Restriction;
  /** The order of the restricted rows matters, so it must stay the caller's. It gives their table and primary key. */
  readonly ordered?: Omit<RowIds, 'ids'>;
  readonly filter?: UpsertFilter;
  /** The columns whose texts are wanted for each written row. */
  readonly returnsKey?: readonly string[];
  /** The statement may write any number of rows of this table, whose keys need not all be in memory. */
  readonly unbounded?: Table;
  /** What is wanted of each written row, beside its key. */
  readonly returns?: Selection;
  /** An insert takes these before it writes its first row, so that it needs no transaction around it. */
  readonly locks?: { readonly table: Table; readonly keys: KeyLocks; readonly rows?: RowLocks };
}

export interface Amended {
  readonly compiled: Compiled;
  /** Takes out of the result what the amendments put there, and gives the keys that were asked for. */
  takeKeys(rows: ResultRow[]): WrittenRows | undefined;
}

/** Tells what a piece of the caller's own SQL does. */
export interface CallerSql {
  /** Gives the controls with which the text begins, or `undefined` if it begins with another statement. */
  controlsIn(text: string): Control[] | undefined;
  isSelect(text: string): boolean;
  /** The condition only compares columns with values, so nobody can tell that it runs again. */
  isRepeatable(condition: string): boolean;
  changesSchema(text: string): boolean;
  /** It sets the connection's role or search path. */
  switchesState(text: string, parameters: readonly unknown[]): boolean;
  /** The `ON CONFLICT` clause ignores the row. */
  doesNothing(clause: string): boolean;
  /** One of the common table expressions writes. */
  writes(common: string): boolean;
  /** Gives the parts of a value that adds a number to a column, as `increment` and `decrement` write it. */
  incrementIn(text: string): { name: string; isQuoted: boolean; amount: string } | undefined;
}
