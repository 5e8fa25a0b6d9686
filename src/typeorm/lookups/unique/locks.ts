import { questionOf } from '../../../constraints/database';
import { groupCandidates } from '../../../database/candidates';
import type { Questions } from '../../../database/questions';
import type { Table } from '../../../database/table';
import { newSet, remember } from '../../../model/remember';
import type { Change } from '../../rows/change';
import { concerns } from '../../rows/relevance';
import type { Session } from '../../session/session';
import type { Batch, LockPlan } from '../kind';
import { protectKeys } from '../protect-keys';
import { looksBack, unprotectedAcrossError } from './across';
import { askForRow } from './asks';
import type { UniqueAsk } from './asks';
import { byRule, comparableAmong, dropUnfit } from './groups';
import { indexStatementOf, uniqueRuleOf } from './rule';
import type { UniqueRule } from './rule';

/** The advisory locks of `IsUnique`: they protect a key that has no index, and order the batches on one that has. */

/** The rows of a batch whose keys are locked, by rule. */
export type Claims = Map<UniqueRule, Set<Change | undefined>>;

export function unprotectedError(session: Session, unique: UniqueRule, reason: string): Error {
  return unique.resolver.mistake(
    'MISSING_INDEX',
    `has no unique index, and locks cannot stand in for one ${reason}. Create it: ${indexStatementOf(session, unique.key)}`,
  );
}

/** What later steps will ask. Its locks are taken with the first ones, so that all are taken in one order. */
function anticipate(
  session: Session,
  changes: readonly Change[],
  isWanted: (unique: UniqueRule, change: Change) => boolean,
): UniqueAsk[] {
  const asks: UniqueAsk[] = [];
  for (const change of changes) {
    for (const placed of change.reachable.rules) {
      for (const spec of placed.ownKeys) {
        const question = questionOf(spec);
        if (question?.type !== 'unique' || typeof question.scope === 'function') continue;
        const unique = uniqueRuleOf(session, placed, spec);
        if (isWanted(unique, change) && concerns(change, placed)) asks.push(askForRow(unique, change));
      }
    }
  }
  return asks;
}

/** Gives the values that rows seek in another table, whose own writers seek them here. */
function visitsAmong(
  session: Session,
  asks: readonly UniqueAsk[],
): { unique: UniqueRule; table: Table; group: UniqueAsk[] }[] {
  return [...byRule(comparableAmong(asks).filter(({ visitor }) => visitor))].flatMap(([unique, all]) =>
    [...new Set(all.map(({ visitor }) => (visitor as Change).rules))]
      .filter(({ metadata }) => looksBack(session, unique, metadata))
      .map((rules) => ({
        unique,
        table: session.tableOf(rules.metadata),
        group: all.filter(({ visitor }) => visitor?.rules === rules),
      })),
  );
}

/** Locks the keys that one step of a batch asks about. The first step also locks those of the later ones. */
export async function lockKeys(
  { session, changes }: Batch,
  plan: LockPlan,
  claims: Claims,
  asks: readonly UniqueAsk[],
  questions: Questions,
  isFirstStep: boolean,
): Promise<void> {
  const ordersIndexed = plan.ordersKeys && (plan.wholeTables || changes.length > 1);
  const claim = (unique: UniqueRule, change: Change | undefined): boolean => {
    if (!change || !unique.queries || (unique.index && !ordersIndexed)) return false;
    const locked = remember(claims, unique, newSet);
    return !locked.has(change) && Boolean(locked.add(change));
  };
  const wanted = asks.filter(({ unique, change }) => claim(unique, change));
  const later = isFirstStep ? anticipate(session, changes, claim) : [];
  const visits = visitsAmong(session, asks);
  if (wanted.length + later.length + visits.length === 0) return;
  await dropUnfit(session, byRule(later.filter(({ unique }) => !unique.index)));

  const locks = session.database.enforcement.keyLocks(plan.wholeTables);
  let unindexed: UniqueRule | undefined;
  for (const [unique, group] of byRule([...wanted, ...later])) {
    const { key, index } = unique;
    for (const set of groupCandidates(key, comparableAmong(group)).filter((each) => !each.isPending)) {
      if (!index) unindexed = unique;
      locks[index ? 'order' : 'protect'](set);
    }
  }
  for (const { unique, table, group } of visits) {
    for (const set of groupCandidates(unique.key, group)) locks.protectAcross(set, table);
  }
  if (unindexed) {
    await protectKeys(session, plan, locks, (reason) => unprotectedError(session, unindexed, reason));
  } else if (visits.length > 0) {
    await protectKeys(session, plan, locks, (reason) => unprotectedAcrossError(visits[0].unique, reason), true);
  } else if (!locks.isEmpty) {
    questions.alsoTake(locks);
  }
}
