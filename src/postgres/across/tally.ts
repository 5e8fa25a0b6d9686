import type { AcrossRows, Counting, Parent } from '../../database/across-rows';
import type { Key } from '../../database/key';
import { pgColumn } from '../column';
import { Parameters, quote, whereSql } from '../sql';
import { fromImages, inScopeSql, scopeEntries, scopeNames } from './images';

function isThereSql(key: Key, { quoted, columns, referenced, deleted }: Parent): string {
  const tests = columns.map((name, at) => {
    const place = key.parts.findIndex(({ column }) => column === name);
    return `${quote(referenced[at])} ${pgColumn(key, name).equals} "#s${place}"`;
  });
  return `EXISTS (SELECT FROM ${quoted}${whereSql([...tests, ...(deleted ? [`${quote(deleted)} IS NULL`] : [])])})`;
}

/** The count stops where it can decide nothing more, so that a large scope costs no more than its limit. */
function limitSql({ min, max }: Counting, parameters: Parameters): string {
  const most = max === undefined || max === Infinity ? 'NULL' : `${parameters.add(String(max))}::int8 + "#growth"`;
  return `CASE WHEN "#growth" > 0 THEN ${most} ELSE ${parameters.add(String(min ?? 0))}::int8 END`;
}

export const tally: AcrossRows['tally'] = async (query, counting, shifts) => {
  const { key, among = key.where, min, max, parents } = counting;
  const [parameters, scope] = [new Parameters(), scopeNames(key)];
  const side = (name: 'before' | 'after', sign: number): string => {
    const images = shifts.map((shift) => shift[name]);
    const entries = ['"#n"', `${sign} AS sign`, ...scopeEntries(key)];
    return `SELECT ${entries.join(', ')} ${fromImages({ ...key, where: among }, [], images, parameters)}`;
  };
  const row = ['"#n"', ...scope].join(', ');
  const movers = `SELECT ${row}, sum(sign) AS sign FROM (${side('before', -1)} UNION ALL ${side('after', 1)}) s GROUP BY ${row}`;
  const placesOf = (test: string): string => `json_agg("#n" ORDER BY "#n") FILTER (WHERE sign ${test} 0)`;
  const entries = [
    ...scope,
    'sum(sign)::int AS "#growth"',
    `CASE WHEN sum(sign) > 0 THEN ${placesOf('>')} ELSE ${placesOf('<')} END AS "#movers"`,
  ];
  const scopes = `SELECT ${entries.join(', ')} FROM (${movers}) m GROUP BY ${scope.join(', ') || '()'}`;
  const wanted = [
    ...(max === undefined ? [] : ['"#growth" > 0']),
    ...(min === undefined ? [] : [['"#growth" < 0', ...parents.map((each) => isThereSql(key, each))].join(' AND ')]),
  ];
  const stored = `SELECT FROM ${key.table.quoted}${whereSql(inScopeSql(key, parameters))} LIMIT ${limitSql(counting, parameters)}`;
  const rows = await query(
    `SELECT "#growth"::text AS growth, "#movers"::text AS movers, (SELECT count(*) FROM (${stored}) r)::text AS count ` +
      `FROM (${scopes}) "#g" WHERE ${wanted.join(' OR ')}`,
    parameters.values,
  );
  return rows.map(({ growth, movers, count }) => ({
    count: Number(count),
    growth: Number(growth),
    movers: JSON.parse(movers as string) as number[],
  }));
};
