import type { ResultRow } from '../database/connection';
import type { Restriction } from '../database/rows';
import type { Amended, Amendments, CallerStatement, Compiled } from '../database/statement';
import { callerSql } from './caller-sql';
import { KeptKeys, PAGE_SIZE, restrictionSql } from './kept-keys';
import { withLocks } from './lock-in-insert';
import { asFilter, inStoredOrder, isRepeatable } from './row-order';
import { SelectList } from './select-list';
import { Parameters, withoutQuoted } from './sql';
import { upsertFilterSql } from './upsert-filter';

// They pass through the ORM's replacement of property names and parameters, which our own SQL must not.
const RESTRICTION = '/*typeorm-constraints-restriction*/';
const LIST = '/*typeorm-constraints-list*/';

/** A comment or a semicolon at the end of the caller's text must not cut off what is added after it. */
const leaveOpen = (sql: string): string => (sql.includes('--') ? `${sql}\n` : sql.replace(/;\s*$/, ''));

/** Gives a query for the rows that the statement matches. */
export function selectMatched(statement: CallerStatement, list: string): Compiled {
  const [sql, parameters] = statement.recompose(
    ({ common, table, where }) => `${common}SELECT ${LIST} FROM ${table}${leaveOpen(where)}`,
  );
  return [sql.replace(LIST, () => list), parameters];
}

function withFilter(sql: string, filter: (condition: string) => string): string {
  const start = sql.lastIndexOf(' DO UPDATE SET ');
  const [head, clause] = [sql.slice(0, start), sql.slice(start)];
  const bare = withoutQuoted(clause);
  const end = bare.lastIndexOf(' RETURNING ', clause.lastIndexOf(LIST));
  const where = bare.indexOf(' WHERE ');
  const hasCondition = where >= 0 && where < end;
  const condition = hasCondition ? `(${leaveOpen(clause.slice(where + ' WHERE '.length, end))})` : 'true';
  return `${head}${clause.slice(0, hasCondition ? where : end)} WHERE ${filter(condition)}${clause.slice(end)}`;
}

function takeKeysOf(rows: ResultRow[], columns: readonly string[]): string[][] {
  return rows.map((row) =>
    columns.map((_, at) => {
      const key = row[`#key${at}`] as string;
      delete row[`#key${at}`];
      return key;
    }),
  );
}

/** Moves the entries of our select list out of a row that the caller will get. */
function takeOwn(row: ResultRow): ResultRow {
  const own = Object.entries(row).filter(([name]) => /^#[vt]\d+$/.test(name));
  for (const [name] of own) delete row[name];
  return Object.fromEntries(own);
}

/** Wraps a statement that returns only keys, so that it gives one row however many it writes. */
function counted([sql, parameters]: Compiled, kept: KeptKeys): Amended {
  const few = `CASE WHEN count(*) <= ${PAGE_SIZE} THEN ${kept.aggregateSql} END AS ids`;
  const many = `CASE WHEN count(*) > ${PAGE_SIZE} THEN ${kept.keepSql(kept.aggregateSql)} END`;
  return {
    compiled: [`WITH "#w" AS (${leaveOpen(sql)}) SELECT count(*) AS count, ${few}, ${many} FROM "#w"`, parameters],
    takeKeys(rows) {
      const [{ count, ids }] = rows.splice(0);
      const total = Number(count);
      return total > PAGE_SIZE
        ? { count: total, ids: [], kept: kept.restriction }
        : { count: total, ids: JSON.parse((ids as string | null) ?? '[]') as string[][] };
    },
  };
}

export function amend(statement: CallerStatement, amendments: Amendments): Amended {
  const { restriction, ordered, filter, returnsKey, unbounded, returns, locks } = amendments;
  if (!(restriction ?? returnsKey ?? filter ?? locks))
    return { compiled: statement.compile(), takeKeys: () => undefined };
  let [returnsOwn, writesInCommon, repeats] = [true, false, false];
  const restrict = (own: string): string => {
    repeats = ordered !== undefined && isRepeatable(own);
    return repeats ? asFilter(own, RESTRICTION) : ` WHERE ${RESTRICTION}`;
  };
  const extend = (own: string): string => ((returnsOwn = own !== ''), `${leaveOpen(own)} ${LIST}`);
  const [text, values] = statement.compile({
    common: (own) => ((writesInCommon = callerSql.writes(own)), own),
    where: restriction ? restrict : leaveOpen,
    returning: (returnsKey ?? filter) && extend,
  });
  const parameters = new Parameters(values);
  const list = returns && new SelectList(returns);
  const keys = [...KeptKeys.listOf(returnsKey ?? []), ...(list ? [list.sql] : [])];
  const returning = returnsOwn ? keys.map((key) => `, ${key}`).join('') : keys.join(', ') || 'true';
  const locked = locks ? withLocks(text, locks, parameters) : text;
  const filtered = filter ? withFilter(locked, (condition) => upsertFilterSql(filter, parameters, condition)) : locked;
  const restricted = filtered.replace(RESTRICTION, () => {
    const sql = restrictionSql(restriction as Restriction, parameters);
    return ordered && !repeats ? inStoredOrder(sql, ordered) : sql;
  });
  const compiled: Compiled = [restricted.replace(LIST, () => returning), parameters.values];
  // A caller who asks for the rows holds them all anyway, and a writing CTE must stay at the top.
  if (unbounded && returnsKey && !returnsOwn && !writesInCommon)
    return counted(compiled, new KeptKeys(unbounded, returnsKey));
  return {
    compiled,
    takeKeys(rows) {
      const ids = returnsKey && takeKeysOf(rows, returnsKey);
      const read = list && rows.map((row) => list.read(takeOwn(row)));
      if (!returnsOwn) rows.length = 0;
      return ids && { count: ids.length, ids, rows: read };
    },
  };
}
