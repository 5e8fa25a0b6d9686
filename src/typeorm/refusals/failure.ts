import type { EntityMetadata } from 'typeorm';
import type { Query } from '../../database/connection';
import type { Refusal } from '../../database/refusal';
import type { Table } from '../../database/table';
import type { Draft } from '../drafts/draft';
import type { StatementKind } from '../internals/builder';
import type { Change } from '../rows/change';
import type { Session } from '../session/session';

export interface FailedStatement {
  readonly metadata: EntityMetadata;
  readonly kind: StatementKind;
  /** The batch that it was part of. */
  readonly changes: readonly Change[];
  /** The rows that it named, where it is one of a save's. */
  readonly identifiers?: readonly object[];
  /** The error came at commit, so any statement of the transaction may have caused it. */
  readonly deferred?: boolean;
}

const OPERATIONS: Readonly<Record<StatementKind, Draft['operation']>> = {
  insert: 'create',
  update: 'update',
  restore: 'update',
  delete: 'remove',
  'soft-delete': 'remove',
};

export function rowsOf({ changes, metadata, kind, identifiers }: FailedStatement): Change[] {
  const named = new Set(identifiers);
  return changes.filter(
    ({ draft, proposed }) =>
      draft.metadata.tablePath === metadata.tablePath &&
      (proposed?.draft ?? draft).operation === OPERATIONS[kind] &&
      (named.size === 0 || !draft.identifier || named.has(draft.identifier)),
  );
}

/** A statement that PostgreSQL refused, and the means to find out why. */
export class Failure {
  readonly session: Session;
  readonly error: Refusal;
  readonly statement: FailedStatement;
  /** The rows of the batch that the statement wrote. */
  readonly rows: readonly Change[];
  table: Table;

  constructor(session: Session, error: Refusal, statement: FailedStatement, table: Table) {
    this.session = session;
    this.error = error;
    this.statement = statement;
    this.rows = rowsOf(statement);
    this.table = table;
  }

  /** Gives nothing if the work fails: the refusal is then reported with what is known without it. */
  ask<T>(work: (query: Query) => Promise<T>): Promise<T | undefined> {
    const { connection, enforcement } = this.session.database;
    // A refused commit has ended the transaction, so its connection is free.
    const isFree = this.statement.deferred || !connection.inTransaction;
    return (isFree ? work(connection.silentQuery) : enforcement.withSpareConnection(connection.pool, work)).catch(
      () => undefined,
    );
  }

  async rereadTable(query: Query): Promise<void> {
    this.table = await this.session.database.readAfterRefusal(query, this.table);
  }
}
