import { questionOf } from '../../constraints/database';
import { remember } from '../../model/remember';
import { groupCandidates } from '../../postgres/candidates';
import type { Candidate, RowIds } from '../../postgres/candidates';
import { columnsOf, createIndexSql } from '../../postgres/key';
import { Locks } from '../../postgres/locks';
import type { LookupQuery } from '../../postgres/lookup-query';
import { Parameters } from '../../postgres/sql';
import { isInTransaction } from '../adapter/connection';
import type { Change } from '../rows/change';
import { namesOf } from '../entities/fields';
import type { Field } from '../entities/fields';
import { concerns } from '../rows/relevance';
import type { Session } from '../session';
import { askForRow } from './unique-asks';
import type { UniqueAsk } from './unique-asks';
import { uniqueRuleOf } from './unique-rule';
import type { UniqueRule } from './unique-rule';
import { unfitAmong } from './unfit';
import { Write } from '../writes/write';

type Groups = Map<UniqueRule, UniqueAsk[]>;

const cellsOf = (ask: UniqueAsk): UniqueAsk['cells'] => ask.cells;

function byRule(asks: readonly UniqueAsk[]): Groups {
  const groups: Groups = new Map();
  for (const ask of asks) remember(groups, ask.unique, () => []).push(ask);
  return groups;
}

const comparableAmong = (asks: readonly UniqueAsk[]): UniqueAsk[] => asks.filter((ask) => ask.comparable);

/** A stored row that is saved twice in one call does not collide with itself. */
function oncePerRow(asks: readonly UniqueAsk[]): UniqueAsk[] {
  const seen = new Set<string>();
  return asks.filter(({ change, ids }) => {
    const id = change?.draft.identifier && ids[0]?.join('\0');
    return id === undefined || (!seen.has(id) && seen.add(id));
  });
}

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

  private async dropUnfit(groups: Groups): Promise<void> {
    for (const [{ key, metadata, question }, group] of groups) {
      const unfit = await unfitAmong(this.session, key.table, columnsOf(key), comparableAmong(group), cellsOf);
      for (const ask of unfit) ask.comparable = false;
      // The id of a row that is being written comes from the database. Any other is a user's value.
      if (group[0].change && !question.except) continue;
      const ids = group.flatMap((ask) => ask.ids);
      const unfitIds = new Set(
        await unfitAmong(this.session, key.table, namesOf(metadata.primaryColumns), ids, (id) => id),
      );
      for (const ask of group) ask.ids = ask.ids.filter((id) => !unfitIds.has(id));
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
    if (wanted.length + later.length === 0) return;
    await this.dropUnfit(byRule(later.filter(({ unique }) => !unique.index)));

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

  /** The stored rows that do not count: those that ask, and those that the batch takes off their value of the key. */
  private vacated({ key, columns, metadata, question }: UniqueRule, asks: readonly UniqueAsk[]): RowIds {
    const ids = new Map<string, string[]>();
    const add = (id: string[] | undefined): unknown => id && ids.set(id.join('\0'), id);
    for (const ask of asks) ask.ids.forEach(add);
    const field: Field = { kind: 'column', path: '', key: '', columns };
    const leaves = (change: Change): boolean => {
      const { operation, soft, extent } = change.draft;
      if (operation !== 'remove') return operation === 'update' && extent !== 'stored' && change.changes(field);
      return !soft || key.where.some(({ column }) => column === metadata.deleteDateColumn?.databaseName);
    };
    for (const change of question.entity ? [] : this.changes)
      if (change.table === key.table && leaves(change)) add(change.id);
    return { table: key.table, columns: namesOf(metadata.primaryColumns), ids: [...ids.values()] };
  }

  /** Takes the locks that must come first, and adds the lookups to the query. An ask that it flags is a duplicate. */
  async prepare(asks: readonly UniqueAsk[], query: LookupQuery<Candidate>): Promise<void> {
    const groups = byRule(asks);
    await this.dropUnfit(groups);
    if (this.session instanceof Write) await this.lock(this.session, asks, query);
    for (const [unique, group] of groups) {
      const all = [...(this.asked.get(unique) ?? []), ...group];
      this.asked.set(unique, all);
      const vacated = this.vacated(unique, all);
      for (const set of groupCandidates(unique.key, oncePerRow(comparableAmong(all)))) {
        query.flagTaken(set, vacated);
        query.flagRepeated(set);
      }
    }
  }
}
