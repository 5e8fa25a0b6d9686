import { whereSql } from './sql';
import type { Parameters } from './sql';

/**
 * A transaction locks each value until its budget is spent, and from then on the table. A table has two locks:
 *
 * | the transaction                 | entrance | overflow                 | each value |
 * | ------------------------------- | -------- | ------------------------ | ---------- |
 * | is within its budget            | shared   | tested, before and after | locked     |
 * | is past it with its first locks | locked   | locked                   |            |
 * | gets past it later              | shared   | locked                   | tested     |
 *
 * A test waits for the lock's holder, but keeps nothing. So the step from values to the table waits for no transaction
 * that merely has other values, and two that take this step run one after the other. They would deadlock if each had to
 * turn its shared lock into an exclusive one. Both sides lock before they test, so at least one sees the other.
 */

/** The locks of one table for one purpose. Its keys are SQL. */
export interface LockSpace {
  /** Locks that only `order` are never tested, since an index has the last word. */
  readonly purpose: 'protect' | 'order';
  readonly entrance: string;
  readonly overflow: string;
  /** Each gives a query for the keys of some values. */
  readonly values: ((parameters: Parameters) => string)[];
  count: number;
  /** `partial`: more values will be named later. `unknown`: they never will. */
  extent: 'named' | 'partial' | 'unknown';
  /** The transaction has no lock of this space yet, whatever it has spent on others. */
  isFirst?: boolean;
}

/** It counts a transaction's locks, and goes back with them when a savepoint is rolled back. */
const SPENT = 'typeorm_constraints.locks';

/** These are multiples of `max_locks_per_transaction`. A batch that only orders holds the table for one write. */
const BUDGETS = { protect: 4, order: 1 };

const STATE = `SELECT coalesce(nullif(current_setting('${SPENT}', true), ''), '0')::int AS spent,
  current_setting('max_locks_per_transaction')::int AS unit`;

/** A test never waits while it has the session's lock, so no timeout can leave that lock behind. */
const IS_BUSY = `CASE action
  WHEN 'lock' THEN pg_advisory_xact_lock(id) IS NULL
  WHEN 'share' THEN pg_advisory_xact_lock_shared(id) IS NULL
  WHEN 'test' THEN CASE WHEN pg_try_advisory_lock_shared(id) THEN NOT pg_advisory_unlock_shared(id) ELSE true END
  WHEN 'count' THEN set_config('${SPENT}', id::text, true) IS NULL END`;

/** @param fits the condition under which each value gets a lock */
function stepsOf(space: LockSpace, fits: string, parameters: Parameters): string[] {
  const { purpose, entrance, overflow, values, extent, isFirst } = space;
  if (extent === 'unknown') return [`SELECT 1, ${entrance}, 'lock'`];
  const test = purpose === 'protect' ? `'test'` : 'NULL';
  const shares = isFirst ? fits : `${fits} OR spent > 0`;
  return [
    `SELECT 1, ${entrance}, CASE WHEN ${shares} THEN 'share' ELSE 'lock' END`,
    `SELECT 2, ${overflow}, CASE WHEN ${fits} THEN ${test} ELSE 'lock' END`,
    ...values.map(
      (sql) =>
        `SELECT 3, id, CASE WHEN ${fits} THEN 'lock' ELSE ${test} END FROM (${sql(parameters)}) v(id) WHERE ${shares}`,
    ),
    ...(purpose === 'protect' ? [`SELECT 4, ${overflow}, 'test' WHERE ${fits}`] : []),
  ];
}

/**
 * Gives a query that takes the locks in one order. It stops at the first test that fails, and gives that step as its
 * phase and its key, with a space between them.
 *
 * @param passed the steps that have been waited for
 */
export function stepsSql(spaces: readonly LockSpace[], parameters: Parameters, passed: readonly string[]): string {
  const steps: string[] = [];
  const costs: string[] = [];
  let total = 0;
  // The smallest come first, so that one parent with many children does not lock the table of the parents.
  for (const space of spaces.toSorted((first, second) => first.count - second.count)) {
    total += space.count;
    const fits = space.extent === 'named' ? `spent + ${total} <= unit * ${BUDGETS[space.purpose]}` : 'false';
    steps.push(...stepsOf(space, fits, parameters));
    costs.push(`CASE WHEN ${fits} THEN ${space.count} ELSE 1 END`);
  }
  steps.push(`SELECT 5, spent + ${costs.join(' + ')}, 'count'`);
  const step = `phase || ' ' || id`;
  const conditions = [
    // A later statement sees what the lock's last holder committed only under READ COMMITTED.
    ...(spaces.some(({ purpose }) => purpose === 'protect')
      ? [`current_setting('transaction_isolation') LIKE 'read %'`]
      : []),
    ...(passed.length > 0 ? [`${step} <> ALL(${parameters.add(passed)}::text[])`] : []),
  ];
  const all = `(${STATE} OFFSET 0) state, LATERAL (${steps.join(' UNION ALL ')}) s(phase, id, action)`;
  const ordered = `SELECT s.* FROM ${all}${whereSql(conditions)} ORDER BY 1, 2 OFFSET 0`;
  return `SELECT ${step} FROM (${ordered}) steps WHERE ${IS_BUSY} LIMIT 1`;
}
