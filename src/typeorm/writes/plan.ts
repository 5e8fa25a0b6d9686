import type { EntityMetadata } from 'typeorm';
import type { Questions } from '../../database/questions';
import type { Conflict, RowLock } from '../../database/rows';
import { isKeyColumn } from '../../database/table';
import type { Table } from '../../database/table';
import { newList, remember } from '../../model/remember';
import { readsColumns } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { isComputed, primaryKeyOf } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import type { StatementKind } from '../internals/builder';
import type { Batch, LockPlan } from '../lookups/kind';
import { enforcedKeyOf } from '../lookups/kinds';
import type { Change } from '../rows/change';
import { isKnown, needsStored } from './needs-stored';
import type { Circumstances, Write } from './write';

/** Stored rows of one table that are read under a lock before they are validated. */
export interface Read {
  readonly changes: readonly Change[];
  readonly lock: RowLock;
}

/**
 * - `look first` locks, reads, asks and validates, and then sends.
 * - `send first` leaves out the lookups that the database enforces, and makes them only if it refuses the write.
 * - `unread` tries an update or an upsert without its stored rows. If anything is wrong, it gives way to `look first`.
 * - `explain` looks for what is wrong with a write that has been refused, and sends nothing.
 */
export type Way = 'look first' | 'send first' | 'unread' | 'explain';

/** All that is decided about one batch of a write, before anything is sent. */
export interface WritePlan {
  readonly way: Way;
  /** The stages that need a transaction. One is opened when the write first reaches such a stage without any. */
  readonly transaction: { readonly reads: boolean; readonly lookups: boolean; readonly statement: boolean };
  /** They are in the order in which the tables are locked. */
  readonly reads: readonly Read[];
  /** These are not read, but locked beside the lookups, so that opposite batches do not deadlock. */
  readonly ordered: readonly Read[];
  readonly locks: LockPlan;
  /** The tables whose written rows are validated at commit. */
  readonly tracked: ReadonlySet<string>;
}

/** How the rows of a batch reach the database. */
export type Shape =
  | { readonly kind: StatementKind; readonly entities: Iterable<EntityMetadata> }
  /** `followsListeners`: they have sent statements in the save's transaction. */
  | { readonly kind: 'save'; readonly entities: Iterable<EntityMetadata>; readonly followsListeners: boolean }
  | { readonly kind: 'upsert'; readonly entities: readonly [EntityMetadata]; readonly conflict: Conflict };

const lockIf = (removesOrSetsKey: boolean): RowLock => (removesOrSetsKey ? 'strong' : 'weak');

/** The database goes by the columns that an upsert overwrites, whether or not their values change. */
export const upsertLockOf = (table: Table, { overwrite }: Conflict): RowLock =>
  lockIf(overwrite.some((name) => isKeyColumn(table, name)));

/** What TypeORM has read will do for a key that an index enforces. */
const hasKnownKey = (change: Change, placed: PlacedRule): boolean =>
  enforcedKeyOf(change, placed)?.every((column) => column.isDiscriminator || isKnown(change, column)) ?? false;

const isOnlyOrdered = ({ changes }: Read): boolean =>
  changes.every((change) => change.id && !needsStored(change, false, (placed) => hasKnownKey(change, placed)));

function readsOfSave({ moves }: Write, changes: readonly Change[]): Read[] {
  const existing = changes.filter(({ draft }) => draft.operation !== 'create');
  const byTable = new Map<string, Change[]>();
  for (const change of existing) {
    if (needsStored(change, existing.length === 1) || moves?.concerns(change))
      remember(byTable, change.table.path, newList).push(change);
  }
  return [...byTable.keys()].sort().map((path) => {
    const group = byTable.get(path) as Change[];
    const removes = group.some(({ draft }) => draft.operation === 'remove' && !draft.soft);
    const setsKeys = group.every(({ draft, table }) =>
      [...draft.values.keys()].some((name) => isKeyColumn(table, name)),
    );
    return { changes: group, lock: lockIf(removes || setsKeys) };
  });
}

/** Without keys from the statement, rows that may have to be validated afterwards are found before it. */
function mustFindRows({ installation }: Write, patch: Change): boolean {
  if (installation.dialect.enforcement || !installation.declaresRules(patch.draft.metadata)) return false;
  return (
    [...patch.draft.values.values()].some((value) => value instanceof SqlValue) ||
    patch.draft.metadata.columns.some(isComputed)
  );
}

function readsOf(write: Write, shape: Shape, changes: readonly Change[]): Read[] {
  if (shape.kind === 'save') return readsOfSave(write, changes);
  if (shape.kind === 'insert') return [];
  if (shape.kind !== 'upsert')
    return needsStored(changes[0]) || write.moves?.concerns(changes[0]) || mustFindRows(write, changes[0])
      ? [{ changes, lock: lockIf(shape.kind === 'delete') }]
      : [];
  if (!write.installation.declaresRules(shape.entities[0])) return [];
  return [{ changes, lock: upsertLockOf(changes[0].table, shape.conflict) }];
}

