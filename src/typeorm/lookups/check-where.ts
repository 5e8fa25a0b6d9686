import type { EntityMetadata } from 'typeorm';
import type { Condition } from '../../database/key';
import { unfitAmong } from '../../database/unfit';
import type { Resolver } from '../entities/resolver';
import type { Session } from '../session/session';

/** A rule whose `where` is the same for every row. */
export interface Filtered {
  readonly metadata: EntityMetadata;
  readonly resolver: Resolver;
  readonly where: readonly Condition[];
}

/** A rule is bound anew whenever its table is read, so it is checked once for each reading. */
const checked = new WeakSet<Filtered>();

async function ask(session: Session, rule: Filtered): Promise<void> {
  const [{ database }, table] = [session, session.tableOf(rule.metadata)];
  for (const { column, values } of rule.where) {
    // Another error names a column that the table lacks.
    if (!table.columns.has(column)) continue;
    if ((await unfitAmong(database, table, [column], values, (value) => [value])).length === 0) continue;
    database.distrustSchema();
    throw rule.resolver.unfitCondition(column);
  }
  checked.add(rule);
}

/** Refuses a value of a `where` that only the database can reject, such as `'many'` for an integer, before a query fails on it. */
export const checkWhere = (session: Session, rule: Filtered): Promise<void> | undefined =>
  rule.where.length === 0 || checked.has(rule) ? undefined : ask(session, rule);
