import type { EntityMetadata, QueryRunner } from 'typeorm';
import type { Control } from '../../database/connection';
import { remember } from '../../model/remember';
import type { StatementKind } from '../internals/builder';
import type { Change } from '../rows/change';
import type { Settings } from '../session/ambient';
import type { Planned } from './plan';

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
}

class TransactionLog {
  readonly entries: LogEntry[] = [];
  /** The open savepoints, each with the number of entries before it. */
  private readonly savepoints: { name: string; entries: number }[] = [];

  add(
    { write: { settings }, changes }: Planned,
    metadata: EntityMetadata,
    kind: StatementKind,
    ids: readonly string[][],
  ): void {
    if (this.entries.at(-1)?.changes !== changes) {
      for (let at = this.entries.length - 1; this.entries[at]?.changes.length > 0; at--) this.entries[at].changes = [];
    }
    this.entries.push({ metadata, kind, ids, settings, changes });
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

/** A savepoint that is rolled back takes its entries with it. */
export function followControl(runner: QueryRunner, { verb, savepoint }: Control): void {
  if (savepoint) transactionLogOf(runner).follow(verb, savepoint);
  else if (verb !== 'begin') logs.delete(runner);
}