/** A rule across rows keeps a log of its own. */
export const runsOnEachRow = (placed: PlacedRule): boolean => readsColumns(placed) && placed.acrossRows.length === 0;

function hasCommitRules(write: Write, metadata: EntityMetadata): boolean {
  if (metadata.isJunction || !write.tableOf(metadata).isLive) return false;
  return write.installation
    .familyRulesOf(metadata)
    .some((rules) => write.rulesFor(rules, 'commit').some(runsOnEachRow));
}

export function planLocks({ standsAlone, refusesTransaction, inChunks }: Circumstances): LockPlan {
  return {
    canProtect: !(refusesTransaction && standsAlone),
    ordersKeys: standsAlone && !refusesTransaction,
    wholeTables: inChunks,
  };
}

/** A refused chunk must take the earlier ones with it. TypeORM's own transaction does that, where it begins one. */
export function planChunks({
  standsAlone,
  refusesTransaction,
  inChunks,
}: Circumstances): 'savepoint' | 'transaction' | undefined {
  if (!inChunks) return undefined;
  return standsAlone ? (refusesTransaction ? 'transaction' : undefined) : 'savepoint';
}

/** After a refusal the lookups need a connection that works, and must find the database as it was. */
function maySendFirst(write: Write, shape: Shape, changes: readonly Change[], opensTransaction: boolean): boolean {
  const { standsAlone, refusesTransaction, inChunks } = write.circumstances;
  if (!standsAlone || inChunks || write.moves || !write.installation.dialect.enforcement) return false;
  if (shape.kind !== 'save') return !opensTransaction;
  // Without TypeORM's transaction, an earlier statement of the save would stay.
  return (
    !shape.followsListeners &&
    (!refusesTransaction ||
      (changes.length === 1 && !changes[0].draft.relations && !changes[0].draft.metadata.treeType && !opensTransaction))
  );
}

/** @param way is chosen here, unless it is `unread` or `explain`. The write must have read the tables. */
export function planWrite(write: Write, shape: Shape, changes: readonly Change[], way?: Way): WritePlan {
  const wanted = way === 'unread' ? [] : readsOf(write, shape, changes);
  const onlyOrders = shape.kind === 'save' && !write.moves && wanted.every(isOnlyOrdered);
  const [reads, ordered] = onlyOrders ? [[], changes.length > 1 ? wanted : []] : [wanted, []];
  const tracked = new Set<string>();
  if (shape.kind !== 'delete' && shape.kind !== 'soft-delete') {
    for (const metadata of shape.entities) if (hasCommitRules(write, metadata)) tracked.add(metadata.tablePath);
  }
  const locksRows = reads.length > 0 && write.installation.dialect.enforcement !== undefined;
  const mayUndo = locksRows && shape.kind === 'upsert' && shape.conflict.overwrite.length > 0;
  return {
    way: way ?? (maySendFirst(write, shape, changes, reads.length + tracked.size > 0) ? 'send first' : 'look first'),
    ordered,
    transaction: { reads: locksRows, lookups: !write.circumstances.refusesTransaction, statement: mayUndo },
    reads,
    locks: planLocks(write.circumstances),
    tracked,
  };
}

/** Rows that have been validated by a plan, and are about to be sent. */
export interface Planned {
  readonly write: Write;
  readonly plan: WritePlan;
  /** They serve to trace a database error to its row. */
  readonly changes: readonly Change[];
  /** A refusal is thrown as it is, for the caller to explain. */
  readonly isTentative?: boolean;
}

export const batchOf = ({ write, plan, changes }: Planned): Batch => ({
  session: write,
  changes,
  locks: plan.locks,
  prepare: () => write.beginIf(plan.transaction.lookups),
  lockRows: (questions) => lockOrdered(plan, questions),
});

export function lockOrdered({ ordered }: WritePlan, questions: Questions): void {
  for (const { changes, lock } of ordered) {
    const [{ table, draft }] = changes;
    const columns = primaryKeyOf(draft.metadata);
    questions.alsoLock({ table, columns, ids: changes.map(({ id }) => id as string[]) }, columns, lock);
  }
}

/** A row meets the same rules whether it is created or updated, and none of them reads what was stored before. */
export function treatsUpdatesAsCreates(write: Write, metadata: EntityMetadata): boolean {
  return write.installation.familyRulesOf(metadata).every((rules) => {
    const [create, update] = (['create', 'update'] as const).map((phase) =>
      rules.reachableBy(write.requestFor(rules, phase)),
    );
    const isSame =
      create.rules.length === update.rules.length && create.rules.every((placed) => update.rules.includes(placed));
    return isSame && !update.rules.some(({ seesStored }) => seesStored);
  });
}
