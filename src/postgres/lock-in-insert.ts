import type { Amendments } from '../database/statement';
import { pgColumn } from './column';
import type { AdvisoryLocks } from './locks';
import { lockRowsSql } from './read-rows';
import { PARAMETER_LIMIT, Parameters, withoutQuoted } from './sql';

/** Finds the first value that is a parameter and nothing else, with the place of its column. */
function* parametersIn(bare: string, from: number): Generator<{ start: number; end: number; place: number }> {
  for (let [at, depth, place, start] = [from, 0, 0, from]; at < bare.length; at++) {
    const character = bare[at];
    if (depth === 0 && !'(, '.includes(character)) return;
    if (depth === 1 && (character === ',' || character === ')')) {
      if (/^ ?\$\d+$/.test(bare.slice(start, at))) yield { start, end: at, place };
      [place, start] = [place + 1, at + 1];
    }
    if (character === '(' && depth++ === 0) [place, start] = [0, at + 1];
    if (character === ')') depth--;
  }
}

/** Makes the first value of an insert wait for the locks. PostgreSQL computes a row's values before it writes the row. */
export function withLocks(
  sql: string,
  { table, keys, rows }: NonNullable<Amendments['locks']>,
  parameters: Parameters,
): string {
  const bare = withoutQuoted(sql);
  const values = bare.indexOf(') VALUES (', bare.lastIndexOf('INSERT INTO '));
  if (values < 0) return sql;
  const names = sql.slice(bare.lastIndexOf('(', values), values).match(/"(?:[^"]|"")*"/g) ?? [];
  for (const { start, end, place } of parametersIn(bare, values + ') VALUES '.length)) {
    const column = pgColumn({ table }, names[place]?.slice(1, -1).replaceAll('""', '"'));
    if (!column) continue;
    const own = new Parameters(parameters.values);
    const locks = [rows && lockRowsSql(rows, own), keys.isEmpty ? undefined : (keys as AdvisoryLocks).sql(own)];
    const taken = locks.flatMap((each) => (each ? `(SELECT count(*) FROM (${each}) taken)` : [])).join(' + ') || '0';
    if (own.values.length > PARAMETER_LIMIT) return sql;
    parameters.values.push(...own.values.slice(parameters.values.length));
    // The cast has no length, so the column still refuses what is too long.
    const value = `CASE WHEN ${taken} >= 0 THEN CAST(${sql.slice(start, end)} AS ${column.castType}) END`;
    return sql.slice(0, start) + value + sql.slice(end);
  }
  return sql;
}
