import type { Candidate, Cell } from '../../postgres/candidates';
import { columnsOf } from '../../postgres/key';
import type { Key } from '../../postgres/key';
import { LookupQuery } from '../../postgres/lookup-query';
import { isKeyColumn, sameColumns } from '../../postgres/table';
import type { Table, UniqueIndex } from '../../postgres/table';
import type { Conflict } from '../adapter/statement';
import type { ColumnMetadata } from '../entities/fields';
import { fitSetsOf } from '../lookups/unfit';
import type { Change } from '../rows/change';
import { lockSql, readByKey, readPortably } from '../rows/read-stored';
import type { StoredRow } from '../rows/stored-row';
import type { Write } from './write';

/** Finds, before an upsert is sent, the stored row that each of its rows will meet. */

/** The index that PostgreSQL will infer. Nothing where that would take comparing predicates. */
function arbiterOf(table: Table, { target, partial }: Conflict): UniqueIndex | undefined {
  const indexes = table.uniqueIndexes.filter(({ name, parts, columns, valid }) =>
    typeof target === 'string'
      ? name === target
      : valid && parts?.every((part) => !part.lower) && sameColumns(columns, target),
  );
  return (
    indexes.find(({ predicate }) => predicate === null) ?? (partial && indexes.length === 1 ? indexes[0] : undefined)
  );
}

/** PostgreSQL goes by the columns that an upsert overwrites, whether or not their values change. */
export const upsertLock = (table: Table, { overwrite }: Conflict): string =>
  lockSql(overwrite.some((name) => isKeyColumn(table, name)));

/** The rows that repeat the conflict key of an earlier one. */
async function repeatedAmong(
  write: Write,
  key: Key,
  rows: readonly { cells: (Cell | undefined)[]; change: Change }[],
): Promise<Set<Change>> {
  const query = new LookupQuery<Candidate & { change: Change }>();
  for (const set of await fitSetsOf(write, key, rows)) query.flagRepeated(set);
  return new Set([...(await query.run(write.query))].map(({ change }) => change));
}

interface Match {
  readonly stored: readonly (StoredRow | undefined)[];
  readonly repeated: ReadonlySet<Change>;
  readonly index?: UniqueIndex;
  /** The rows whose conflict key only the statement will know. */
  readonly unknown: readonly Change[];
}

export async function matchConflicts(
  write: Write,
  proposed: readonly Change[],
  conflict: Conflict,
  readsStored: boolean,
): Promise<Match> {
  const [{ table, draft }] = proposed;
  const { metadata } = draft;
  const columnsNamed = (names: readonly string[]): (ColumnMetadata | undefined)[] =>
    names.map((name) => metadata.findColumnWithDatabaseName(name));
  if (!table) {
    const named =
      typeof conflict.target === 'string' ? [] : columnsNamed(conflict.target).flatMap((column) => column ?? []);
    const columns = named.length > 0 ? named : metadata.primaryColumns;
    const stored = [];
    for (const change of readsStored ? proposed : []) {
      stored.push(
        await readPortably(
          write,
          metadata,
          columns,
          columns.map((column) => change.parameter(column)),
        ),
      );
    }
    return { stored, repeated: new Set(), unknown: [] };
  }
  const index = arbiterOf(table, conflict);
  if (!index?.parts) return { stored: [], repeated: new Set(), unknown: proposed };
  const key: Key = {
    table,
    parts: index.parts,
    where: [],
    predicate: index.predicate ?? undefined,
    nullsEqual: index.nullsEqual,
  };
  const columns = columnsNamed(columnsOf(key));
  const rows = proposed.map((change) => ({ change, cells: columns.map((column) => column && change.cell(column)) }));
  if (readsStored) await write.openTransaction();
  const stored = readsStored
    ? await readByKey(
        write,
        metadata,
        key,
        rows.map(({ cells }) => cells),
        upsertLock(table, conflict),
      )
    : [];
  const unknown = rows.flatMap(({ change, cells }) => (cells.includes(undefined) ? change : []));
  return { stored, repeated: await repeatedAmong(write, key, rows), index, unknown };
}
