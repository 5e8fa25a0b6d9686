export interface TableColumn {
  readonly name: string;
  /** As a cast names it: `character varying(30)`. */
  readonly sqlType: string;
  /** The catalog's name of the type under any domain, or of an array's elements: `varchar`. */
  readonly type: string;
  /** The type under any domain, as a printed expression names it: `character varying`. */
  readonly castType: string;
  /** Its type is PostgreSQL's own, not a domain, an enum or an extension's. */
  readonly builtIn: boolean;
  /** Its domain has constraints. */
  readonly checked: boolean;
  /** The raw length, or precision and scale. -1 where there is none. */
  readonly modifier: number;
  readonly array: boolean;
  readonly labels: readonly string[] | null;
  /** Quoted, and only where it is not the type's own. */
  readonly collation: string | null;
  readonly notNull: boolean;
  /** It has a default, an identity or a generation expression. */
  readonly filled: boolean;
  readonly generated: boolean;
  /** As SQL. */
  readonly default: string | null;
}

export interface KeyPart {
  readonly column: string;
  readonly lower: boolean;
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
  /** As SQL over unqualified columns: the parts of its key, or the condition of a check. */
  readonly expressions: readonly string[];
  /** As SQL, for a partial index. */
  readonly predicate: string | null;
  readonly deferrable: boolean;
}

export interface UniqueIndex extends TableConstraint {
  readonly kind: 'unique';
  readonly valid: boolean;
  /** Absent where it has an expression other than `lower(column)`, or tells apart values that its column calls equal. */
  readonly parts: readonly KeyPart[] | undefined;
  readonly nullsEqual: boolean;
}

export interface ForeignKey extends TableConstraint {
  readonly kind: 'foreign';
  readonly referencedOid: number;
  readonly referencedColumns: readonly string[];
}

/** What PostgreSQL itself says of a table. */
export interface Table {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  /** Quoted, and qualified only as the entity is, so that it follows `search_path` as TypeORM's statements do. */
  readonly sql: string;
  readonly serverVersion: number;
  /** Whether a trigger or a rule may replace a null before PostgreSQL looks at it. */
  readonly rewrites: { readonly insert: boolean; readonly update: boolean };
  /** The names of its partitions, at any depth. */
  readonly partitions: readonly string[];
  readonly partitionKey: readonly string[];
  columns: ReadonlyMap<string, TableColumn>;
  readonly constraints: readonly TableConstraint[];
  /** Those of the table itself. */
  readonly uniqueIndexes: readonly UniqueIndex[];
  readonly foreignKeys: readonly ForeignKey[];
}

export function sameColumns(first: readonly string[], second: readonly string[]): boolean {
  return first.every((name) => second.includes(name)) && second.every((name) => first.includes(name));
}

/** A key to PostgreSQL's row locks: a foreign key could refer to it, so a write to it waits for `FOR KEY SHARE`. */
export function isKeyColumn({ uniqueIndexes }: Table, name: string): boolean {
  return uniqueIndexes.some(
    ({ predicate, parts }) =>
      !predicate && parts?.every(({ lower }) => !lower) && parts.some(({ column }) => column === name),
  );
}
