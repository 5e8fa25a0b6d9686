import type { EntityMetadata, QueryRunner } from 'typeorm';
import type { ConnectionState, Control } from '../../database/connection';
import type { Table } from '../../database/table';
import { remember } from '../../model/remember';
import type { StatementKind } from '../internals/builder';
import type { Change } from '../rows/change';
import type { Settings } from '../session/ambient';
import type { Session } from '../session/session';
import type { TableMoves } from './moves/move-log';
import type { Planned } from './plan';

/** One statement that the commit has to know about: its entity has Commit rules or deferred constraints. */
export interface LogEntry {
  readonly metadata: EntityMetadata;
  readonly kind: StatementKind;
  /** What the entity's name meant when it was written, and the state of the connection then, where that can vary. */
  readonly table: Table;
  readonly state: ConnectionState | undefined;
  /** A trigger has stored some of its rows in an heir of the table, so `ids` lacks them. */
  readonly isDiverted: boolean;
  /** The rows that it created or updated, where the entity has Commit rules, or those that it deleted from among them. */
  readonly ids: readonly string[][];
  /** As they were when it was written, which may be outside the call that commits. */
  readonly settings: Settings;
  /** To trace a deferred error to its row. Kept for the latest write only, so that a long transaction stays small. */
  changes: readonly Change[];
  /** These are the rows that a whole write moved, where rules across rows run at commit. */
  readonly moves?: TableMoves;
}

class TransactionLog {
  readonly entries: LogEntry[] = [];
  /** These are the ids of the tables that rows may have been removed from, where there are rules across rows. */
  readonly losers = new Set<number>();
  /** The open savepoints, each with the number of entries before it. */
  private readonly savepoints: { name: string; entries: number }[] = [];

  add(
    { write, plan, changes }: Planned,
    metadata: EntityMetadata,
    kind: StatementKind,
    ids: readonly string[][],
  ): void {
    if (this.entries.at(-1)?.changes !== changes) {
      for (let at = this.entries.length - 1; this.entries[at]?.changes.length > 0; at--) this.entries[at].changes = [];
    }
    const [table, { settings }, { state }] = [write.tableOf(metadata), write, write.database];
    const mayDivert =
      kind === 'insert' && table.kind === 'parent' && table.rewrites.insert && plan.tracked.has(table.path);
    const isNew = (change: Change): boolean =>
      change.table === table && change.draft.operation === 'create' && !change.ignoresDuplicates;
    const isDiverted = mayDivert && ids.length < changes.filter(isNew).length;
    this.entries.push({ metadata, kind, table, state, isDiverted, ids, settings, changes });
  }

  addMoves({ settings, database: { state } }: Session, moves: TableMoves): void {
    const { metadata, table } = moves;
    // The latest write keeps its rows.
    const changes = this.entries.at(-1)?.changes ?? [];
    this.entries.push({ metadata, kind: 'update', table, state, isDiverted: false, ids: [], settings, changes, moves });
  }

  follow(verb: Control['verb'], name: string): void {
    const { savepoints, entries } = this;
    if (verb === 'begin') return void savepoints.push({ name, entries: entries.length });
    const at = savepoints.findLastIndex((savepoint) => savepoint.name === name);
    if (at < 0) return;
    if (verb === 'rollback') entries.length = savepoints[at].entries;
    savepoints.length = verb === 'rollback' ? at + 1 : at;
  }
}

const logs = new WeakMap<QueryRunner, TransactionLog>();

export const transactionLogOf = (runner: QueryRunner): TransactionLog =>
  remember(logs, runner, () => new TransactionLog());

export const loggedOn = (runner: QueryRunner): LogEntry[] => logs.get(runner)?.entries ?? [];

/** Where rows can be hidden, the commit cannot tell that one is gone unless the delete says so. */
export const mustNoteDeletes = (runner: QueryRunner, table: Table): boolean =>
  (table.kind === 'view' || table.access.isUnderPolicy) &&
  table.access.canReturn.delete &&
  loggedOn(runner).some((entry) => entry.table.id === table.id && entry.ids.length > 0);

/** A savepoint that is rolled back takes its entries with it. */
export function followControl(runner: QueryRunner, { verb, savepoint }: Control): void {
  if (savepoint) transactionLogOf(runner).follow(verb, savepoint);
  else if (verb !== 'begin') logs.delete(runner);
}
