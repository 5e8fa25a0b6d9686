import { lacksGrant } from '../../rows/needed-columns';
import type { Session } from '../../session/session';
import type { Move } from '../kind';
import { measureOf } from './measures';
import type { AcrossRule } from './rule';

/** A policy that reads only what all rows of a scope share shows either all of them or none. */
export function whyHidden({ key, scope, where, constraint }: AcrossRule): string | undefined {
  const { access, path } = key.table;
  if (constraint || !access.isUnderPolicy) return undefined;
  if (!access.policyColumns)
    return `reads the view "${path}", behind which row-level security may hide rows. Map the entity to the table.`;
  const fixed = where.flatMap(({ column, operator, values }) => (!operator && values.length === 1 ? column : []));
  const others = access.policyColumns.filter((name) => !scope.includes(name) && !fixed.includes(name));
  if (others.length === 0) return undefined;
  return (
    `cannot see all rows of a scope, because a row-level security policy of "${path}" hides rows by ` +
    `${others.map((name) => `"${name}"`).join(', ')}. Add that to "scope" if all rows of a scope share it, as they do a ` +
    `tenant. If not, write as a role that sees every row${key.table.kind === 'table' ? ', or let a constraint hold the rule' : ''}.`
  );
}

/** Other rows matter only to a move that must lock its scope. A row that is not found may itself be hidden. */
const needsOthers = (rule: AcrossRule, move: Move): boolean =>
  !move.after || measureOf(rule).imagesToLock(rule, move).some(Boolean);

/**
 * Throws unless the role can read all that the rule compares.
 *
 * @param moves the written rows, where the rule runs on just those
 */
export function demandVisible({ database }: Session, rule: AcrossRule, moves?: readonly Move[]): void {
  const { table } = rule.key;
  const unreadable = rule.columns.find((name) => table.access.unreadable.has(name));
  const hidden = moves?.some((move) => needsOthers(rule, move)) === false ? undefined : whyHidden(rule);
  if (unreadable === undefined && hidden === undefined) return;
  database.distrustSchema();
  throw unreadable === undefined
    ? rule.resolver.mistake('ROW_NOT_VISIBLE', hidden as string)
    : rule.resolver.mistake('MISSING_GRANT', lacksGrant(table, unreadable));
}
