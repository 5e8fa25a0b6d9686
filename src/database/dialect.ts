import type { AcrossRows } from './across-rows';
import type { CandidateSet } from './candidates';
import type { Clients, Connection, ConnectionState, Level, Located, Query } from './connection';
import type { Condition, Key, RowIds } from './key';
import type { KeyLocks, Questions } from './questions';
import type { Refusal, RowTest, Sample, TestResult } from './refusal';
import type {
  Conflict,
  MatchedRows,
  Meeting,
  RawRow,
  RowLock,
  Scan,
  ScannedRow,
  Selection,
  UpsertFilter,
  Wanted,
  WrittenRows,
} from './rows';
import type { SchemaChanges } from './schema-change';
import type { SchemaObjects } from './schema-objects';
import type { Amended, Amendments, CallerSql, CallerStatement } from './statement';
import type { Declaration, Fault, Table, UniqueIndex } from './table';

/** The port to one kind of database. It speaks of intents, and each form of it has all its own SQL. */
export interface Dialect {
  readonly callerSql: CallerSql;
  readonly clients: Clients;
  /** It is absent where only in-memory rules work: nothing is locked or looked up, and errors stay as they are. */
  readonly enforcement: Enforcement | undefined;
  quote(name: string): string;
  /** Gives the text that the driver sends for a parameter. */
  textOf(parameter: unknown): string | null;
  /** The database numbers a column of this kind itself, whatever the caller gave. */
  readonly ignoresGivenSerials: boolean;
  /** The ORM's name for a type, under which a default is spelt as JSON. */
  spellsAsJson(type: string): boolean;
  /** Gives `undefined` where only the declaration can be known. */
  readTable(query: Query, declaration: Declaration): Promise<Table | undefined>;
  /** Opens a transaction for a write that has none. It gives `undefined` where the driver has no transactions. */
  begin(connection: Connection): Promise<Level | undefined>;
  savepoint(connection: Connection): Promise<Level | undefined>;
  /** Gives the stored row of each candidate that has one. Rows are locked in the order of their primary key. */
  readRows(query: Query, selection: Selection, set: CandidateSet<Wanted>, lock: RowLock): Promise<Map<Wanted, RawRow>>;
  /**
   * Runs the statement's condition, once.
   *
   * @param keepsAll the caller holds all the rows in memory anyway, so they come as one page
   */
  matchRows(
    query: Query,
    selection: Selection,
    statement: CallerStatement,
    lock: RowLock,
    keepsAll: boolean,
  ): Promise<MatchedRows>;
  /** Reads rows that this transaction wrote, which need no lock. */
  readWritten(query: Query, selection: Selection, written: WrittenRows): AsyncIterable<RawRow[]>;
  /** Gives the key on which an upsert meets stored rows, or `undefined` if only the statement can tell. */
  conflictKeyOf(
    table: Table,
    conflict: Conflict,
    primaryKey: readonly string[],
  ): { key: Key; index?: UniqueIndex } | undefined;
  amend(statement: CallerStatement, amendments: Amendments): Amended;
}

/** What database rules, `Commit` rules and the mapping of errors need. */
export interface Enforcement {
  readonly across: AcrossRows;
  readonly changes: SchemaChanges;
  readonly objects: SchemaObjects;
  /** One statement can have this many. */
  readonly mostParameters: number;
  questions(): Questions;
  /** @param isPartial the write has more values than it can name yet, and so locks whole tables */
  keyLocks(isPartial?: boolean): KeyLocks;
  /** The index refuses every pair of rows that the key calls duplicates. It may refuse more. */
  guarantees(index: UniqueIndex, key: Key): boolean;
  /** Gives the index that is closest to the key, among those that guarantee it. */
  indexFor(key: Key): UniqueIndex | undefined;
  /** Asks whether each column could hold its text, without aborting the transaction. */
  probe(query: Query, inTransaction: boolean, table: Table, samples: readonly Sample[]): Promise<(Fault | undefined)[]>;
  /**
   * Gives what an upsert's filter may name: the ids themselves, unless the statement has no room for more parameters.
   */
  allow(query: Query, rows: RowIds, parameters: number): Promise<UpsertFilter['allowed']>;
  /** After a filtered upsert, it gives the rows that were met but not allowed. */
  meetings(query: Query): Promise<Meeting[]>;
  /** The error came from the database, and so has aborted the transaction. */
  isDatabaseError(thrown: unknown): boolean;
  /** The error is a timeout, a deadlock or a conflict, which a retry may not meet. */
  isTransient(thrown: unknown): boolean;
  /** Gives the constraint that an error of the database names, which a trigger may have made up. */
  constraintNamedBy(thrown: unknown): string | undefined;
  /** Gives those of the names that no error of the database is likely to have. */
  unknownConstraints(query: Query, names: readonly string[]): Promise<string[]>;
  refusalOf(thrown: unknown, written?: Table): Refusal | undefined;
  /** An aborted transaction cannot ask anything, and the pool may have no other connection to give. */
  withSpareConnection<T>(pool: unknown, work: (query: Query) => Promise<T>): Promise<T>;
  /** Reads this very table again, whatever its name means on the connection. */
  rereadTable(query: Query, table: Table): Promise<Table | undefined>;
  /** @param rows give the text in each column, or `undefined` where it is not known */
  test(
    query: Query,
    table: Table,
    test: RowTest,
    rows: readonly ((column: string) => string | null | undefined)[],
  ): Promise<TestResult[]>;
  /** Asks in one cheap statement what the paths mean on the connection, and for its state with these settings. */
  locate(query: Query, paths: readonly string[], settings: Iterable<string>): Promise<Located>;
  /**
   * Puts the connection into a state for the rest of its transaction, or into the one that it began with. It gives the
   * state to go back to, if that was another.
   */
  enterState(query: Query, state: ConnectionState | undefined): Promise<ConnectionState | undefined>;
  /** Ends the transaction at once, whoever began it. */
  abort(query: Query): Promise<unknown>;
  makeReadOnly(query: Query): Promise<unknown>;
  count(query: Query, table: Table, where: readonly Condition[]): Promise<number>;
  scan(query: Query, scan: Scan): AsyncIterable<ScannedRow[]>;
}
