import { questionOf } from '../../constraints/database';
import { remember } from '../../model/remember';
import { groupCandidates } from '../../postgres/candidates';
import type { Candidate } from '../../postgres/candidates';
import { createIndexSql } from '../../postgres/key';
import { Locks } from '../../postgres/locks';
import type { LookupQuery } from '../../postgres/lookup-query';
import { Parameters } from '../../postgres/sql';
import { isInTransaction } from '../adapter/connection';
import type { Change } from '../rows/change';
import { namesOf, ownFieldOf } from '../entities/fields';
import { concerns } from '../rows/relevance';
import type { Session } from '../session';
import { askForRow } from './unique-asks';
import type { UniqueAsk } from './unique-asks';
import { uniqueRuleOf } from './unique-rule';
import type { UniqueRule } from './unique-rule';
import { unfitAmong } from './unfit';
import { Write } from '../writes/write';

function byRule(asks: readonly UniqueAsk[]): Map<UniqueRule, UniqueAsk[]> {
  const groups = new Map<UniqueRule, UniqueAsk[]>();
  for (const ask of asks) remember(groups, ask.unique, () => []).push(ask);
  return groups;
}

const comparableAmong = (asks: readonly UniqueAsk[]): UniqueAsk[] => asks.filter((ask) => ask.comparable);

/** Takes the locks that guard keys with no index, or says why they would not. */
export async function takeGuardLocks(session: Session, locks: Locks, unique: UniqueRule): Promise<void> {
  const refuse = (reason: string): Error => {
    session.installation.catalog.forget();
    return unique.resolver.mistake(
      'MISSING_INDEX',
      `has no unique index, and locks cannot stand in for one ${reason}. Create it: ${createIndexSql(unique.key)}`,
    );
  };
  if (
    !isInTransaction(session.runner) ||
    (session instanceof Write && session.refusesTransaction && session.standsAlone)
  ) {
    throw refuse('outside a transaction');
  }
  const parameters = new Parameters();
  const sql = `SELECT current_setting('transaction_isolation') AS isolation, count(*) FROM (${locks.sql(parameters)}) taken`;
  const [{ isolation }] = await session.query(sql, parameters.values);
  if (!String(isolation).startsWith('read ')) throw refuse(`under ${String(isolation).toUpperCase()}`);
}

/** Answers the `IsUnique` lookups of one batch, step after step. */
export class UniqueLookups {
  private readonly session: Session;
  private readonly changes: readonly Change[];
  /** What earlier steps asked. Those rows are not stored yet, so later ones are compared with them here. */
  private readonly asked = new Map<UniqueRule, UniqueAsk[]>();
  private readonly locked = new Map<UniqueRule, Set<Change | undefined>>();
  private hasLocked = false;

  constructor(session: Session, changes: readonly Change[]) {
    this.session = session;
    this.changes = changes;
  }

  /** Whether the lookup is sent, as opposed to left to an index. */
  static needsQuery({ unique, change }: UniqueAsk): boolean {
    return !change || (unique.queries && !(change.ignoresDuplicates && unique.index));
  }

  private async dropUnfit(asks: readonly UniqueAsk[]): Promise<void> {
    for (const [{ key, columns, metadata }, group] of byRule(asks)) {
      const unfit = await unfitAmong(
        this.session,
        key.table,
        namesOf(columns),
        comparableAmong(group),
        (ask) => ask.cells,
      );
      for (const ask of unfit) ask.comparable = false;
      const ids = group.flatMap((ask) =>
        ask.change && ask.ids.length === 1 && !ask.unique.question.except ? [] : ask.ids,
      );
      const unfitIds = new Set(
        await unfitAmong(this.session, key.table, namesOf(metadata.primaryColumns), ids, (id) => id),
      );
      if (unfitIds.size > 0) for (const ask of group) ask.ids = ask.ids.filter((id) => !unfitIds.has(id));
    }
  }

