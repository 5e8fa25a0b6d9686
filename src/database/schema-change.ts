import type { Key } from './key';
import type { Column, Table } from './table';

/** A change to the schema, as statements for a migration. */
export interface SchemaChange {
  readonly up: string;
  readonly down: string;
  /**
   * The same in steps that let writes go on, each of which can run again after a failure. They run outside any
   * transaction. It is absent where there is no such form.
   */
  readonly online?: { readonly up: readonly string[]; readonly down: readonly string[] };
}

export interface ForeignKeyDefinition {
  readonly columns: readonly string[];
  readonly target: Table;
  readonly referenced: readonly string[];
  /** The actions and the deferral, as an entity declares them. */
  readonly declared?: { readonly onDelete?: string; readonly onUpdate?: string; readonly deferrable?: string };
}

export interface SchemaChanges {
  /** In bytes. */
  readonly longestName: number;
  /** Tells why this server cannot build the index, and what to do instead. */
  obstacleTo(key: Key): string | undefined;
  /** Gives a statement that creates an index for the key. It also serves as the key's identity. */
  indexStatement(key: Key, name?: string): string;
  addIndex(key: Key, name: string): SchemaChange;
  addUnique(table: Table, name: string, columns: readonly string[], deferrable: string | undefined): SchemaChange;
  /** Gives a text that tells this foreign key from any other. */
  foreignKeyIdentity(table: Table, definition: ForeignKeyDefinition): string;
  addForeignKey(table: Table, name: string, definition: ForeignKeyDefinition): SchemaChange;
  /**
   * Widens a column of text. `length` is what it gets, which is `undefined` where it can have no limit.
   *
   * @param declared what the entity asks for, which may be more than the rule does
   */
  widen(
    table: Table,
    column: Column,
    wanted: number,
    declared: { readonly length: string; readonly type: unknown },
  ): SchemaChange & { readonly isDeclared: boolean; readonly length: number | undefined };
}
