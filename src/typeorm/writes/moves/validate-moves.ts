import type { QueryRunner } from 'typeorm';
import { idKey } from '../../../database/key';
import type { Table } from '../../../database/table';
import type { Phase } from '../../../model/group';
import { remember } from '../../../model/remember';
import { NO_VALUES, storedDraft } from '../../drafts/draft';
import type { PlacedRule } from '../../entities/entity-rules';
import { primaryKeyOf } from '../../entities/fields';
import { isPlaceOf, refuses } from '../../lookups/across/rule';
import type { AcrossRule } from '../../lookups/across/rule';
import { demandVisible } from '../../lookups/across/visibility';
import { checkWhere } from '../../lookups/check-where';
import type { Move } from '../../lookups/kind';
import { Change } from '../../rows/change';
import { selectionOf } from '../../rows/read-stored';
import { StoredRow } from '../../rows/stored-row';
import { beginTracked } from '../send';
import { transactionLogOf } from '../transaction-log';
import { RowValidation } from '../validate-rows';
import type { Write } from '../write';
import { lockScopes } from './lock-scopes';
import { joinMoves } from './move-log';
import type { MoveLog, Noted, TableMoves, WatchedTable } from './move-log';
import { PHASES_OF } from './watch';

/** Runs the rules across rows on the rows that have moved, once all of them are written. */

interface MovedRow extends Move, Omit<Noted, 'id'> {
  readonly before: StoredRow | undefined;
  readonly after: StoredRow | undefined;
}

/** The rows are read again, so that it does not matter which statements, values or triggers made them what they are. */
async function readMoves(write: Write, { metadata, rows }: TableMoves): Promise<MovedRow[]> {
  const { enforcement, connection } = write.database;
  const selection = selectionOf(write, metadata);
  const noted = [...rows.values()].sort((a, b) => (a.draft.origin.index ?? -1) - (b.draft.origin.index ?? -1));
  const ids = { table: selection.table, columns: primaryKeyOf(metadata), ids: noted.map(({ id }) => id) };
  const stored = (await enforcement.across.read(connection.query, selection, ids)).map(
    (raw) => new StoredRow(write.installation.codec, metadata, raw),
  );
  const byId = new Map(stored.map((row) => [idKey(row.id), row]));
  return noted.map(({ id, before, draft }) => ({
    id,
    before,
    draft,
    after: byId.get(idKey(id)),
    isNew: !before && draft.operation === 'create',
  }));
}

const hasMoved = ({ watched }: AcrossRule, { before, after }: MovedRow): boolean =>
  before && after ? watched.some((name) => before.text(name) !== after.text(name)) : before !== after;

/** Gives the row as the engine sees it, with just this rule to run, or none if the row's groups leave it out. */
function changeOf(write: Write, rule: AcrossRule, { draft, before, after }: MovedRow, atCommit: boolean): Change {
  const { metadata, origin, path, given } = draft;
  const operation = after ? draft.operation : 'remove';
  const written = { metadata, operation, origin, path, given, extent: 'stored', values: NO_VALUES } as const;
  const isRule = (placed: PlacedRule): boolean => isPlaceOf(rule, placed);
  const phases: readonly Phase[] = atCommit ? ['commit'] : PHASES_OF[operation];
  let change: Change | undefined;
  // A row that has become another entity of its table left the scope as the one that it was.
  for (const row of [after, before]) {
    for (const phase of row ? phases : []) {
      if (change?.reachable.rules.some(isRule)) break;
      const form = new Change(write, written, row, phase);
      if (!change || form.reachable.rules.some(isRule) || (form.mayWarn && !change.mayWarn)) change = form;
    }
  }
  const chosen = change as Change;
  const earlier = before && !atCommit && rule.placed.seesStored ? new Change(write, draft, before) : undefined;
  const reachable = { rules: chosen.reachable.rules.filter(isRule), dynamic: false };
  chosen.recheck = { reachable, isAwaited: isRule, before: earlier ?? chosen, written: earlier };
  return chosen;
}

