import type { AcrossRows } from '../../database/across-rows';
import { pgColumn } from '../column';
import { operandSql } from '../conditions';
import { Parameters, whereSql } from '../sql';
import { fromImages, inScopeSql, scopeEntries, scopeNames, unlessReplaced } from './images';

/** Gives the rows that following their parents leads back to. Each row is visited once. */
function onCycles(parents: ReadonlyMap<number, number>): Set<number> {
  const [reachedFrom, found] = [new Map<number, number>(), new Set<number>()];
  for (const start of parents.keys()) {
    let row: number | undefined = start;
    for (; row !== undefined && !reachedFrom.has(row); row = parents.get(row)) reachedFrom.set(row, start);
    if (row === undefined || reachedFrom.get(row) !== start) continue;
    for (; !found.has(row); row = parents.get(row) as number) found.add(row);
  }
  return found;
}

/** `UNION` drops a row that was reached before, so the walk is linear, and ends on rows that already form a cycle. */
export const cycles: AcrossRows['cycles'] = async (query, { key, parent, referenced }, images, replaced) => {
  const [parameters, scope] = [new Parameters(), scopeNames(key)];
  const named = (names: readonly string[], prefix: string): string[] =>
    names.map((name, at) => `${operandSql(key, name)} AS "#${prefix}${at}"`);
  const links = [...named(referenced, 'k'), ...named(parent, 'p')].join(', ');
  const [keys, parents] = ['k', 'p'].map((prefix) => parent.map((_, at) => `"#${prefix}${at}"`));
  const equal = (columns: readonly string[], lefts: readonly string[], rights: readonly string[]): string[] =>
    columns.map((name, at) => `${lefts[at]} ${pgColumn(key, name).equals} ${rights[at]}`);
  const given = `SELECT ${['"#n"', ...scopeEntries(key), links].join(', ')}
    ${fromImages(key, [...referenced, ...parent], images, parameters)}`;
  const isParent = [
    ...equal(
      referenced,
      referenced.map((name) => operandSql(key, name)),
      parents,
    ),
    ...inScopeSql(key, parameters),
    ...unlessReplaced(replaced, parameters),
  ];
  const above = `SELECT ${['-1', ...scope, 'a.*'].join(', ')}
    FROM "#up", LATERAL (SELECT ${links} FROM ${key.table.quoted}${whereSql(isParent)} OFFSET 0) a`;
  // Equal values get one number, whatever their spelling. A join would be planned without knowing how many rows there are.
  const sides = `VALUES (true, ${keys.join(', ')}), (false, ${parents.join(', ')})`;
  const values = parent.map((_, at) => `v${at}`);
  const numbered = `SELECT r, "#n", own, CASE WHEN (${values.join(', ')}) IS NOT NULL
      THEN dense_rank() OVER (ORDER BY ${[...scope, ...values].join(', ')}) END AS node
    FROM (SELECT *, row_number() OVER () AS r FROM "#up") u, LATERAL (${sides}) s(own, ${values.join(', ')})`;
  const edges = `SELECT ARRAY["#n", max(node) FILTER (WHERE own), max(node) FILTER (WHERE NOT own)] AS edge
    FROM (${numbered}) n GROUP BY r, "#n" HAVING count(node) = 2`;
  const [{ json }] = await query(
    `WITH RECURSIVE "#up" AS (${given} UNION ${above}) SELECT json_agg(edge)::text AS json FROM (${edges}) e`,
    parameters.values,
  );
  const found = JSON.parse((json as string | null) ?? '[]') as [place: number, node: number, parent: number][];
  const cyclic = onCycles(new Map(found.map(([, node, above]) => [node, above])));
  return new Set(found.flatMap(([place, node]) => (place >= 0 && cyclic.has(node) ? place : [])));
};
