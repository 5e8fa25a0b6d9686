import type { EntityMetadata } from 'typeorm';
import type { Conflict, RowLock } from '../../database/rows';
import { isKeyColumn } from '../../database/table';
import { newList, remember } from '../../model/remember';
import { readsColumns } from '../entities/entity-rules';
import { isComputed } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import type { StatementKind } from '../internals/builder';
import type { Batch, LockPlan } from '../lookups/kind';
import type { Change } from '../rows/change';
import { needsStored } from './needs-stored';
import type { Circumstances, Write } from './write';

/** Stored rows of one table that are read under a lock before they are validated. */
export interface Read {
  readonly changes: readonly Change[];
  readonly lock: RowLock;
}

/** All that is decided about one batch of a write, before anything is sent. */
export interface WritePlan {
  /** The stages that need a transaction. One is opened when the write first reaches such a stage without any. */
  readonly transaction: { readonly reads: boolean; readonly lookups: boolean; readonly statement: boolean };
  /** They are in the order in which the tables are locked. */
  readonly reads: readonly Read[];
  readonly locks: LockPlan;
  /** The tables whose written rows are validated at commit. */
  readonly tracked: ReadonlySet<string>;
}

/** How the rows of a batch reach the database. */
export type Shape =
  | { readonly kind: 'save' | StatementKind; readonly entities: Iterable<EntityMetadata> }
  | { readonly kind: 'upsert'; readonly entities: readonly [EntityMetadata]; readonly conflict: Conflict };

const lockIf = (removesOrSetsKey: boolean): RowLock => (removesOrSetsKey ? 'strong' : 'weak');

function readsOfSave(changes: readonly Change[]): Read[] {
  const existing = changes.filter(({ draft }) => draft.operation !== 'create');
  const byTable = new Map<string, Change[]>();
  for (const change of existing) {
    if (needsStored(change, existing.length === 1)) remember(byTable, change.table.path, newList).push(change);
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
  if (shape.kind === 'save') return readsOfSave(changes);
  if (shape.kind === 'insert') return [];
  if (shape.kind !== 'upsert')
    return needsStored(changes[0]) || mustFindRows(write, changes[0])
      ? [{ changes, lock: lockIf(shape.kind === 'delete') }]
      : [];
  if (!write.installation.declaresRules(shape.entities[0])) return [];
  // The database goes by the columns that an upsert overwrites, whether or not their values change.
  return [{ changes, lock: lockIf(shape.conflict.overwrite.some((name) => isKeyColumn(changes[0].table, name))) }];
}

function hasCommitRules(write: Write, metadata: EntityMetadata): boolean {
  if (metadata.isJunction || !write.tableOf(metadata).isLive) return false;
  return write.installation
    .familyRulesOf(metadata)
    .some((rules) => rules.reachableBy(write.requestFor(rules, 'commit')).rules.some(readsColumns));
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

/** The write must have read the tables. */
export function planWrite(write: Write, shape: Shape, changes: readonly Change[]): WritePlan {
  const reads = readsOf(write, shape, changes);
  const tracked = new Set<string>();
  if (shape.kind !== 'delete' && shape.kind !== 'soft-delete') {
    for (const metadata of shape.entities) if (hasCommitRules(write, metadata)) tracked.add(metadata.tablePath);
  }
  const locksRows = reads.length > 0 && write.installation.dialect.enforcement !== undefined;
  const mayUndo = locksRows && shape.kind === 'upsert' && shape.conflict.overwrite.length > 0;
  return {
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
}

export const batchOf = ({ write, plan, changes }: Planned): Batch => ({
  session: write,
  changes,
  locks: plan.locks,
  prepare: () => write.beginIf(plan.transaction.lookups),
});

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