  /** What later steps will ask. Its locks are taken with the first ones, so that all are taken in one order. */
  private anticipate(isWanted: (unique: UniqueRule, change: Change) => boolean): UniqueAsk[] {
    const asks: UniqueAsk[] = [];
    for (const change of this.changes) {
      for (const placed of change.reach.rules) {
        for (const spec of placed.uniques) {
          const question = questionOf(spec);
          if (question?.type !== 'unique' || typeof question.scope === 'function') continue;
          const unique = uniqueRuleOf(this.session, placed, spec);
          if (isWanted(unique, change) && concerns(change, placed)) asks.push(askForRow(unique, change));
        }
      }
    }
    return asks;
  }

  private async lock(write: Write, asks: readonly UniqueAsk[], query: LookupQuery<Candidate>): Promise<void> {
    const ordersIndexed =
      write.standsAlone && !write.refusesTransaction && (write.inBatches || this.changes.length > 1);
    const claim = (unique: UniqueRule, change: Change | undefined): boolean => {
      if (!change || !unique.queries || (unique.index && !ordersIndexed)) return false;
      const locked = remember(this.locked, unique, () => new Set());
      return !locked.has(change) && Boolean(locked.add(change));
    };
    const wanted = asks.filter(({ unique, change }) => claim(unique, change));
    const later = this.hasLocked ? [] : this.anticipate(claim);
    this.hasLocked = true;
    await this.dropUnfit(later.filter(({ unique }) => !unique.index));

    const locks = new Locks();
    let guarded: UniqueRule | undefined;
    for (const [unique, group] of byRule([...wanted, ...later])) {
      const { key, index } = unique;
      for (const set of groupCandidates(key, comparableAmong(group)).filter((each) => !each.isPending)) {
        if (!index) guarded = unique;
        if (write.inBatches) locks[index ? 'orderAll' : 'guardAll'](key.table);
        else if (index) for (const candidate of set.candidates) locks.order(key.table, candidate, key.parts.length);
        else locks.guard(set);
      }
    }
    if (guarded) await takeGuardLocks(write, locks, guarded);
    else if (!locks.isEmpty) query.take(locks);
  }

  /** The stored rows that will not hold their value of the key once the batch is written. */
  private vacated({ key, columns, metadata }: UniqueRule): string[][] {
    const deleted = metadata.deleteDateColumn?.databaseName;
    const leavesWhenDeleted = key.where.some(({ column }) => column === deleted);
    const field = { ...ownFieldOf(metadata, '', ''), kind: 'column', columns } as const;
    return this.changes.flatMap((change) => {
      const { operation, soft, extent } = change.draft;
      if (operation === 'create' || change.table !== key.table) return [];
      const leaves = operation === 'remove' ? !soft || leavesWhenDeleted : extent !== 'stored' && change.changes(field);
      const id = leaves ? change.id : undefined;
      return id ? [id] : [];
    });
  }

  /** Takes the locks that must come first, and adds the lookups to the query. An ask that it flags is a duplicate. */
  async prepare(asks: readonly UniqueAsk[], query: LookupQuery<Candidate>): Promise<void> {
    await this.dropUnfit(asks);
    if (this.session instanceof Write) await this.lock(this.session, asks, query);
    for (const [unique, group] of byRule(asks)) {
      const all = [...(this.asked.get(unique) ?? []), ...group];
      this.asked.set(unique, all);
      const { key, metadata } = unique;
      const ids = [...all.flatMap((ask) => ask.ids), ...(unique.question.entity ? [] : this.vacated(unique))];
      const distinct = [...new Map(ids.map((id) => [id.join('\0'), id])).values()];
      for (const set of groupCandidates(key, comparableAmong(all))) {
        query.flagTaken(set, { table: key.table, columns: namesOf(metadata.primaryColumns), ids: distinct });
        query.flagRepeated(set);
      }
    }
  }
}
