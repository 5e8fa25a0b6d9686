import type { Query } from './connection';
import type { Column, Fault, Table, TableConstraint } from './table';

/** An error with which the database refused bad data. */
export interface Refusal {
  /** An error about a `value` names no table. One about `size` is for an index entry or a row that is too large. */
  readonly kind: TableConstraint['kind'] | 'null' | 'value' | 'size';
  /** What is wrong, if it is about a value. */
  readonly fault: Fault;
  readonly column: string | undefined;
  readonly namesConstraint: boolean;
  /** A foreign key has restricted a change to the row that it refers to. */
  readonly isRestriction: boolean;
  /** It refuses a null, as a type's own constraint can without naming the column. */
  readonly isAboutNull: boolean;
  /** A range was to end before it starts. */
  readonly isReversedRange: boolean;
  /** It arose in the statement's own expressions, and not in reading a parameter or inside a function. */
  readonly isInExpression: boolean;
  constraintIn(table: Table): TableConstraint | undefined;
  /** It names the table or one of its partitions. */
  isAbout(table: Table): boolean;
  namesOtherTable(table: Table): boolean;
  /** Gives the columns of the index that it names, or else those of all the table's indexes. */
  indexedColumns(query: Query, table: Table): Promise<string[] | undefined>;
  /** It shows a key with these values, of which `undefined` is any. */
  showsKey(values: readonly (string | undefined)[]): boolean;
  /** The key that it shows has these columns. */
  showsColumns(names: readonly string[]): boolean;
  /** Gives an error that can be logged, since it holds no value. */
  withoutValues(): Error;
}

/** A text that a column may not be able to hold. */
export interface Sample {
  readonly column: Column;
  readonly text: string;
}

/** What is tested of a row that is not stored. */
export type RowTest = Pick<TableConstraint, 'kind' | 'columns' | 'expressions' | 'predicate'>;

/** Each part is `undefined` where it reads a value that is not known. */
export interface TestResult {
  /** The row meets the predicate. */
  readonly applies: boolean | undefined;
  /** The row fails the condition of a check. */
  readonly fails: boolean | undefined;
  /** The parts of its key, as an error would show them. */
  readonly key: readonly (string | undefined)[];
}
