import type { Query } from '../database/connection';
import type { RowTest, TestResult } from '../database/refusal';
import type { Table } from '../database/table';
import { pgColumn } from './column';
import { columnsIn } from './expression';
import { castSql, quote } from './sql';

/** The text that a row has in a column. It is `undefined` where it is not known. */
type TextOf = (column: string) => string | null | undefined;

/**
 * Computes expressions from the catalog for rows that are not stored, and gives each result as an error's detail
 * would print it. There is nothing for an expression that reads a value which is not known.
 */
async function evaluate(
  query: Query,
  table: Table,
  expressions: readonly string[],
  rows: readonly TextOf[],
): Promise<(string | undefined)[][]> {
  const inputs = expressions.map((sql) => columnsIn(sql, table.columns));
  const names = [...new Set(inputs.flat())];
  const lists = names.map((_, at) => `$${at + 1}::text[]`);
  const typed = names.map((name, at) => `${castSql(`v${at}`, pgColumn({ table }, name))} AS ${quote(name)}`);
  const printed = expressions.map((sql) => `CASE WHEN (${sql}) IS NULL THEN 'null' ELSE format('%s', ${sql}) END`);
  const results = await query(
    `SELECT json_build_array(${printed.join(', ')})::text AS json FROM (
       SELECT n AS "#n", ${typed.join(', ')}
       FROM unnest(${lists.join(', ')}) WITH ORDINALITY AS u(${names.map((_, at) => `v${at}`).join(', ')}, n)
     ) r ORDER BY "#n"`,
    names.map((name) => rows.map((textOf) => textOf(name) ?? null)),
  );
  return rows.map((textOf, row) =>
    (JSON.parse(results[row].json as string) as string[]).map((text, at) =>
      inputs[at].every((name) => textOf(name) !== undefined) ? text : undefined,
    ),
  );
}

export async function testRows(
  query: Query,
  table: Table,
  test: RowTest,
  rows: readonly TextOf[],
): Promise<TestResult[]> {
  const { predicate, columns, expressions = columns.map(quote) } = test;
  const results = await evaluate(query, table, [predicate?.source ?? 'true', ...expressions], rows);
  return results.map(([applies, ...key]) => ({
    applies: applies === undefined ? undefined : applies === 't',
    fails: key[0] === undefined ? undefined : key[0] === 'f',
    key,
  }));
}
