import type { EntityMetadata } from 'typeorm';
import type { ForeignKey, Table } from '../../../database/table';
import type { Phase } from '../../../model/group';
import { newList, remember } from '../../../model/remember';
import { storedDraft } from '../../drafts/draft';
import type { Draft } from '../../drafts/draft';
import { rootOf } from '../../entities/fields';
import { measureOf } from '../../lookups/across/measures';
import { acrossRuleOf, refuses } from '../../lookups/across/rule';
import type { AcrossRule } from '../../lookups/across/rule';
import { transactionLogOf } from '../transaction-log';
import type { Write } from '../write';
import { MoveLog, touches } from './move-log';
import type { Route } from './move-log';

/** Decides, before anything is sent, which rules across rows a write could break. Without any, it gets no log. */

/** A remove takes a row out of its scope, as an update can, so it also meets the rules of an update. */
export const PHASES_OF: Readonly<Record<Draft['operation'], readonly Phase[]>> = {
  create: ['create'],
  update: ['update'],
  remove: ['remove', 'update'],
};

function rulesIn(write: Write, metadata: EntityMetadata, phases: readonly Phase[]): Set<AcrossRule> {
  const family = write.installation
    .familyRulesOf(rootOf(metadata))
    .filter(({ hasRulesAcrossRows }) => hasRulesAcrossRows);
  if (family.length === 0 || !write.tableOf(metadata).isLive) return new Set();
  const reached = family.flatMap((rules) => phases.flatMap((phase) => write.rulesFor(rules, phase)));
  return new Set(reached.flatMap((placed) => placed.acrossRows.map((spec) => acrossRuleOf(write, placed, spec))));
}

/** A write that can only mend a count is noted where it may make up for another: in one transaction, or in one `save`. */
function watchRows(
  write: Write,
  metadata: EntityMetadata,
  operation: Draft['operation'],
  drafts?: readonly Draft[],
): void {
  for (const atCommit of [false, true]) {
    for (const rule of rulesIn(write, metadata, atCommit ? ['commit'] : PHASES_OF[operation])) {
      const mayMakeUp = rule.question.type === 'count' && (atCommit || write.circumstances.inChunks);
      const matters = mayMakeUp || measureOf(rule).canBreak(rule, operation);
      if (matters && (!drafts || drafts.some((draft) => touches(rule, draft))))
        (write.moves ??= new MoveLog()).watch(rule, atCommit);
    }
  }
}

const actingKeysOf = ({ constraints }: Table): ForeignKey[] =>
  constraints.filter((each): each is ForeignKey => (each as ForeignKey).onDelete != null);

/** Gives the foreign keys by which a delete from the table with this id reaches the other one, at any depth. */
async function routesBetween({ database }: Write, id: number, target: Table): Promise<Route[]> {
  const upward: Route[] = [];
  const reached = new Map([[target.id, target]]);
  for (const table of reached.values()) {
    // Only a row that is itself deleted passes a delete on.
    const keys = actingKeysOf(table).filter(
      ({ on, onDelete }) => on === 'table' && (table === target || onDelete === 'remove'),
    );
    await database.load(keys.map(({ referencedPath: path }) => ({ path, columns: [] })));
    for (const key of keys) {
      upward.push({ key, table });
      if (!reached.has(key.referencedId)) reached.set(key.referencedId, database.table(key.referencedPath));
    }
  }
  const losers = new Set([id]);
  const routes: Route[] = [];
  for (const loser of losers) {
    for (const route of upward.filter(({ key }) => key.referencedId === loser)) {
      routes.push(route);
      if (route.key.onDelete === 'remove') losers.add(route.table.id);
    }
  }
  return routes;
}

/** The database deletes or changes the rows that refer to a deleted one, and TypeORM does not hear of that. */
async function watchCascades(write: Write, { id }: Table): Promise<void> {
  const { installation } = write;
  const roots = new Set(
    installation.dataSource.entityMetadatas.filter((each) => installation.rulesOf(each).hasRulesAcrossRows).map(rootOf),
  );
  await write.readTables(roots);
  for (const metadata of roots) {
    const table = write.tableOf(metadata);
    const routes = await routesBetween(write, id, table);
    for (const { key } of routes.filter((route) => route.table === table)) {
      const values = new Map(key.columns.map((name) => [name, null]));
      if (key.onDelete === 'remove') watchRows(write, metadata, 'remove');
      else watchRows(write, metadata, 'update', [{ ...storedDraft(metadata, 'update'), values }]);
    }
    if (routes.length === 0 || !write.moves?.tables.has(table.id)) continue;
    for (const route of routes) write.moves.routes.set(`${route.table.id} ${route.key.name}`, route);
    // The parent of a scope may go by a route of its own, as the teams of a deleted tenant do.
    await write.database.load(table.foreignKeys.map(({ referencedPath: path }) => ({ path, columns: [] })));
    for (const parent of table.foreignKeys.map(({ referencedPath }) => write.database.table(referencedPath))) {
      const others = routes.some((route) => route.table.id === parent.id) ? [] : await routesBetween(write, id, parent);
      if (others.some((route) => route.table === parent && route.key.onDelete === 'remove'))
        write.moves.losers.add(parent.id);
    }
  }
}

/** Gives the write a log if it needs one. It must have read the tables of the drafts. */
export async function watchDrafts(write: Write, drafts: readonly Draft[]): Promise<void> {
  const byEntity = new Map<EntityMetadata, Map<Draft['operation'], Draft[]>>();
  for (const draft of drafts)
    remember(
      remember(byEntity, draft.metadata, () => new Map()),
      draft.operation,
      newList,
    ).push(draft);
  const losers: number[] = [];
  for (const [metadata, byOperation] of byEntity) {
    for (const [operation, group] of byOperation) watchRows(write, metadata, operation, group);
    const [table, removed] = [write.tableOf(metadata), byOperation.get('remove') ?? []];
    if (removed.length > 0) losers.push(table.id);
    const cascades = actingKeysOf(table).some(({ referencedId }) => referencedId === table.id);
    if (cascades && removed.some(({ soft }) => !soft)) await watchCascades(write, table);
  }
  for (const id of losers) {
    write.moves?.losers.add(id);
    if (write.runner.isTransactionActive) transactionLogOf(write.runner).losers.add(id);
  }
}

/** It is for an insert, whose rows only the database may know, and which may turn into updates. */
export function watchInsert(write: Write, metadata: EntityMetadata, mayUpdate: boolean): void {
  watchRows(write, metadata, 'create');
  if (mayUpdate) watchRows(write, metadata, 'update');
}

/** A many-to-many relation writes its table without the entity that may be mapped to it, and so without that one's rules. */
export async function demandNoRules(
  write: Write,
  junction: EntityMetadata,
  operation: Draft['operation'],
): Promise<void> {
  const { installation } = write;
  for (const metadata of installation.dataSource.entityMetadatas) {
    if (metadata.tablePath !== junction.tablePath || !installation.rulesOf(metadata).hasRulesAcrossRows) continue;
    await write.readTables([metadata]);
    for (const rule of rulesIn(write, metadata, [...PHASES_OF[operation], 'commit'])) {
      if (rule.constraint || !refuses(write, rule) || !measureOf(rule).canBreak(rule, operation)) continue;
      throw rule.resolver.mistake(
        'UNSUPPORTED_WRITE',
        `cannot hold when a many-to-many relation writes to "${metadata.tablePath}". Write these rows through ${metadata.name}.`,
      );
    }
  }
}
