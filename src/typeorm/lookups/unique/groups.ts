import { columnsOf } from '../../../database/key';
import { unfitAmong } from '../../../database/unfit';
import { newList, remember } from '../../../model/remember';
import { namesOf } from '../../entities/fields';
import type { Session } from '../../session/session';
import { checkWhere } from '../check-where';
import type { UniqueAsk } from './asks';
import type { UniqueRule } from './rule';

/** Sorts the asks of `IsUnique` by their rule, and keeps out of a query those that would abort it. */

type Groups = Map<UniqueRule, UniqueAsk[]>;

const cellsOf = (ask: UniqueAsk): UniqueAsk['cells'] => ask.cells;

export function byRule(asks: readonly UniqueAsk[]): Groups {
  const groups: Groups = new Map();
  for (const ask of asks) remember(groups, ask.unique, newList).push(ask);
  return groups;
}

export const comparableAmong = (asks: readonly UniqueAsk[]): UniqueAsk[] => asks.filter((ask) => ask.comparable);

export async function dropUnfit(session: Session, groups: Groups): Promise<void> {
  for (const [unique, group] of groups) {
    const [{ key, metadata, question }, checking] = [unique, checkWhere(session, unique)];
    if (checking) await checking;
    const unfit = await unfitAmong(session.database, key.table, columnsOf(key), comparableAmong(group), cellsOf);
    for (const ask of unfit) ask.comparable = false;
    // The id of a row that is being written comes from the database. Any other is a user's value.
    if (group[0].change && !question.except) continue;
    const ids = group.flatMap((ask) => ask.ids);
    const unfitIds = new Set(
      await unfitAmong(session.database, key.table, namesOf(metadata.primaryColumns), ids, (id) => id),
    );
    for (const ask of group) ask.ids = ask.ids.filter((id) => !unfitIds.has(id));
  }
}
