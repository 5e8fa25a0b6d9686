import { columnOf } from '../database/key';
import type { Condition, Key } from '../database/key';
import { sameText } from '../database/table';
import type { KeyPart, UniqueIndex } from '../database/table';
import { remember } from '../model/remember';
import { pgColumn, pgTable } from './column';
import { parsePredicate } from './expression';
import type { Conjunct } from './expression';
import { castTypeOf, quote } from './sql';
import type { Parameters } from './sql';

export function partSql({ column, lower }: KeyPart): string {
  return lower ? `lower(${quote(column)})` : quote(column);
}

/** A domain over an enum has no `=` of its own, and is not given the enum's. */
export function operandSql(key: Key, name: string): string {
  const { labels, array, typeName, castType } = pgColumn(key, name);
  return labels && !array && typeName !== castType ? `CAST(${quote(name)} AS ${castType})` : quote(name);
}

function conditionSql(
  key: Key,
  { column, values }: Condition,
  isAmong: (values: string[], column: string) => string,
): string {
  const given = values.filter((value) => value !== null);
  const tests = [
    ...(given.length > 0 ? [`${operandSql(key, column)} ${isAmong(given, column)}`] : []),
    ...(values.includes(null) ? [`${quote(column)} IS NULL`] : []),
  ];
  return tests.length > 1 ? `(${tests.join(' OR ')})` : (tests[0] ?? 'false');
}

/** Over unqualified columns, so that it serves for stored rows and for candidates. */
export function filterSql(key: Key, parameters: Parameters): string[] {
  // A list is one parameter, since a statement can have only so many.
  const isAmong = (values: string[], column: string): string => {
    const { array, equals } = pgColumn(key, column);
    const castType = castTypeOf(pgColumn(key, column), true);
    if (values.length === 1) return `${equals} CAST(${parameters.add(values[0])} AS ${castType})`;
    const list = parameters.add(values);
    return array
      ? `IN (SELECT CAST(unnest(${list}::text[]) AS ${castType}))`
      : `${equals} ANY(CAST(${list} AS ${castType}[]))`;
  };
  return [
    ...key.where.map((condition) => conditionSql(key, condition, isAmong)),
    ...(key.predicate ? [`(${key.predicate.source})`] : []),
  ];
}

/** The conditions that leave out the rows which a null keeps from being duplicates. */
export function presentSql(key: Key): string[] {
  return key.nullsEqual ? [] : key.parts.map(({ column }) => `${quote(column)} IS NOT NULL`);
}

function implies(key: Key, { column, values }: Conjunct): boolean {
  const conditions = key.where.filter((condition) => condition.column === column);
  if (values !== 'not null') {
    const allowed = (value: string | null): boolean =>
      values.some((other) => sameText(columnOf(key, column), value, other));
    return conditions.some((condition) => condition.values.every(allowed));
  }
  const isPart = key.parts.some((part) => part.column === column);
  return (isPart && !key.nullsEqual) || conditions.some((condition) => !condition.values.includes(null));
}

export function guarantees(index: UniqueIndex, key: Key): boolean {
  if (!index.valid || !index.parts) return false;
  const covered = index.parts.every(({ column, lower }) => {
    const part = key.parts.find((candidate) => candidate.column === column);
    const nullsCollide = !key.nullsEqual || index.nullsEqual || columnOf(key, column).notNull;
    if (part) return (lower || !part.lower) && nullsCollide;
    // All rows of the key agree in a column that a condition fixes.
    return key.where.some(
      ({ column: fixed, values }) =>
        fixed === column && values.length === 1 && (values[0] !== null || index.nullsEqual),
    );
  });
  const conjuncts = index.predicate ? parsePredicate(index.predicate.source, pgTable(key.table).columns) : [];
  return covered && conjuncts !== undefined && conjuncts.every((conjunct) => implies(key, conjunct));
}

const guarantors = new WeakMap<Key, UniqueIndex[]>();

export function indexFor(key: Key): UniqueIndex | undefined {
  return remember(guarantors, key, () =>
    key.table.uniqueIndexes
      .filter((index) => guarantees(index, key))
      .sort((first, second) => second.columns.length - first.columns.length),
  )[0];
}

/** DDL takes no parameters, so conditions are quoted literals. */
export function createIndexSql(key: Key, name?: string): string {
  const literal = (value: string): string =>
    `${value.includes('\\') ? 'E' : ''}'${value.replaceAll('\\', '\\\\').replaceAll("'", "''")}'`;
  const isAmong = (values: string[]): string =>
    values.length === 1 ? `= ${literal(values[0])}` : `IN (${values.map(literal).join(', ')})`;
  const where = key.where.map((condition) => conditionSql(key, condition, isAmong)).join(' AND ');
  return [
    'CREATE UNIQUE INDEX',
    ...(name === undefined ? [] : [quote(name)]),
    `ON ${key.table.quoted} (${key.parts.map(partSql).join(', ')})`,
    ...(key.nullsEqual ? ['NULLS NOT DISTINCT'] : []),
    ...(where ? [`WHERE ${where}`] : []),
  ].join(' ');
}
