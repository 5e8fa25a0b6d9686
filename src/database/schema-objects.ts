import type { Query } from './connection';
import type { Formula } from './formula';
import type { Key } from './key';
import type { SchemaChange } from './schema-change';
import type { Column, Table, TableConstraint, UniqueIndex } from './table';

/** A column as its entity declares it. */
export interface PlannedColumn {
  readonly name: string;
  /** It is the ORM's normal name for the type, or the name of an enum. */
  readonly type: string;
  readonly length: number | undefined;
  readonly precision: number | undefined;
  readonly scale: number | undefined;
  readonly array: boolean;
  readonly labels: readonly string[] | null;
  readonly collation: string | null;
  readonly notNull: boolean;
  readonly generated: boolean;
  /** It is given as SQL. */
  readonly default: string | null;
}

/** An index or a constraint as its entity declares it. */
export interface PlannedConstraint {
  readonly kind: TableConstraint['kind'];
  readonly name: string;
  readonly columns: readonly string[];
  /** It is the condition of a check or of a partial index, or the definition of an exclusion constraint. */
  readonly sql?: string;
  readonly deferrable?: boolean;
  readonly referenced?: { readonly id: number; readonly columns: readonly string[] };
}

export interface TablePlan {
  readonly id: number;
  readonly path: string;
  readonly columns: readonly PlannedColumn[];
  readonly constraints: readonly PlannedConstraint[];
}

/** `padded` is text that its column fills up with spaces. A `moment` has a date and a time, but no zone. */
export type ValueKind =
  | 'text'
  | 'padded'
  | 'label'
  | 'integer'
  | 'decimal'
  | 'float'
  | 'boolean'
  | 'uuid'
  | 'bytes'
  | 'list'
  | 'date'
  | 'time'
  | 'moment'
  | 'instant'
  | 'json'
  | 'other';

/** An index or a constraint in the database, with what it takes to drop it. */
export interface StoredObject {
  readonly name: string;
  readonly kind: TableConstraint['kind'];
  readonly path: string;
  /** It holds for all stored rows. */
  readonly valid: boolean;
  /** The columns that it depends on, at both ends of a foreign key. */
  readonly reads: readonly { readonly path: string; readonly column: string }[];
  /** The index that a foreign key refers to. */
  readonly restsOn: string | null;
  readonly removal: SchemaChange;
}

export interface Obstacle {
  readonly code: 'MISSING_EXTENSION' | 'UNSUPPORTED_SERVER';
  /** It names what is lacking, and may go on to say how to get it. */
  readonly problem: string;
}

/** What a server must have before a statement can run. */
export interface Needs {
  /** These statements come first. */
  readonly statements: readonly string[];
  /** It is set where no statement of this role can help. */
  readonly obstacle?: Obstacle;
}

/** How a constraint that someone else wrote relates to ours. A `looser` one only lets NaN and infinity through. */
export type Likeness = 'same' | 'stricter' | 'looser';

/** What it takes to write the rules into the schema. */
export interface SchemaObjects {
  /** Gives the table as it will be once it matches its entities. */
  plan(plan: TablePlan): Table;
  kindOf(column: Column): ValueKind;
  /** Gives `undefined` for a pattern that the database would read otherwise. It may match more where it is not exact. */
  patternFor(source: string, flags: string): { readonly pattern: string; readonly isExact: boolean } | undefined;
  /** Gives a pattern that matches a text with a code point outside these ranges. */
  patternOutside(ranges: readonly (readonly [first: number, last: number])[]): string;
  conditionOf(table: Table, formula: Formula): string;
  addCheck(table: Table, name: string, formula: Formula): SchemaChange;
  addExclusion(table: Table, name: string, definition: string): SchemaChange;
  compareCheck(table: Table, formula: Formula, check: TableConstraint): Likeness | undefined;
  compareIndex(key: Key, index: UniqueIndex): Likeness | undefined;
  /** Checks the stored rows against a constraint that was added without that. */
  validate(table: Table, name: string): SchemaChange;
  /** Lists the objects of these tables whose names pass the test. */
  read(query: Query, paths: readonly string[], isWanted: (name: string) => boolean): Promise<StoredObject[]>;
  /** Gives a function that tells what a statement needs of this server. */
  needs(query: Query, mayInstall: boolean): Promise<(statement: string) => Needs>;
  /** Tells why the database refused to create an object. */
  causeOf(thrown: unknown): 'rows' | 'right' | 'new label' | 'mismatch' | undefined;
  /** Spells a statement so that it means the same inside a template literal, with no escapes. */
  inert(statement: string): string;
}
