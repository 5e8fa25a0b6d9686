import type { EntityMetadata } from 'typeorm';
import { readTable } from '../../postgres/read-table';
import type { DatabaseError } from '../../postgres/refusal';
import { quote } from '../../postgres/sql';
import type { Query } from '../../postgres/sql';
import type { Table } from '../../postgres/table';
import type { StatementKind } from '../adapter/builder';
import { silentQuery, withSpareConnection } from '../adapter/connection';
import type { Change } from '../rows/change';
import type { Draft } from '../rows/draft';
import type { Session } from '../session';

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

function rowsOf({ changes, metadata, kind, identifiers }: FailedStatement): Change[] {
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
  readonly error: DatabaseError;
  readonly statement: FailedStatement;
  /** The rows of the batch that the statement wrote. */
  readonly rows: readonly Change[];
  table: Table;

  constructor(session: Session, error: DatabaseError, statement: FailedStatement, table: Table) {
    this.session = session;
    this.error = error;
    this.statement = statement;
    this.rows = rowsOf(statement);
    this.table = table;
  }

  /** Gives nothing if the work fails: the refusal is then reported with what is known without it. */
  ask<T>(work: (query: Query) => Promise<T>): Promise<T | undefined> {
    const { runner } = this.session;
    // A refused commit has ended the transaction, so its connection is free.
    const answer = this.statement.deferred ? work(silentQuery(runner)) : withSpareConnection(runner, work);
    return answer.catch(() => undefined);
  }

  /** The cache may be older than what refused the row. A spare connection may have another `search_path`. */
  async rereadTable(query: Query): Promise<void> {
    const { schema, name, sql } = this.table;
    this.session.installation.catalog.expire(sql);
    this.table = (await readTable(query, `${quote(schema)}.${quote(name)}`)) ?? this.table;
  }
}
