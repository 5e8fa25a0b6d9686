import { questionOf } from '../../constraints/database';
import { newSet, remember } from '../../model/remember';
import { groupCandidates } from '../../postgres/candidates';
import type { Candidate } from '../../postgres/candidates';
import { createIndexSql } from '../../postgres/key';
import { Locks } from '../../postgres/locks';
import type { LookupQuery } from '../../postgres/lookup-query';
import { Parameters } from '../../postgres/sql';
import { isInTransaction } from '../adapter/connection';
import type { Change } from '../rows/change';
import { concerns } from '../rows/relevance';
import type { Session } from '../session';
import { Write } from '../writes/write';
import { askForRow } from './unique-asks';
import type { UniqueAsk } from './unique-asks';
import { byRule, comparableAmong, dropUnfit } from './unique-groups';
import { uniqueRuleOf } from './unique-rule';
import type { UniqueRule } from './unique-rule';

/** The advisory locks of `IsUnique`: they guard a key that has no index, and order the batches on one that has. */

/** The rows of a batch whose keys are locked, by rule. */
export type Claims = Map<UniqueRule, Set<Change | undefined>>;

/** Takes the locks that guard keys with no index, or says why they would not. */
export async function takeGuardLocks(session: Session, locks: Locks, unique: UniqueRule): Promise<void> {
  const refuse = (reason: string): Error => {
    session.installation.catalog.forget();
    return unique.resolver.mistake(
      'MISSING_INDEX',
      `has no unique index, and locks cannot stand in for one ${reason}. Create it: ${createIndexSql(unique.key)}`,
    );
  };
  const wantsNoTransaction = session instanceof Write && session.refusesTransaction && session.standsAlone;
  if (!isInTransaction(session.runner) || wantsNoTransaction) throw refuse('outside a transaction');
  const parameters = new Parameters();
  const sql = `SELECT current_setting('transaction_isolation') AS isolation, count(*) FROM (${locks.sql(parameters)}) taken`;
  const [{ isolation }] = await session.query(sql, parameters.values);
  if (!String(isolation).startsWith('read ')) throw refuse(`under ${String(isolation).toUpperCase()}`);
}

/** What later steps will ask. Its locks are taken with the first ones, so that all are taken in one order. */
function anticipate(
  session: Session,
  changes: readonly Change[],
  isWanted: (unique: UniqueRule, change: Change) => boolean,
): UniqueAsk[] {
  const asks: UniqueAsk[] = [];
  for (const change of changes) {
    for (const placed of change.reach.rules) {
      for (const spec of placed.uniques) {
        const question = questionOf(spec);
        if (question?.type !== 'unique' || typeof question.scope === 'function') continue;
        const unique = uniqueRuleOf(session, placed, spec);
        if (isWanted(unique, change) && concerns(change, placed)) asks.push(askForRow(unique, change));
      }
    }
  }
  return asks;
}

/** Locks the keys that one step of a batch asks about. The first step also locks those of the later ones. */
export async function lockKeys(
  write: Write,
  changes: readonly Change[],
  claims: Claims,
  asks: readonly UniqueAsk[],
  query: LookupQuery<Candidate>,
  isFirstStep: boolean,
): Promise<void> {
  const ordersIndexed = write.standsAlone && !write.refusesTransaction && (write.inBatches || changes.length > 1);
  const claim = (unique: UniqueRule, change: Change | undefined): boolean => {
    if (!change || !unique.queries || (unique.index && !ordersIndexed)) return false;
    const locked = remember(claims, unique, newSet);
    return !locked.has(change) && Boolean(locked.add(change));
  };
  const wanted = asks.filter(({ unique, change }) => claim(unique, change));
  const later = isFirstStep ? anticipate(write, changes, claim) : [];
  if (wanted.length + later.length === 0) return;
  await dropUnfit(write, byRule(later.filter(({ unique }) => !unique.index)));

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
