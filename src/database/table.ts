/** Why a column cannot hold a value, as the code of a violation. */
export type Fault = 'Size' | 'Range' | 'OneOf' | 'ColumnType' | 'Check';

/**
 * `unusual` is a spelling that only the database can read, such as the date `'Jan 8, 1999'`.
 * `opaque` is any value of a type that is not known here, or that a domain's own constraints have yet to see.
 */
export type Fit = 'fits' | 'unusual' | 'opaque' | Fault;

export const isFault = (fit: Fit): fit is Fault => fit !== 'fits' && fit !== 'unusual' && fit !== 'opaque';

/** A column keeps so many decimal places, or is a floating-point number of 32 or 64 bits. */
export type Rounding = { readonly precision: number; readonly scale: number } | 'single' | 'double';

export interface Column {
  readonly name: string;
  /** The type under a name that holds on any connection: `character varying(30)`, `public.mood`. */
  readonly typeName: string;
  /** The type as people write it, without its schema. */
  readonly typeLabel: string;
  /** What it or its elements hold, in one word that a client may see: `text`, `integer`, `timestamp`. */
  readonly holds: string;
  /** A foreign key needs the same family on both sides. */
  readonly family: string;
  /** `none` is a type that is no text. */
  readonly letterCase: 'kept' | 'ignored' | 'none';
  /** Its type can tell which values are equal, as `json` and `point` cannot. */
  readonly comparable: boolean;
  readonly array: boolean;
  readonly labels: readonly string[] | null;
  readonly maxLength: number | undefined;
  readonly range: { readonly min: number | string; readonly max: number | string } | undefined;
  /** It is set where the column may round a number. */
  readonly rounding?: Rounding;
  /** It is set where a time or a timestamp is declared with so many decimal places of a second. */
  readonly secondPlaces?: number;
  /** Its type has constraints of its own. */
  readonly checked: boolean;
  readonly notNull: boolean;
  /** It has a default, an identity or a generation expression. */
  readonly filled: boolean;
  readonly generated: boolean;
  /** It is generated from this other column. */
  dependsOn(name: string): boolean;
  /** The text that it gets when it is left out. It is `undefined` where only the database will know. */
  readonly defaultText: string | null | undefined;
  /** The database prints a value as `canonical` spells it. */
  readonly printsCanonically: boolean;
  /** Tells what can be said of a parameter without asking. Each answer but `unusual` and `opaque` is certain. */
  fit(value: unknown): Fit;
  /** Tells whether two texts are spellings of one stored value. Where it cannot tell, they are not. */
  same(first: string | null, second: string | null): boolean;
  /** Gives one spelling for the usual ways to write a key, for finding it in a Map. */
  canonical(text: string): string;
}

export interface KeyPart {
  readonly column: string;
  readonly lower: boolean;
}

/** A condition from the catalog, which only the dialect can read. */
export interface Predicate {
  readonly source: string;
  readonly columns: readonly string[];
}

/** An index or a constraint of the table, of one of its partitions, or of a table that refers to it. */
export interface TableConstraint {
  readonly kind: 'unique' | 'foreign' | 'check' | 'exclusion';
  readonly name: string;
  /** The schema and the table that an error names. */
  readonly schema: string;
  readonly table: string;
  readonly on: 'table' | 'partition' | 'other';
  /** All that it reads, in expressions too, but not in its predicate. */
  readonly columns: readonly string[];
  /** The parts of its key or its condition, for the dialect. It is absent where the key is just its columns. */
  readonly expressions?: readonly string[];
  /** The rows that a partial index holds. */
  readonly predicate?: Predicate;
  /** An exclusion constraint has one for each part of its key. */
  readonly operators?: readonly string[];
  readonly deferrable: boolean;
}

export interface UniqueIndex extends TableConstraint {
  readonly kind: 'unique';
  /** It holds for all rows that the table shows. One that failed to build does not, nor that of a table with heirs. */
  readonly valid: boolean;
  /** It is absent for an expression other than lower case, and where the index tells apart values that are equal. */
  readonly parts: readonly KeyPart[] | undefined;
  readonly nullsEqual: boolean;
}

export interface ForeignKey extends TableConstraint {
  readonly kind: 'foreign';
  readonly referencedId: number;
  /** It has the schema, whatever the connection's search path is. */
  readonly referencedPath: string;
  readonly referencedColumns: readonly string[];
  /** This is what becomes of a row when the one that it refers to is deleted, unless the key refuses that. */
  readonly onDelete?: 'remove' | 'change' | null;
  /** It has been validated, and is enforced on all rows that the table shows. */
  readonly valid: boolean;
}

