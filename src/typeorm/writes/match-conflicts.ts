import { columnsOf } from '../../database/key';
import type { Key } from '../../database/key';
import type { Conflict } from '../../database/rows';
import type { UniqueIndex } from '../../database/table';
import { fitSetsOf } from '../../database/unfit';
import { namesOf } from '../entities/fields';
import type { Change } from '../rows/change';
import { readByKey } from '../rows/read-stored';
import type { Sought } from '../rows/read-stored';
import type { StoredRow } from '../rows/stored-row';
import type { Planned } from './plan';
import type { Write } from './write';

/** Finds, before an upsert is sent, the stored row that each of its rows will meet. */

interface Match {
  readonly stored: readonly (StoredRow | undefined)[];
  /** The rows that repeat the conflict key of an earlier one. */
  readonly repeated: ReadonlySet<Change>;
  readonly index?: UniqueIndex;
  /** The rows whose conflict key only the statement will know. */
  readonly unknown: readonly Change[];
}

async function repeatedAmong(
  { database }: Write,
  key: Key,
  rows: readonly (Sought & { change: Change })[],
): Promise<Set<Change>> {
  const questions = database.enforcement.questions();
  for (const set of await fitSetsOf(database, key, rows)) questions.flagRepeated(set);
  const flagged: ReadonlySet<object> = await questions.run(database.connection.query);
  return new Set(rows.flatMap((row) => (flagged.has(row) ? row.change : [])));
}

export async function matchConflicts({ write, plan, changes }: Planned, conflict: Conflict): Promise<Match> {
  const [
    {
      table,
      draft: { metadata },
    },
  ] = changes;
  const found = write.database.dialect.conflictKeyOf(table, conflict, namesOf(metadata.primaryColumns));
  if (!found) return { stored: [], repeated: new Set(), unknown: changes };
  const { key, index } = found;
  const columns = columnsOf(key).map((name) => metadata.findColumnWithDatabaseName(name));
  const rows = changes.map((change) => ({
    change,
    cells: columns.map((column) => column && change.cell(column)),
    parameters: () => columns.map((column) => column && change.parameter(column)),
  }));
  await write.beginIf(plan.transaction.reads);
  // A version moves on only where another column changes.
  const also = changes[0].rules.hasVersionRules ? conflict.overwrite : undefined;
  const stored = plan.reads.length > 0 ? await readByKey(write, metadata, key, rows, plan.reads[0].lock, also) : [];
  // A trigger may give a row another key than the one that was looked for.
  const unknown = rows.flatMap(({ change, cells }, at) =>
    cells.includes(undefined) || (table.rewrites.insert && !stored[at]) ? change : [],
  );
  return { stored, repeated: index ? await repeatedAmong(write, key, rows) : new Set(), index, unknown };
}
