import type { EntityMetadata, QueryRunner } from 'typeorm';
import { remember } from '../../model/remember';
import type { StatementKind } from '../adapter/builder';
import { depthOf } from '../adapter/connection';
import type { Settings } from '../ambient';
import type { Change } from '../rows/change';
import type { Write } from './write';

/** One statement that the commit has to know about: its entity has Commit rules or deferred constraints. */
export interface LogEntry {
  readonly metadata: EntityMetadata;
  readonly kind: StatementKind;
  /** The rows that it created or updated, where the entity has Commit rules. */
  readonly ids: readonly string[][];
  /** As they were when it was written, which may be outside the call that commits. */
  readonly settings: Settings;
  /** To trace a deferred error to its row. Kept for the latest write only, so that a long transaction stays small. */
  changes: readonly Change[];
  /** The savepoint that it belongs to. */
  depth: number;
}

class TransactionLog {
  entries: LogEntry[] = [];

  add(write: Write, metadata: EntityMetadata, kind: StatementKind, ids: readonly string[][]): void {
    const { changes, settings } = write;
    if (this.entries.at(-1)?.changes !== changes) {
      for (let at = this.entries.length - 1; this.entries[at]?.changes.length > 0; at--) this.entries[at].changes = [];
    }
    this.entries.push({ metadata, kind, ids, settings, changes, depth: depthOf(write.runner) });
  }

  /** Entries are in the order of their savepoints, so only the end of the list is looked at. */
  leaveSavepoint(depth: number, kept: boolean): void {
    let from = this.entries.length;
    while (from > 0 && this.entries[from - 1].depth > depth) this.entries[--from].depth = depth;
    if (!kept) this.entries.length = from;
  }
}

const logs = new WeakMap<QueryRunner, TransactionLog>();

export const transactionLogOf = (runner: QueryRunner): TransactionLog =>
  remember(logs, runner, () => new TransactionLog());

export const loggedOn = (runner: QueryRunner): LogEntry[] => logs.get(runner)?.entries ?? [];

/** After a commit or a rollback, of the transaction or of a savepoint. */
export function closeLevel(runner: QueryRunner, kept: boolean): void {
  if (runner.isTransactionActive) logs.get(runner)?.leaveSavepoint(depthOf(runner), kept);
  else logs.delete(runner);
}
