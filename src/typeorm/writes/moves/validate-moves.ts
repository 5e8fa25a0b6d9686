import type { Phase } from '../../../model/group';
import { NO_VALUES, storedDraft } from '../../drafts/draft';
import type { PlacedRule } from '../../entities/entity-rules';
import { primaryKeyOf } from '../../entities/fields';
import { acrossRuleOf, isSameRule, refuses } from '../../lookups/across/rule';
import type { AcrossRule } from '../../lookups/across/rule';
import { demandVisible } from '../../lookups/across/visibility';
import type { Move } from '../../lookups/kind';
import { Change } from '../../rows/change';
import { selectionOf } from '../../rows/read-stored';
import { StoredRow } from '../../rows/stored-row';
import { beginTracked } from '../send';
import { transactionLogOf } from '../transaction-log';
import { RowValidation } from '../validate-rows';
import type { Write } from '../write';
import { lockScopes } from './lock-scopes';
import type { Noted, TableMoves } from './move-log';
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
  const byId = new Map(stored.map((row) => [row.id.join('\0'), row]));
  return noted.map((row) => ({
    ...row,
    after: byId.get(row.id.join('\0')),
    isNew: !row.before && row.draft.operation === 'create',
  }));
}

const hasMoved = ({ watched }: AcrossRule, { before, after }: MovedRow): boolean =>
  before && after ? watched.some((name) => before.text(name) !== after.text(name)) : before !== after;

/** Gives the row as the engine sees it, with just this rule to run, or none if the row's groups leave it out. */
function changeOf(write: Write, rule: AcrossRule, { draft, before, after }: MovedRow, atCommit: boolean): Change {
  const { metadata, origin, path, given } = draft;
  const operation = after ? draft.operation : 'remove';
  const written = { metadata, operation, origin, path, given, extent: 'stored', values: NO_VALUES } as const;
  const isRule = (placed: PlacedRule): boolean =>
    placed.acrossRows.some((spec) => isSameRule(acrossRuleOf(write, placed, spec), rule));
  const phases: readonly Phase[] = atCommit ? ['commit'] : PHASES_OF[operation];
  // A row that has become another entity of its table left the scope as the one that it was.
  const forms = [after, before].flatMap((row) =>
    row ? phases.map((phase) => new Change(write, written, row, phase)) : [],
  );
  const change =
    forms.find(({ reachable }) => reachable.rules.some(isRule)) ?? forms.find(({ mayWarn }) => mayWarn) ?? forms[0];
  const earlier = before && !atCommit ? new Change(write, draft, before) : undefined;
  const reachable = { rules: change.reachable.rules.filter(isRule), dynamic: false };
  change.recheck = { reachable, isAwaited: isRule, before: earlier ?? change, written: earlier };
  return change;
}

/**
 * Adds what is wrong with the rows. The write must have read the tables.
 *
 * @param losers the tables that rows were removed from. At commit, any may be.
 */
export async function validateMoves(
  write: Write,
  validation: RowValidation,
  tables: readonly TableMoves[],
  losers: ReadonlySet<number> | 'at commit',
): Promise<void> {
  const atCommit = losers === 'at commit';
  const moved = new Map<AcrossRule, MovedRow[]>();
  for (const each of tables) {
    const rules = [...each.rules].filter(({ constraint }) => !constraint || constraint.deferrable);
    if (rules.length === 0 || each.rows.size === 0) continue;
    for (const rule of rules) if (refuses(write, rule)) demandVisible(write, rule);
    const moves = await readMoves(write, each);
    for (const rule of rules)
      moved.set(
        rule,
        moves.filter((move) => hasMoved(rule, move)),
      );
  }
  await lockScopes(write, moved);
  const mayHaveLost = (id: number): boolean => atCommit || losers.has(id);
  for (const [rule, moves] of moved) {
    if (moves.length === 0 || validation.isFull) continue;
    const changes = moves.map((move) => changeOf(write, rule, move, atCommit));
    const of = new Map(changes.map(({ stored }, at) => [stored, moves[at]]));
    await validation.validate({ session: write, changes, moves: { question: rule.question, of, mayHaveLost } });
  }
}

/** Ends a write that has a log. It throws for what is wrong, and hands the rows on to the commit. */
export async function settleMoves(write: Write): Promise<void> {
  const { tables, losers } = write.moves ?? {};
  if (!tables || !losers) return;
  write.moves = undefined;
  const validation = new RowValidation(write);
  await validateMoves(write, validation, [...tables.values()], losers);
  await validation.conclude();
  for (const { commitRules: rules, ...watched } of tables.values()) {
    if (rules.size === 0 || watched.rows.size === 0) continue;
    await beginTracked(write, watched.metadata);
    // The commit has no caller's list, and must not keep the caller's objects alive.
    for (const row of watched.rows.values()) row.draft = storedDraft(row.draft.metadata, row.draft.operation);
    transactionLogOf(write.runner).addMoves(write, { ...watched, rules });
  }
}
