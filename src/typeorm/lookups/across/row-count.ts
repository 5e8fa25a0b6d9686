import type { AcrossQuestion } from '../../../constraints/database';
import type { Counting, Parent, Shift, Tally } from '../../../database/across-rows';
import { sameColumns } from '../../../database/table';
import { namesOf } from '../../entities/fields';
import type { ColumnMetadata } from '../../entities/fields';
import type { Ask, Inquiry, Measure } from './measure';
import type { AcrossRule } from './rule';

const limitsOf = ({ question }: Pick<AcrossRule, 'question'>): AcrossQuestion<'count'> =>
  question as AcrossQuestion<'count'>;

/** Gives the rows that the scope refers to, by a relation or by a foreign key, as far as they may be gone. */
async function parentsOf({ session, rule, mayHaveLost }: Inquiry): Promise<Parent[]> {
  const { metadata, scope, key } = rule;
  const isInScope = (columns: readonly string[]): boolean => columns.every((name) => scope.includes(name));
  const relations = metadata.relationsWithJoinColumns.filter(({ joinColumns }) => isInScope(namesOf(joinColumns)));
  const keys = key.table.foreignKeys.filter(
    ({ columns }) =>
      isInScope(columns) && !relations.some(({ joinColumns }) => sameColumns(namesOf(joinColumns), columns)),
  );
  await session.readTables(relations.map(({ inverseEntityMetadata }) => inverseEntityMetadata));
  await session.database.load(keys.map(({ referencedPath: path }) => ({ path, columns: [] })));
  const related = relations.filter(({ inverseEntityMetadata }) => mayHaveLost(session.tableOf(inverseEntityMetadata)));
  return [
    ...related.map(({ joinColumns, inverseEntityMetadata: other }) => ({
      quoted: session.tableOf(other).quoted,
      columns: namesOf(joinColumns),
      referenced: namesOf(joinColumns.map((column) => column.referencedColumn as ColumnMetadata)),
      deleted: other.deleteDateColumn?.databaseName,
    })),
    ...keys
      .filter(({ referencedPath }) => mayHaveLost(session.database.table(referencedPath)))
      .map(({ referencedPath, columns, referencedColumns: referenced }) => ({
        quoted: session.database.table(referencedPath).quoted,
        columns,
        referenced,
      })),
  ];
}

async function maxFor(rule: AcrossRule, { lookup: { ctx } }: Ask): Promise<number> {
  const { max } = limitsOf(rule);
  const limit: unknown = typeof max === 'function' ? await max(ctx.object, ctx) : max;
  if (typeof limit === 'number' && limit >= 0) return limit;
  const what = typeof limit === 'number' ? 'a negative number or NaN' : limit === null ? 'null' : typeof limit;
  throw rule.resolver.mistake(
    'INVALID_PARAMETER',
    `has a "max" that gave ${what}. Return a number, 0 or more, or Infinity for no limit.`,
  );
}

/** A write is told of as many rows as it must leave out, and they are its last ones. */
async function report({ rule, state, asks }: Inquiry, { count, growth, movers }: Tally): Promise<void> {
  const asked = movers.flatMap((at) => asks[at] ?? []);
  if (asked.length === 0) return;
  const total = state === 'proposed' ? count + growth : count;
  const limit = growth > 0 ? await maxFor(rule, asked[asked.length - 1]) : (limitsOf(rule).min as number);
  const excess = Math.min(Math.ceil(Math.sign(growth) * (total - limit)), Math.abs(growth));
  if (excess <= 0) return;
  const variant = growth > 0 ? 'max' : 'min';
  for (const { reports } of state === 'audited' ? asked : asked.slice(-excess))
    reports.push({ variant, params: { [variant]: limit } });
}

async function tally(inquiry: Inquiry, counting: Omit<Counting, 'key'>, shifts: readonly Shift[]): Promise<void> {
  if ((counting.min ?? counting.max) === undefined) return;
  const { enforcement, connection } = inquiry.session.database;
  for (const each of await enforcement.across.tally(connection.query, { ...counting, key: inquiry.rule.key }, shifts))
    await report(inquiry, each);
}

export const rowCount: Measure = {
  canBreak(rule, operation) {
    const { min, max } = limitsOf(rule);
    return (operation !== 'remove' && max !== undefined) || (operation !== 'create' && Boolean(min));
  },
  imagesToLock(rule, { before, after }) {
    const { min, max } = limitsOf(rule);
    return [min ? before : undefined, max === undefined ? undefined : after];
  },
  async inquire(inquiry) {
    const { rule, state, moves } = inquiry;
    const limits = limitsOf(rule);
    const max = typeof limits.max === 'function' ? Infinity : limits.max;
    const min = (moves.some(({ before }) => before) && limits.min) || undefined;
    const parents = min ? await parentsOf(inquiry) : [];
    if (state === 'written') return tally(inquiry, { min, max, parents }, moves);
    // Rows that are yet to leave are still counted.
    if (state === 'proposed') return tally(inquiry, { min: min && min + moves.length, max, parents }, moves);
    // Each stored row speaks for its scope, as if it had just arrived or were about to leave.
    const [arrivals, departures] = [moves.map(({ after }) => ({ after })), moves.map(({ before }) => ({ before }))];
    await tally(inquiry, { min: undefined, max, parents }, arrivals);
    await tally(inquiry, { min, max: undefined, parents, among: rule.implicit }, departures);
  },
};
