import type { Finding } from '../../engine/finding';
import { storedColumnsOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import type { Change } from '../rows/change';
import type { Failure } from './failure';
import { faultSpec, fieldOfColumn, schemaFinding } from './schema-findings';

/** Finds the value that made an index entry or a row too large. That depends on how well it compresses. */

interface Sized {
  readonly change: Change;
  readonly column: ColumnMetadata;
  readonly bytes: number;
}

/** Gives the longest value that the row writes in these columns, or in any. */
function longestOf(change: Change, names: readonly string[] | undefined): Sized[] {
  return storedColumnsOf(change.rules.metadata)
    .filter((column) => change.writes(column) && (names?.includes(column.databaseName) ?? true))
    .map((column) => {
      const cell = change.cell(column);
      return { change, column, bytes: typeof cell === 'string' ? Buffer.byteLength(cell) : 0 };
    })
    .sort((first, second) => second.bytes - first.bytes)
    .slice(0, 1);
}

/** No value of fewer bytes is too large for an index by itself. */
const HARMLESS_BYTES = 2000;

export async function traceSize(failure: Failure): Promise<Finding[]> {
  const { session, error, table, rows } = failure;
  if (rows.length === 0 || error.namesOtherTable(table)) return [];
  const indexed = await failure.ask((query) => error.indexedColumns(query, table));
  const sized = rows.flatMap((row) => longestOf(row.proposed ?? row, indexed));
  const suspects = sized.length === 1 ? sized : sized.filter(({ bytes }) => bytes > HARMLESS_BYTES);
  const [first] = suspects;
  const field =
    first && suspects.every(({ column }) => column === first.column)
      ? fieldOfColumn(first.change, first.column)
      : undefined;
  const rules = first?.change.rules ?? session.installation.rulesOf(failure.statement.metadata);
  return [schemaFinding(faultSpec('Size', undefined), rules, field, suspects.length === 1 ? first.change : undefined)];
}
