import type { Image } from '../../database/across-rows';
import type { Key, RowIds } from '../../database/key';
import { idsSql } from '../candidates';
import { pgColumn } from '../column';
import { filterSql, operandSql } from '../conditions';
import { presentSql } from '../key';
import { castSql, quote, whereSql } from '../sql';
import type { Parameters } from '../sql';

/** The pieces that the questions across rows share. A column of the scope is called `"#s0"`, `"#s1"` and so on. */

export const scopeNames = ({ parts }: Key): string[] => parts.map((_, at) => `"#s${at}"`);

export const scopeEntries = (key: Key): string[] =>
  key.parts.map(({ column }, at) => `${operandSql(key, column)} AS "#s${at}"`);

/** Gives the conditions under which a stored row takes part in the scope that the outer query has. */
export const inScopeSql = (key: Key, parameters: Parameters): string[] => [
  ...key.parts.map(({ column }, at) => `${operandSql(key, column)} ${pgColumn(key, column).equals} "#s${at}"`),
  ...filterSql(key, parameters),
];

export const unlessReplaced = (replaced: RowIds, parameters: Parameters): string[] =>
  replaced.ids.length > 0 ? [`(${idsSql(replaced, parameters)}) IS NOT TRUE`] : [];

/**
 * Gives a FROM clause for the images that take part, with their columns under their own names. `"#n"` is their place.
 *
 * @param more the columns that are wanted beside those of the key
 */
export function fromImages(
  key: Key,
  more: readonly string[],
  images: readonly (Image | undefined)[],
  parameters: Parameters,
): string {
  const names = [...new Set([...[...key.parts, ...key.where].map(({ column }) => column), ...more])];
  const places = images.flatMap((image, at) => (image ? at : []));
  const lists = names.map((name) => `${parameters.add(places.map((at) => images[at]?.text(name) ?? null))}::text[]`);
  const typed = names.map((name, at) => `${castSql(`v${at}`, pgColumn(key, name))} AS ${quote(name)}`);
  const source = `unnest(${[`${parameters.add(places)}::int[]`, ...lists].join(', ')})`;
  const aliases = ['n', ...names.map((_, at) => `v${at}`)].join(', ');
  const rows = `SELECT ${['n AS "#n"', ...typed].join(', ')} FROM ${source} u(${aliases})`;
  return `FROM (${rows}) "#i"${whereSql([...presentSql(key), ...filterSql(key, parameters)])}`;
}