/** A table as its entity declares it. */
export interface Declaration {
  /** Its name, after its schema if the entity gives one. */
  readonly path: string;
  readonly columns: readonly string[];
}

/** What the connection's role can do with a table. */
export interface Access {
  /** The columns that it may not select or return. */
  readonly unreadable: ReadonlySet<string>;
  /** It has the right to, and a view is able to. */
  readonly canWrite: { readonly update: boolean; readonly delete: boolean };
  /** A write can give back its rows. It cannot where a rewrite rule takes its place and returns nothing. */
  readonly canReturn: { readonly insert: boolean; readonly update: boolean; readonly delete: boolean };
  /** It can lock rows, which takes the right to update them, and a view that is simple enough. */
  readonly canLock: boolean;
  /** A locking read shows each row that a plain one does. */
  readonly locksAllVisible: boolean;
  /** A locking read shows each visible row that a delete can reach. */
  readonly locksAllDeletable: boolean;
  /** A read shows each row that a write with no condition can reach. */
  readonly seesAllWritable: { readonly update: boolean; readonly delete: boolean };
  /** The table has row-level security, even if this role is exempt. */
  readonly hasPolicies: boolean;
  /** Reads may miss rows, and a write that returns a row fails unless the role may see it. */
  readonly isUnderPolicy: boolean;
  /** Its policies hide rows by these columns. It is absent where they are not known. */
  readonly policyColumns: readonly string[] | undefined;
  /** The settings that its policies read. */
  readonly settings: readonly string[];
  /** The role and those settings alone decide whether a row is seen. */
  readonly hidesByState: boolean;
}

export interface Table {
  /** It is false where nothing but the declaration is known: the database has no such table, or no catalog that we read. */
  readonly isLive: boolean;
  readonly id: number;
  /** A `view` may be materialized. A `parent` also shows the rows of its heirs, which its constraints do not bind. */
  readonly kind: 'table' | 'view' | 'parent';
  /** It is the same for all connections on which the path means this table, with this access. */
  readonly variant: string;
  /** Another connection of the same login may find another variant. */
  readonly varies: boolean;
  readonly access: Access;
  readonly name: string;
  readonly path: string;
  /** Its path in quotes, as statements and messages name it. */
  readonly quoted: string;
  /** Whether a trigger or a rule may replace a null before the database looks at it. */
  readonly rewrites: { readonly insert: boolean; readonly update: boolean };
  /** It has a constraint trigger that may wait for the commit. */
  readonly hasDeferredTrigger: boolean;
  readonly partitionKey: readonly string[];
  columns: ReadonlyMap<string, Column>;
  readonly constraints: readonly TableConstraint[];
  /** Those of the table itself, or of the table behind a view that can be written through. */
  readonly uniqueIndexes: readonly UniqueIndex[];
  /** These are all its valid indexes that begin with a column. */
  readonly indexes: readonly { readonly first: string; readonly predicate?: Predicate }[];
  /** Only those that are `valid`. The others are among the `constraints`. */
  readonly foreignKeys: readonly ForeignKey[];
}

/** Compares the texts of a column that the table may lack. */
export function sameText(column: Column | undefined, first: string | null, second: string | null): boolean {
  return column ? column.same(first, second) : first === second;
}

/** Tells whether two columns can hold the same values, apart from the range of an integer. */
export function isSameType(first: Column | undefined, second: Column): boolean {
  const limitsOf = ({ family, array, notNull, maxLength, rounding, labels }: Column): string =>
    JSON.stringify([labels ?? family, array, notNull, maxLength, rounding]);
  return first !== undefined && limitsOf(first) === limitsOf(second);
}

export function sameColumns(first: readonly string[], second: readonly string[]): boolean {
  return first.every((name) => second.includes(name)) && second.every((name) => first.includes(name));
}

/** A foreign key could refer to such a column, so a write to it takes the stronger row lock. */
export function isKeyColumn({ uniqueIndexes }: Table, name: string): boolean {
  return uniqueIndexes.some(
    ({ predicate, parts }) =>
      !predicate && parts?.every(({ lower }) => !lower) && parts.some(({ column }) => column === name),
  );
}