/** @param read keeps the rows of each table, by its id, for the next call */
async function movedUnder(
  write: Write,
  tables: readonly TableMoves[],
  read: Map<number, Promise<MovedRow[]>>,
): Promise<Map<AcrossRule, MovedRow[]>> {
  const moved = new Map<AcrossRule, MovedRow[]>();
  for (const each of tables) {
    const rules = [...each.rules].filter(({ constraint }) => !constraint || constraint.deferrable);
    if (rules.length === 0 || each.rows.size === 0) continue;
    const moves = await remember(read, each.table.id, () => readMoves(write, each));
    for (const rule of rules) {
      const own = moves.filter((move) => hasMoved(rule, move));
      moved.set(rule, own);
      if (!refuses(write, rule)) continue;
      demandVisible(write, rule, [...own, ...moves.filter(({ after }) => !after)]);
      await checkWhere(write, rule);
    }
  }
  return moved;
}

/**
 * Adds what is wrong with the rows. The write must have read the tables.
 *
 * @param losers the tables that rows were removed from. At commit, any may be that shows all its rows.
 * @param ahead the same rows with their Commit rules, where the commit comes next
 */
export async function validateMoves(
  write: Write,
  validation: RowValidation,
  tables: readonly TableMoves[],
  losers: ReadonlySet<number> | 'at commit',
  ahead: readonly TableMoves[] = [],
): Promise<void> {
  const [atCommit, read] = [losers === 'at commit', new Map<number, Promise<MovedRow[]>>()];
  const moved = await movedUnder(write, tables, read);
  await lockScopes(write, moved, () => movedUnder(write, ahead, read));
  // A row that a policy hides would pass for one that is gone.
  const mayHaveLost = ({ id, access }: Table): boolean =>
    losers === 'at commit' ? !access.isUnderPolicy || transactionLogOf(write.runner).losers.has(id) : losers.has(id);
  for (const [rule, moves] of moved) {
    if (moves.length === 0 || validation.isFull) continue;
    const changes = moves.map((move) => changeOf(write, rule, move, atCommit));
    const of = new Map(changes.map(({ stored }, at) => [stored, moves[at]]));
    await validation.validate({ session: write, changes, moves: { question: rule.question, of, mayHaveLost } });
  }
}

/** The logs of the writes that a call on this connection is made of. */
const parts = new WeakMap<QueryRunner, MoveLog[]>();

/** Runs work that makes several writes, which the rules across rows are to see as one. */
export async function asOneWrite(write: Write, work: () => Promise<void>): Promise<void> {
  const { runner } = write;
  if (parts.has(runner) || !write.installation.hasRulesAcrossRows) return work();
  const logs: MoveLog[] = [];
  parts.set(runner, logs);
  try {
    await work();
  } finally {
    parts.delete(runner);
  }
  if (logs.length === 0) return;
  const watched = logs.flatMap(({ tables }) => [...tables.values()]);
  const losers = new Set(logs.flatMap((log) => [...log.losers]));
  await write.readTables(watched.map(({ metadata }) => metadata));
  await write.unlessReported(watched[0].metadata, validateNow(write, watched, losers));
}

async function validateNow(write: Write, tables: readonly WatchedTable[], losers: ReadonlySet<number>): Promise<void> {
  const validation = new RowValidation(write);
  const ahead = tables.map((each) => ({ ...each, rules: each.commitRules }));
  const hasAhead = write.circumstances.standsAlone && ahead.some(({ rules }) => rules.size > 0);
  await validateMoves(write, validation, joinMoves(tables), losers, hasAhead ? joinMoves(ahead) : []);
  await validation.conclude();
}

/** Ends a write that has a log. It throws for what is wrong, and hands the rows on to the commit. */
export async function settleMoves(write: Write): Promise<void> {
  const log = write.moves;
  if (!log) return;
  const { tables, losers } = log;
  write.moves = undefined;
  if (parts.has(write.runner)) parts.get(write.runner)?.push(log);
  else await validateNow(write, [...tables.values()], losers);
  if (write.runner.isTransactionActive) for (const id of losers) transactionLogOf(write.runner).losers.add(id);
  for (const { commitRules: rules, ...watched } of tables.values()) {
    if (rules.size === 0 || watched.rows.size === 0) continue;
    await beginTracked(write, watched.metadata);
    // The commit has no caller's list, and must not keep the caller's objects alive.
    const rows = new Map<string, Noted>();
    for (const [key, { id, before, draft }] of watched.rows)
      rows.set(key, { id, before, draft: storedDraft(draft.metadata, draft.operation) });
    transactionLogOf(write.runner).addMoves(write, { ...watched, rules, rows });
  }
}
