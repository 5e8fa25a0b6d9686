import type { Key } from '../database/key';
import type { Column, Table } from '../database/table';

/** A column's type, as the catalog describes it. */
export interface ColumnType {
  /** As a cast names it: `character varying(30)`. */
  readonly typeName: string;
  /** The catalog's name of the type under any domain, or of an array's elements: `varchar`. */
  readonly type: string;
  /** The type under any domain, as a printed expression names it: `character varying`. */
  readonly castType: string;
  /** The same with its length, or its precision and scale: `character varying(30)`. */
  readonly storedType: string;
  /** It has a 64-bit hash that agrees with its equality. */
  readonly hashable: boolean;
  /** The database's encoding: `UTF8`. */
  readonly encoding: string;
  /** It is PostgreSQL's own, not a domain, an enum or an extension's. */
  readonly builtIn: boolean;
  /** Its domain has constraints. */
  readonly checked: boolean;
  /** The raw length, or precision and scale. It is -1 where there is none. */
  readonly modifier: number;
  readonly array: boolean;
  readonly labels: readonly string[] | null;
  /** It is quoted, and given only where it is not the type's own. */
  readonly collation: string | null;
}

export interface PgColumn extends Column, ColumnType {
  readonly position: number;
  /** The type's own `=`, with its schema where it is an extension's, which the search path may lack. */
  readonly equals: string;
}

export interface PgTable extends Table {
  readonly schema: string;
  /** The oid under which its values are locked. A partition shares that of its root, and a view that of its table. */
  readonly lockId: number;
  readonly serverVersion: number;
  /** The names of the other tables that hold its rows: partitions and heirs at any depth, or the table behind a view. */
  readonly partitions: readonly string[];
  columns: ReadonlyMap<string, PgColumn>;
}

/** Every live table that reaches this dialect was read by it. */
export const pgTable = (table: Table): PgTable => table as PgTable;

export const pgColumn = ({ table }: Pick<Key, 'table'>, name: string): PgColumn => table.columns.get(name) as PgColumn;
