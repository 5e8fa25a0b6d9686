import type { ResultRow } from '../database/connection';
import type { Restriction } from '../database/rows';
import type { Amended, Amendments, CallerStatement, Compiled } from '../database/statement';
import { Parameters, quote } from './sql';
import { upsertFilterSql } from './upsert-filter';

// They pass through the ORM's replacement of property names and parameters, which our own SQL must not.
const RESTRICTION = '/*typeorm-constraints-restriction*/';
const LIST = '/*typeorm-constraints-list*/';

interface SqlRestriction extends Restriction {
  readonly sql: (parameters: Parameters) => string;
}

export const restrictionOf = (sql: SqlRestriction['sql']): Restriction =>
  ({ isRestriction: true, sql }) as SqlRestriction;

/** A comment at the end of the caller's condition must not swallow what is added after it. */
const closeComment = (sql: string): string => (sql.includes('--') ? `${sql}\n` : sql);

/** Gives a query for the rows that the statement matches. */
export function selectMatched(statement: CallerStatement, list: string): Compiled {
  const [sql, parameters] = statement.recompose(
    ({ common, table, where }) => `${common}SELECT ${LIST} FROM ${table}${closeComment(where)}`,
  );
  return [sql.replace(LIST, () => list), parameters];
}

function withFilter(sql: string, filter: (condition: string) => string): string {
  const start = sql.lastIndexOf(' DO UPDATE SET ');
  const end = sql.lastIndexOf(' RETURNING ', sql.lastIndexOf(LIST));
  const where = sql.indexOf(' WHERE ', start);
  const hasCondition = where >= 0 && where < end;
  const condition = hasCondition ? `(${sql.slice(where + ' WHERE '.length, end)})` : 'true';
  return `${sql.slice(0, hasCondition ? where : end)} WHERE ${filter(condition)}${sql.slice(end)}`;
}

function restrict(own: string): string {
  return own ? ` WHERE (${closeComment(own).replace(/^ WHERE /, '')}) AND ${RESTRICTION}` : ` WHERE ${RESTRICTION}`;
}

export function amend(statement: CallerStatement, { restriction, filter, returnsKey }: Amendments): Amended {
  if (!(restriction ?? returnsKey ?? filter)) return { compiled: statement.compile(), takeKeys: () => [] };
  let returnsOwn = true;
  const extend = (own: string): string => ((returnsOwn = own !== ''), `${own} ${LIST}`);
  const [text, values] = statement.compile({
    where: restriction ? restrict : closeComment,
    returning: (returnsKey ?? filter) && extend,
  });
  const parameters = new Parameters(values);
  const keys = (returnsKey ?? []).map((name, at) => `CAST(${quote(name)} AS text) AS "#key${at}"`);
  const returning = returnsOwn ? keys.map((key) => `, ${key}`).join('') : keys.join(', ') || 'true';
  const filtered = filter ? withFilter(text, (condition) => upsertFilterSql(filter, parameters, condition)) : text;
  const restricted = filtered.replace(RESTRICTION, () => (restriction as SqlRestriction).sql(parameters));
  const takeKey = (row: ResultRow): string[] =>
    keys.map((_, at) => {
      const key = row[`#key${at}`] as string;
      delete row[`#key${at}`];
      return key;
    });
  return {
    compiled: [restricted.replace(LIST, () => returning), parameters.values],
    takeKeys(rows) {
      const ids = returnsKey ? rows.map(takeKey) : [];
      if (!returnsOwn) rows.length = 0;
      return ids;
    },
  };
}
