import type { Cell } from '../../../database/candidates';
import type { WrittenRows } from '../../../database/rows';
import type { Amendments } from '../../../database/statement';
import { storedDraft } from '../../drafts/draft';
import type { Statement } from '../../drafts/statement';
import { primaryKeyOf } from '../../entities/fields';
import { refuses } from '../../lookups/across/rule';
import type { Change } from '../../rows/change';
import type { Planned } from '../plan';
import type { Write } from '../write';
import { noteCascades } from './cascades';
import type { MoveLog } from './move-log';

/** What each statement of a watched write adds to its log. */

/** Two writers whose rows clash would each wait in the constraint for the other. So a scope has one writer at a time. */
async function orderWriters(write: Write, log: MoveLog): Promise<void> {
  const { database } = write;
  const [locks, changes] = [database.enforcement.keyLocks(), log.unordered];
  log.unordered = [];
  for (const { table } of log.tables.values()) {
    for (const { key, scope } of log.rulesOn(table).filter((rule) => rule.constraint && refuses(write, rule))) {
      const scopes = new Map<string, { cells: Cell[] }>();
      for (const change of changes.filter((each) => each.table.id === table.id)) {
        const columns = scope.map((name) => change.rules.metadata.findColumnWithDatabaseName(name));
        // The constraint also waits for a row that is leaving the scope.
        const old = scope.map((name) => change.stored?.text(name));
        for (const cells of [old, columns.map((column) => column && change.cell(column))])
          if (cells.every((cell) => typeof cell === 'string')) scopes.set(cells.join('\0'), { cells });
      }
      if (scopes.size > 0) locks.order({ key, candidates: [...scopes.values()], isPending: false });
    }
  }
  if (!locks.isEmpty) await locks.take(database.connection);
}

const setsKey = (change: Change): boolean =>
  change.draft.metadata.primaryColumns.some((column) => change.writes(column));

/** Gives the amendments with which the statement is to be sent. */
export async function beforeSending(
  { write, changes }: Planned,
  log: MoveLog,
  statement: Statement,
  amendments: Amendments,
): Promise<Amendments> {
  const { kind, metadata, isCallers } = statement;
  // TypeORM may send the statements of one batch side by side.
  if (log.latest?.changes !== changes) {
    log.note(changes);
    log.latest = { changes, ordering: orderWriters(write, log) };
  }
  await log.latest.ordering;
  if (!write.database.has(metadata.tablePath)) return amendments;
  if (kind === 'delete')
    return { ...amendments, restriction: await noteCascades(write, log, statement, amendments.restriction) };
  const givesKeys = kind === 'insert' || (kind === 'update' && isCallers && setsKey(changes[0]));
  if (!givesKeys || !log.tables.has(write.tableOf(metadata).id)) return amendments;
  return { ...amendments, returnsKey: primaryKeyOf(metadata), unbounded: undefined };
}

/** Notes the rows that have got a new key. */
export function afterSending(
  { write, changes }: Planned,
  log: MoveLog,
  statement: Statement,
  { ids }: WrittenRows,
): void {
  const { kind, metadata, isCallers, rows } = statement;
  const table = write.tableOf(metadata);
  if (!log.tables.has(table.id) || (kind !== 'insert' && !(isCallers && setsKey(changes[0])))) return;
  const mayDivert = kind === 'insert' && table.kind === 'parent' && table.rewrites.insert && !statement.conflict(false);
  if (mayDivert && (statement.isFromSelect || ids.length < rows.length)) {
    const error = statement.unsupported('rows that a trigger moves to another table', 'Use a partitioned table');
    if (log.rulesOn(table).some((rule) => refuses(write, rule))) throw error;
    write.tolerate(error, metadata);
  }
  const sent = isCallers ? changes.filter(({ dropped }) => !dropped) : [];
  // Where some rows were ignored, the others have no known place in the caller's list.
  const unplaced = kind === 'insert' ? storedDraft(metadata, 'create') : changes[0].draft;
  ids.forEach((id, at) => {
    const noted = log.add(table, id, sent.length === ids.length ? sent[at].draft : unplaced);
    if (!isCallers) log.inserted.set(rows[at], noted);
  });
}
