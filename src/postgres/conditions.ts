import type { Condition, Key } from '../database/key';
import { pgColumn } from './column';
import { castTypeOf, quote } from './sql';
import type { Parameters } from './sql';

/** The SQL of a `where`. It is over unqualified columns, so that it serves for stored rows and for candidates. */

type Place = Pick<Key, 'table'>;

/** Writes what follows the column: an operator, and one value or any of several. */
type Comparer = (column: string, operator: string, values: readonly string[]) => string;

/** A domain over an enum has no `=` of its own, and is not given the enum's. */
export function operandSql(place: Place, name: string): string {
  const { labels, array, typeName, castType } = pgColumn(place, name);
  return labels && !array && typeName !== castType ? `CAST(${quote(name)} AS ${castType})` : quote(name);
}

function conditionSql(place: Place, { column, operator, values }: Condition, compare: Comparer): string {
  const given = values.filter((value) => value !== null);
  const test = (sign: string): string => `${operandSql(place, column)} ${compare(column, sign, given)}`;
  if (operator === 'not') return given.length > 0 ? test('<>') : `${quote(column)} IS NOT NULL`;
  const tests = [
    ...(given.length > 0 ? [test(operator ?? '=')] : []),
    ...(values.includes(null) ? [`${quote(column)} IS NULL`] : []),
  ];
  return tests.length > 1 ? `(${tests.join(' OR ')})` : (tests[0] ?? 'false');
}

export function filterSql(key: Pick<Key, 'table' | 'where' | 'predicate'>, parameters: Parameters): string[] {
  // A list is one parameter, since a statement can have only so many.
  const compare: Comparer = (name, sign, values) => {
    const column = pgColumn(key, name);
    const operator = column.equals.replace(/=(?=\)?$)/, sign);
    const castType = castTypeOf(column, true);
    if (values.length === 1) return `${operator} CAST(${parameters.add(values[0])} AS ${castType})`;
    const [list, quantifier] = [parameters.add(values), sign === '=' ? 'ANY' : 'ALL'];
    return column.array
      ? `${sign} ${quantifier} (SELECT CAST(unnest(${list}::text[]) AS ${castType}))`
      : `${operator} ${quantifier}(CAST(${list} AS ${castType}[]))`;
  };
  return [
    ...key.where.map((condition) => conditionSql(key, condition, compare)),
    ...(key.predicate ? [`(${key.predicate.source})`] : []),
  ];
}

/** DDL takes no parameters, so a value is a quoted literal. */
export const literalSql = (value: string): string =>
  `${value.includes('\\') ? 'E' : ''}'${value.replaceAll('\\', '\\\\').replaceAll("'", "''")}'`;

/** Gives the predicate of a partial index or of an exclusion constraint. It is empty where there is no condition. */
export function whereDdl(key: Pick<Key, 'table' | 'where'>): string {
  const compare: Comparer = (_name, sign, values) =>
    values.length === 1
      ? `${sign} ${literalSql(values[0])}`
      : `${sign === '=' ? 'IN' : 'NOT IN'} (${values.map(literalSql).join(', ')})`;
  return key.where.map((condition) => conditionSql(key, condition, compare)).join(' AND ');
}
