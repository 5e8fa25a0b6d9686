import { PendingKey } from '../../database/candidates';
import type { Cell } from '../../database/candidates';
import type { RowTest, TestResult } from '../../database/refusal';
import type { Change } from '../rows/change';
import type { Failure } from './failure';

/** Finds the row that a constraint refused, which PostgreSQL does not name. Where it cannot tell, it names none. */

function cellOf(change: Change, name: string): Cell | undefined {
  const { metadata } = change.rules;
  const column = metadata.findColumnWithDatabaseName(name);
  if (!column) return undefined;
  if (change.draft.operation === 'create' || change.stored || change.writes(column)) return change.cell(column);
  if (column.isPrimary) return change.id?.[metadata.primaryColumns.indexOf(column)];
  return change.storedValue(column) === undefined ? undefined : change.cell(column);
}

function textOf(change: Change, name: string): string | null | undefined {
  const cell = cellOf(change, name);
  return cell instanceof PendingKey ? undefined : cell;
}

const only = <T>(items: readonly T[]): T | undefined => (items.length === 1 ? items[0] : undefined);

/** The row itself, where the statement wrote one and nothing else can have caused the error. */
export const soleRow = ({ rows, statement }: Failure): Change | undefined =>
  statement.deferred ? undefined : only(rows);

/** Of the rows whose key may be the one in the error, the one at fault. */
function offenderAmong(rows: readonly Change[], { kind, columns }: RowTest): Change | undefined {
  const known = rows.filter((row) => columns.every((name) => cellOf(row, name) !== undefined));
  const parentsOf = (row: Change): string =>
    columns
      .flatMap((name) => [cellOf(row, name)].filter((cell) => cell instanceof PendingKey))
      .map(({ token }) => token)
      .join();
  // Of two rows with one key, the later is the duplicate.
  const seen = new Set<string>();
  const repeated = kind === 'foreign' ? undefined : known.find((row) => seen.size === seen.add(parentsOf(row)).size);
  // A key with a parent that is inserted in the same save equals nothing that was stored.
  return repeated ?? known.find((row) => parentsOf(row) === '') ?? only(rows);
}

/** @param isSure no other condition can have caused the error */
export async function traceRow(failure: Failure, condition: RowTest, isSure = true): Promise<Change | undefined> {
  const { rows, error } = failure;
  const { kind, columns, expressions, predicate } = condition;
  if (rows.length === 0 || (isSure && soleRow(failure))) return rows[0];
  const isPlainKey = !predicate && !expressions;
  const isShown = (row: Change): boolean => {
    const key = columns.map((name) => textOf(row, name));
    return key.every((text) => typeof text === 'string') && error.showsKey(key);
  };
  const shown = isPlainKey ? only(rows.filter(isShown)) : undefined;
  if (shown) return shown;

  // PostgreSQL has its own spelling of a value, and only it can compute an expression.
  const texts = rows.map((row) => (name: string) => textOf(row, name));
  const { enforcement } = failure.session.database;
  const results = await failure.ask((query) => enforcement.test(query, failure.table, condition, texts));
  const where = (test: (result: TestResult) => boolean): Change[] =>
    results ? rows.filter((_, at) => test(results[at])) : [];
  if (kind === 'check')
    return where(({ fails }) => fails === true)[0] ?? only(where(({ fails }) => fails === undefined));
  return offenderAmong(
    where(({ applies = true, key }) => applies && error.showsKey(key)),
    condition,
  );
}

/** The row that has no value in the column. */
export function traceNull(failure: Failure, name: string): Change | undefined {
  // A trigger may have filled some of the nulls.
  const nulls = failure.rows.filter((row) => cellOf(row, name) === null);
  return soleRow(failure) ?? (failure.table.rewrites.insert ? only(nulls) : nulls[0]);
}
