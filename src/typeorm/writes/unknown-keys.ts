import type { EntityMetadata } from 'typeorm';
import { columnOf } from '../../database/key';
import type { Meeting } from '../../database/rows';
import type { Table } from '../../database/table';
import { namesOf, storedColumnsOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import type { Change } from '../rows/change';

/** The rows of an upsert whose conflict key only the statement will know. Their other values tell them apart. */
export class UnknownKeys {
  /** The columns for which each of these rows gives a value that the database prints as it is given. */
  readonly marks: readonly string[];
  private readonly table: Table;
  private readonly columns: readonly ColumnMetadata[];
  private readonly changes: readonly Change[];

  /** @param mayMark tells whether a column is needed, and can be trusted to reach the statement as it is given */
  constructor(table: Table, metadata: EntityMetadata, changes: readonly Change[], mayMark: (name: string) => boolean) {
    const isMark = (column: ColumnMetadata): boolean =>
      mayMark(column.databaseName) &&
      table.columns.get(column.databaseName)?.printsCanonically === true &&
      changes.every((change) => change.writes(column) && change.cell(column) !== undefined);
    this.table = table;
    this.changes = changes;
    this.columns = changes.length > 0 ? storedColumnsOf(metadata).filter(isMark) : [];
    this.marks = namesOf(this.columns);
  }

  private signatureOf(texts: readonly unknown[]): string {
    return JSON.stringify(
      texts.map(
        (text, at) => typeof text === 'string' && columnOf({ table: this.table }, this.marks[at]).canonical(text),
      ),
    );
  }

  /** Gives the stored id for each row that met one, and that can be told from the others. */
  pair(meetings: readonly Meeting[]): Map<Change, string[]> {
    const rows = new Map<string, Change | undefined>();
    for (const change of this.changes) {
      const signature = this.signatureOf(this.columns.map((column) => change.cell(column)));
      rows.set(signature, rows.has(signature) ? undefined : change);
    }
    const pairs = new Map<Change, string[]>();
    for (const [id, proposed] of meetings) {
      const change = rows.get(this.signatureOf(proposed));
      if (change) pairs.set(change, id);
    }
    return pairs;
  }
}
