import type { QueryResult } from 'typeorm';
import { columnOf, columnsOf, idKey } from '../../database/key';
import type { Key } from '../../database/key';
import type { KeyLocks } from '../../database/questions';
import type { Conflict, RowLocks } from '../../database/rows';
import type { Amendments } from '../../database/statement';
import { ConstraintViolationError } from '../../engine/errors';
import { extend } from '../../model/objects';
import { remember } from '../../model/remember';
import { withParts } from '../../model/spec';
import type { Spec } from '../../model/spec';
import type { Draft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import { namedInputs } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { isComputed, namesOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import type { Batch } from '../lookups/kind';
import { enforcedKeyOf } from '../lookups/kinds';
import { Change } from '../rows/change';
import { awaitsDatabase, isTouched } from '../rows/relevance';
import { isLeftToCheck } from './left-to-checks';
import { needsStored } from './needs-stored';
import { planWrite, treatsUpdatesAsCreates, upsertLockOf } from './plan';
import type { Planned, Way } from './plan';
import type { Sent } from './send';
import { explainFailure, locksOf, validateOrHold } from './send-first';
import type { Held } from './send-first';
import type { Write } from './write';

/**
 * An update or an upsert reads its stored rows to tell a duplicate from the row itself, a create from an update, and the
 * result of an increment. Where that matters only once something is wrong, the write is tried without the read.
 */

const NOT_ENFORCED = new Error('A lookup needs the stored rows.');

/** It runs no code of the user's, so nobody can tell whether it ran for another number of rows. */
function isBuiltIn({ rule }: PlacedRule): boolean {
  const isPure = ({ judge, options }: Spec): boolean =>
    ['test', 'lookup', 'each', 'composition'].includes(judge.type) && !options.when && !options.beforeListeners;
  return !rule.computed && withParts(rule.spec).every(isPure);
}

const builtIn = new WeakMap<PlacedRule, boolean>();
const isRepeatable = (placed: PlacedRule): boolean => remember(builtIn, placed, () => isBuiltIn(placed));

function isPlain({ table, reachable, session, rules, mayWarn }: Change): boolean {
  const { kind, isLive, rewrites } = table;
  const { precheck, reportOnly } = session.installation;
  return (
    precheck !== true &&
    // What an attempt finds may be wrong, and only a refusal leads to a second look.
    !(reportOnly || mayWarn) &&
    isLive &&
    kind === 'table' &&
    !rewrites.insert &&
    !rewrites.update &&
    !reachable.dynamic &&
    !rules.metadata.discriminatorColumn
  );
}

const hasSql = ({ draft }: Change): boolean => [...draft.values.values()].some((value) => value instanceof SqlValue);

const readsSql = ({ draft }: Change, placed: PlacedRule): boolean =>
  namedInputs(placed).some(({ columns }) =>
    namesOf(columns).some((name) => draft.values.get(name) instanceof SqlValue),
  );

/** What a write that is tried without its stored rows needs instead. */
export interface Attempt {
  readonly planned: Planned;
  readonly more?: Partial<Batch>;
  /** Adds the locks that order a batch by the rows that it will meet. */
  order?(locks: KeyLocks): void;
  /** The stored rows that a batch will meet. They are locked first, as every other batch does. */
  readonly rows?: RowLocks;
}

/** @param planned is an update whose plan has a read */
export function unreadUpdate(
  { write, changes, plan }: Planned,
  statement: Pick<Statement, 'kind' | 'metadata' | 'soleRowIn' | 'hasRepeatableCondition'>,
): Attempt | undefined {
  const [patch] = changes;
  if (statement.kind !== 'update' || plan.tracked.size > 0 || !isPlain(patch)) return undefined;
  const touched = patch.reachable.rules.filter((placed) => isTouched(patch, placed) || awaitsDatabase(patch, placed));
  const increments = hasSql(patch);
  const onSql = increments ? touched.filter((placed) => readsSql(patch, placed)) : [];
  const checked = onSql.filter((placed) => isLeftToCheck(patch, placed));
  if (!touched.every((placed) => (isRepeatable(placed) || checked.includes(placed)) && !awaitsDatabase(patch, placed)))
    return undefined;
  const isAlone = !write.database.connection.inTransaction;
  const { canReturn, isUnderPolicy } = patch.table.access;
  // In a transaction a refusal must be foreseen, which is possible only for one row. The result of an increment is
  // seen by a check, or else returned.
  const soleRow = statement.soleRowIn(patch.table);
  const replaces = isAlone && !increments ? undefined : soleRow;
  const seesResult = checked.length === onSql.length || (replaces && canReturn.update && !isUnderPolicy);
  if (increments ? !(isAlone && seesResult) : !(isAlone || replaces)) return undefined;
  if (increments && touched.some(({ rule }) => rule.database)) return undefined;
  const isExempt = (placed: PlacedRule): boolean =>
    increments
      ? checked.includes(placed) || (namedInputs(placed).length === 1 && !placed.seesStored)
      : (enforcedKeyOf(patch, placed)?.every((column) => isAlone || patch.writes(column)) ?? false);
  if (needsStored(patch, false, isExempt)) return undefined;
  // To explain a refusal, the condition runs again.
  if (!soleRow && !statement.hasRepeatableCondition) return undefined;
  const unread = planWrite(write, { kind: 'update', entities: [statement.metadata] }, changes, 'unread');
  return { planned: { write, plan: unread, changes: [new Change(write, patch.draft)] }, more: { replaces } };
}

/** A rule reads only what the upsert writes, or nothing of it, so a row that passes as a create passes as an update. */
function holdsForBoth({ reachable }: Change, { overwrite }: Conflict, key: Key): boolean {
  const isOverwritten = ({ databaseName }: ColumnMetadata): boolean => overwrite.includes(databaseName);
  const isGiven = (column: ColumnMetadata): boolean =>
    isOverwritten(column) || key.parts.some((part) => part.column === column.databaseName);
  return reachable.rules.every((placed) => {
    const columns = namedInputs(placed).flatMap((input) => input.columns);
    const isWhole = columns.every(isGiven) || !columns.some(isOverwritten);
    return isWhole && placed.inputs !== 'all' && isRepeatable(placed) && !columns.some(isComputed);
  });
}

/** A new row's rules skip a column that takes its default, but those of a stored row that is reset to it do not. */
const resetsToDefault = (change: Change, { overwrite }: Conflict): boolean =>
  change.reachable.rules.some((placed) =>
    namedInputs(placed).some(({ columns }) =>
      columns.some(
        (column) => overwrite.includes(column.databaseName) && !change.writes(column) && change.isFilledLater(column),
      ),
    ),
  );

/** Each row that the upsert meets gives up its unique values, so another row of the batch may take them. */
function replacesKeys({ reachable }: Change, { overwrite }: Conflict, key: Key): boolean {
  const given = [...overwrite, ...columnsOf(key)];
  const columns = reachable.rules
    .filter(({ ownKeys }) => ownKeys.length > 0)
    .flatMap(namedInputs)
    .flatMap((input) => input.columns);
  return namesOf(columns).every((name) => given.includes(name));
}

export function unreadUpsert(
  write: Write,
  { metadata, isConditional }: Pick<Statement, 'metadata' | 'isConditional'>,
  conflict: Conflict,
  drafts: readonly Draft[],
): Attempt | undefined {
  const changes = drafts.map((draft) => new Change(write, draft));
  const [{ table }] = changes;
  const primaryKey = namesOf(metadata.primaryColumns);
  const key = isPlain(changes[0]) ? write.database.dialect.conflictKeyOf(table, conflict, primaryKey)?.key : undefined;
  if (!key || key.predicate || !holdsForBoth(changes[0], conflict, key) || !treatsUpdatesAsCreates(write, metadata))
    return undefined;
  const plan = planWrite(write, { kind: 'upsert', entities: [metadata], conflict }, changes, 'unread');
  if (plan.tracked.size > 0 || changes.some((change) => hasSql(change) || resetsToDefault(change, conflict)))
    return undefined;
  const planned = { write, plan, changes };
  const isAlone = !write.database.connection.inTransaction;
  if (isAlone && changes.length === 1) return { planned };

  const names = columnsOf(key);
  const columns = names.map((name) => metadata.findColumnWithDatabaseName(name));
  const ids = changes.map((change) => columns.map((column) => column && change.cell(column)));
  const isFit = (id: unknown[]): id is string[] =>
    id.every((text, at) => typeof text === 'string' && columnOf(key, names[at]).fit(text) === 'fits');
  if (!ids.every(isFit)) return undefined;
  const replaces = { table, columns: names, ids };
  const lock = upsertLockOf(table, conflict);
  if (isAlone)
    return {
      planned,
      rows: conflict.overwrite.length > 0 ? { rows: replaces, primaryKey, lock } : undefined,
      order: (locks) => locks.order({ key, candidates: ids.map((cells) => ({ cells })), isPending: false }),
    };
  if (ids.length > 1 && (isConditional || !replacesKeys(changes[0], conflict, key))) return undefined;
  // A repeated key would abort the caller's transaction.
  const spellings = new Set(ids.map((id) => idKey(id.map((text, at) => columnOf(key, names[at]).canonical(text)))));
  if (spellings.size < ids.length || (ids.length > 1 && !names.every((name) => columnOf(key, name).printsCanonically)))
    return undefined;
  return {
    planned,
    more: {
      replaces,
      lockRows: (questions) => void (ids.length > 1 && questions.alsoLock(replaces, primaryKey, lock)),
    },
  };
}

/**
 * Makes the attempt, and else the write that reads its rows.
 *
 * @param sendValidated sends the statement, and runs the rules that wait for it
 * @param readFirst makes the whole write in that way
 */
export async function tryUnread(
  { planned, more, order, rows }: Attempt,
  statement: Statement,
  sendValidated: (planned: Planned, amendments: Amendments) => Promise<Sent>,
  readFirst: (way: Way) => Promise<QueryResult>,
): Promise<QueryResult> {
  const { write } = planned;
  const { connection, enforcement } = write.database;
  const isAlone = !connection.inTransaction;
  let held: Held | undefined;
  let hasLocked = false;
  const mayHold = (isEnforced: boolean): boolean => {
    if (!isEnforced) throw NOT_ENFORCED;
    hasLocked = true;
    return isAlone;
  };
  try {
    const prepare = (): Promise<void> | undefined => (isAlone ? Promise.reject(NOT_ENFORCED) : undefined);
    held = await validateOrHold(planned, mayHold, extend(more ?? {}, { prepare }));
  } catch (error) {
    if (error !== NOT_ENFORCED && !(error instanceof ConstraintViolationError)) throw error;
    return readFirst('look first');
  }
  if (!isAlone) {
    const questions = enforcement.questions();
    if (!hasLocked) more?.lockRows?.(questions);
    await questions.run(connection.query);
    return (await sendValidated(planned, {})).result;
  }
  const locks = held?.locks ?? (order && enforcement.keyLocks(false));
  if (locks) order?.(locks);
  try {
    return (
      await write.transact(() =>
        sendValidated(extend(planned, { isTentative: true }), locksOf(write, statement, locks, rows)),
      )
    ).result;
  } catch (error) {
    throw error instanceof ConstraintViolationError
      ? error
      : await explainFailure(write, error, () => readFirst('explain'));
  }
}
