import type { AcrossRows } from '../../database/across-rows';
import type { Span } from '../../database/key';
import { columnOf } from '../../database/key';
import { filterSql, operandSql } from '../conditions';
import { presentSql } from '../key';
import { Parameters, quote, whereSql } from '../sql';
import { exclusionFor, rangeIn } from './exclusion';
import { fromImages, inScopeSql, scopeEntries, scopeNames, unlessReplaced } from './images';

/**
 * Finds overlaps by sorting, since comparing each image with each row of its scope would be quadratic. The images are
 * sorted with the stored rows that lie between their earliest start and their latest end. A range then overlaps another
 * if an earlier one ends after its start, or the next one starts before its end.
 */

/** It is the place of a stored row, which comes before every image. */
const STORED = -1;

/** A null end is open. An index serves only a plain comparison, so a null is allowed for only where there can be one. */
function reachesSql(span: Span): string[] {
  const { key, from, to } = span;
  const constraint = exclusionFor(span);
  const range = constraint && rangeIn(constraint, span);
  if (range) return [`${range.sql} && ${range.name}("#from", "#to", '[]')`];
  const test = (name: string, sign: string, bound: string, source: string): string =>
    [
      `${quote(name)} ${sign} ${bound}`,
      ...(columnOf(key, name).notNull ? [] : [`${quote(name)} IS NULL`]),
      ...(columnOf(key, source).notNull ? [] : [`${bound} IS NULL`]),
    ].join(' OR ');
  return [`(${test(to, '>=', '"#from"', from)})`, `(${test(from, '<=', '"#to"', to)})`];
}

interface End {
  readonly row: string;
  readonly place: number;
}

/** Of two that overlap, the later in the batch is blamed, so that the rest would pass. @param ends both ends of each range, in order */
function blamedAmong(ends: readonly End[]): Set<number> {
  const endOf = new Map(ends.map(({ row }, at) => [row, at]));
  const blamed = new Set<number>();
  let kept = { place: STORED, end: -1 };
  ends.forEach(({ row, place }, at) => {
    const next = { place, end: endOf.get(row) as number };
    if (next.end === at) return;
    if (kept.end < at || (kept.place === place && kept.end < next.end)) return void (kept = next);
    blamed.add(Math.max(kept.place, place));
    if (place < kept.place) kept = next;
  });
  blamed.delete(STORED);
  return blamed;
}

/** Tells whether a start comes before an end. A null is no limit. */
const isBeforeSql = ({ inclusive }: Span, first: string, second: string): string =>
  `(${first} ${inclusive ? '<=' : '<'} ${second}) IS NOT FALSE`;

/** Tells whether a range overlaps another of its partition, none of which is empty. */
function meetsSql(span: Span, from: string, to: string, partition: readonly string[], ties: string): string {
  const order = `${partition.length > 0 ? `PARTITION BY ${partition.join(', ')} ` : ''}ORDER BY ${from} NULLS FIRST, ${ties}`;
  const [sorted, earlier] = [`OVER (${order})`, `OVER (${order} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)`];
  return `(count(*) ${earlier} > count(${to}) ${earlier}
    OR (count(*) ${earlier} > 0 AND ${isBeforeSql(span, from, `max(${to}) ${earlier}`)})
    OR (lead(true) ${sorted} AND ${isBeforeSql(span, `lead(${from}) ${sorted}`, to)}))`;
}

/** Gives an entry of a select list over the whole table, which tells what is wrong with the range of each row. */
export function faultSql(span: Span, primaryKey: readonly string[], parameters: Parameters): string {
  const [{ key }, from, to] = [span, quote(span.from), quote(span.to)];
  const takesPart = `(${filterSql(key, parameters).join(' AND ') || 'true'}) IS TRUE`;
  const hasPoint = `(${[takesPart, ...presentSql(key), isBeforeSql(span, from, to)].join(' AND ')})`;
  const partition = [hasPoint, ...key.parts.map(({ column }) => operandSql(key, column))];
  const meets = meetsSql(span, from, to, partition, primaryKey.map(quote).join(', '));
  return `CASE WHEN ${takesPart} AND ${to} < ${from} THEN 'reversed' WHEN ${hasPoint} AND ${meets} THEN 'overlapping' END`;
}

export const clashes: AcrossRows['clashes'] = async (query, span, images, replaced) => {
  const { key, inclusive } = span;
  const [from, to] = [quote(span.from), quote(span.to)];
  const [parameters, scope] = [new Parameters(), scopeNames(key)];
  const list = (...entries: string[]): string => [...scope, ...entries].join(', ');
  const hasPoint = [...scope.map((name) => `${name} IS NOT NULL`), isBeforeSql(span, 'f', 't')].join(' AND ');
  // A row that is in no scope overlaps nothing, but its range may still be reversed.
  const given = `SELECT ${[...scopeEntries(key), '"#n"', `${from} AS f`, `${to} AS t`].join(', ')}
    ${fromImages({ ...key, nullsEqual: true }, [span.from, span.to], images, parameters)}`;
  const utmost = (pick: string, end: string): string => `CASE WHEN count(${end}) = count(*) THEN ${pick}(${end}) END`;
  const reach = `SELECT ${list(`${utmost('min', 'f')} AS "#from"`, `${utmost('max', 't')} AS "#to"`)}
    FROM "#given" WHERE ${hasPoint} GROUP BY ${scope.join(', ') || '()'} HAVING count(*) > 0`;
  const near = [...inScopeSql(key, parameters), ...reachesSql(span), ...unlessReplaced(replaced, parameters)];
  // With an index, OFFSET holds the planner to one probe for each scope. Without one, it must be free to hash.
  const isIndexed = key.table.indexes.some(({ first }) => key.parts.some(({ column }) => column === first));
  const stored = `SELECT ${list(String(STORED), 'f', 't')} FROM (${reach}) "#reach",
    LATERAL (SELECT ${from} AS f, ${to} AS t FROM ${key.table.quoted}${whereSql(near)}${isIndexed ? ' OFFSET 0' : ''}) s`;
  const marked = `SELECT *, row_number() OVER () AS r, ${meetsSql(span, 'f', 't', scope, '"#n"')} AS meets
    FROM (SELECT * FROM "#given" UNION ALL ${stored}) x WHERE ${hasPoint}`;
  // Where an end and a start are equal, the end comes first unless it belongs to its range.
  const ends = `SELECT json_agg(json_build_object('row', r, 'place', "#n")
      ORDER BY ${list('CASE WHEN v IS NULL THEN side ELSE 0 END', 'v', inclusive ? 'side' : 'side DESC')})
    FROM (${marked}) m, LATERAL (VALUES (-1, f), (1, t)) e(side, v) WHERE meets`;
  const [found] = await query(
    `WITH "#given" AS (${given})
    SELECT (${ends})::text AS ends, (SELECT json_agg("#n") FROM "#given" WHERE t < f)::text AS reversed`,
    parameters.values,
  );
  const sorted = JSON.parse((found.ends as string | null) ?? '[]') as End[];
  return {
    reversed: new Set(JSON.parse((found.reversed as string | null) ?? '[]') as number[]),
    overlapping: blamedAmong(sorted),
  };
};
