import { columnOf } from '../database/key';
import type { Condition, Key } from '../database/key';
import type { KeyPart, Predicate, UniqueIndex } from '../database/table';
import { remember } from '../model/remember';
import { pgTable } from './column';
import { whereDdl } from './conditions';
import { parsePredicate } from './expression';
import { implies } from './implication';
import { quote } from './sql';

export { filterSql, operandSql } from './conditions';

export function partSql({ column, lower }: KeyPart): string {
  return lower ? `lower(${quote(column)})` : quote(column);
}

/** The conditions that leave out the rows which a null keeps from being duplicates. */
export function presentSql(key: Key): string[] {
  return key.nullsEqual ? [] : key.parts.map(({ column }) => `${quote(column)} IS NOT NULL`);
}

/** A row with a null in its key is no duplicate, so the index need not hold it. */
function covers(key: Key, wanted: Condition): boolean {
  const isNotNull = wanted.operator === 'not' && wanted.values.length === 0;
  const isPart = key.parts.some(({ column }) => column === wanted.column);
  return (isNotNull && isPart && !key.nullsEqual) || implies(key, wanted);
}

/** An index with this predicate holds every row that takes part in the key. */
export function holdsRowsOf(predicate: Predicate | undefined, key: Key): boolean {
  const conjuncts = predicate ? parsePredicate(predicate.source, pgTable(key.table).columns) : [];
  return conjuncts !== undefined && conjuncts.every((conjunct) => covers(key, conjunct));
}

export function guarantees(index: UniqueIndex, key: Key): boolean {
  if (!index.valid || !index.parts) return false;
  const covered = index.parts.every(({ column, lower }) => {
    const part = key.parts.find((candidate) => candidate.column === column);
    const nullsCollide = !key.nullsEqual || index.nullsEqual || columnOf(key, column).notNull;
    if (part) return (lower || !part.lower) && nullsCollide;
    // All rows of the key agree in a column that a condition fixes.
    return key.where.some(
      ({ column: fixed, operator, values }) =>
        fixed === column && !operator && values.length === 1 && (values[0] !== null || index.nullsEqual),
    );
  });
  return covered && holdsRowsOf(index.predicate, key);
}

const guarantors = new WeakMap<Key, UniqueIndex[]>();

export function indexFor(key: Key): UniqueIndex | undefined {
  return remember(guarantors, key, () =>
    key.table.uniqueIndexes
      .filter((index) => guarantees(index, key))
      .sort((first, second) => second.columns.length - first.columns.length),
  )[0];
}

export function createIndexSql(key: Key, name?: string): string {
  const where = whereDdl(key);
  return [
    'CREATE UNIQUE INDEX',
    ...(name === undefined ? [] : [quote(name)]),
    `ON ${key.table.quoted} (${key.parts.map(partSql).join(', ')})`,
    ...(key.nullsEqual ? ['NULLS NOT DISTINCT'] : []),
    ...(where ? [`WHERE ${where}`] : []),
  ].join(' ');
}
