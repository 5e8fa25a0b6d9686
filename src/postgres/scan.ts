import type { Query } from '../database/connection';
import { keyOfColumns } from '../database/key';
import type { Condition, Key, Span } from '../database/key';
import type { Scan, ScannedRow } from '../database/rows';
import type { Table } from '../database/table';
import { faultSql } from './across/clashes';
import { pagesOf } from './cursor';
import { filterSql, indexFor, partSql, presentSql } from './key';
import { SelectList } from './select-list';
import { Parameters, quote } from './sql';

const conditionsSql = (table: Table, where: readonly Condition[], parameters: Parameters): string =>
  filterSql(keyOfColumns(table, [], where), parameters).join(' AND ') || 'true';

export async function count(query: Query, table: Table, where: readonly Condition[]): Promise<number> {
  const parameters = new Parameters();
  const sql = `SELECT count(*) AS total FROM ${table.quoted} WHERE ${conditionsSql(table, where, parameters)}`;
  return Number((await query(sql, parameters.values))[0].total);
}

/** Marks every row that shares the key with another, by one sort. */
function sharesSql(key: Key, parameters: Parameters): string {
  if (indexFor(key)) return '0';
  const takesPart = [...presentSql(key), ...filterSql(key, parameters)].join(' AND ') || 'true';
  const peers = `count(*) FILTER (WHERE ${takesPart}) OVER (PARTITION BY ${key.parts.map(partSql).join(', ')})`;
  return `CAST(${takesPart} AND ${peers} > 1 AS integer)`;
}

export async function* scan(
  query: Query,
  { selection, where, keys, spans, pageSize }: Scan,
): AsyncGenerator<ScannedRow[]> {
  const { table } = selection;
  const [list, parameters] = [new SelectList(selection), new Parameters()];
  const order = selection.primaryKey().map((name, at) => ({ name: quote(name), alias: `"#k${at}"` }));
  const entries = [
    list.sql,
    ...keys.map((key, at) => `${sharesSql(key, parameters)} AS "#d${at}"`),
    ...spans.map((span, at) => `${faultSql(span, selection.primaryKey(), parameters)} AS "#r${at}"`),
    ...order.map(({ name, alias }) => `${name} AS ${alias}`),
    `${conditionsSql(table, where, parameters)} AS "#own"`,
  ];
  // It is narrowed outside, because a row can be the duplicate of one that the conditions leave out.
  const marked = `SELECT * FROM (SELECT ${entries.join(', ')} FROM ${table.quoted}) marked WHERE "#own"`;
  const sql = `${marked} ORDER BY ${order.map(({ alias }) => alias).join(', ')}`;
  for await (const page of pagesOf(query, sql, parameters.values, pageSize)) {
    yield page.map((row) =>
      Object.assign(list.read(row), {
        shares: (key: Key) => Number(row[`#d${keys.indexOf(key)}`]) === 1,
        faultOf: (span: Span) => row[`#r${spans.indexOf(span)}`] as ReturnType<ScannedRow['faultOf']>,
      }),
    );
  }
}
