import { remember } from '../model/remember';
import { columnsIn, parsePredicate } from './expression';
import type { Condition, Conjunct } from './expression';
import { quote } from './sql';
import type { Parameters } from './sql';
import type { KeyPart, Table, TableColumn, UniqueIndex } from './table';
import { sameText } from './value-text';

/** Columns by which rows of a table are compared, among the rows that meet the conditions. */
export interface Key {
  readonly table: Table;
  readonly parts: readonly KeyPart[];
  readonly where: readonly Condition[];
  /** A further condition, as SQL from the catalog. */
  readonly predicate?: string;
  readonly nullsEqual: boolean;
}

export function keyOfColumns(table: Table, names: readonly string[], where: readonly Condition[] = []): Key {
  return { table, parts: names.map((column) => ({ column, lower: false })), where, nullsEqual: false };
}

export function columnOf({ table }: Pick<Key, 'table'>, name: string): TableColumn {
  return table.columns.get(name) as TableColumn;
}

/** The columns that decide whether a row takes part. */
export function filterColumnsOf({ table, where, predicate }: Key): string[] {
  return [...where.map(({ column }) => column), ...(predicate ? columnsIn(predicate, table.columns) : [])];
}

const columnLists = new WeakMap<Key, string[]>();

export function columnsOf(key: Key): readonly string[] {
  return remember(columnLists, key, () => [
    ...new Set([...key.parts.map(({ column }) => column), ...filterColumnsOf(key)]),
  ]);
}

export function partSql({ column, lower }: KeyPart): string {
  return lower ? `lower(${quote(column)})` : quote(column);
}

function conditionSql({ column, values }: Condition, operand: (value: string, column: string) => string): string {
  const operands = values.flatMap((value) => (value === null ? [] : operand(value, column)));
  const tests = [
    ...(operands.length === 1 ? [`${quote(column)} = ${operands[0]}`] : []),
    ...(operands.length > 1 ? [`${quote(column)} IN (${operands.join(', ')})`] : []),
    ...(values.includes(null) ? [`${quote(column)} IS NULL`] : []),
  ];
  return tests.length > 1 ? `(${tests.join(' OR ')})` : (tests[0] ?? 'false');
}

/** Over unqualified columns, so that it serves for stored rows and for candidates. */
export function filterSql(key: Key, parameters: Parameters): string[] {
  const operand = (value: string, column: string): string =>
    `CAST(${parameters.add(value)} AS ${columnOf(key, column).sqlType})`;
  return [
    ...key.where.map((condition) => conditionSql(condition, operand)),
    ...(key.predicate ? [`(${key.predicate})`] : []),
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

/** Whether the index refuses every pair of rows that the key calls duplicates. It may refuse more. */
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
  const conjuncts = index.predicate === null ? [] : parsePredicate(index.predicate, key.table.columns);
  return covered && conjuncts !== undefined && conjuncts.every((conjunct) => implies(key, conjunct));
}

const guarantors = new WeakMap<Key, UniqueIndex[]>();

/** The index that is closest to the key, among those that guarantee it. */
export function indexFor(key: Key): UniqueIndex | undefined {
  return remember(guarantors, key, () =>
    key.table.uniqueIndexes
      .filter((index) => guarantees(index, key))
      .sort((first, second) => second.columns.length - first.columns.length),
  )[0];
}

/** A statement that creates an index for the key. DDL takes no parameters, so conditions are quoted literals. */
export function createIndexSql(key: Key, name?: string): string {
  const literal = (value: string): string =>
    `${value.includes('\\') ? 'E' : ''}'${value.replaceAll('\\', '\\\\').replaceAll("'", "''")}'`;
  const where = key.where.map((condition) => conditionSql(condition, literal)).join(' AND ');
  return [
    'CREATE UNIQUE INDEX',
    ...(name === undefined ? [] : [quote(name)]),
    `ON ${key.table.sql} (${key.parts.map(partSql).join(', ')})`,
    ...(key.nullsEqual ? ['NULLS NOT DISTINCT'] : []),
    ...(where ? [`WHERE ${where}`] : []),
  ].join(' ');
}
