import type { Condition, Key } from '../database/key';
import { pgColumn } from './column';
import type { PgColumn } from './column';

/** Tells whether the rows of a rule all meet a condition of a partial index. Where it cannot be sure, they do not. */

const MOMENT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?))?(Z|[+-]\d\d(?::\d\d)?)?$/;

/** The catalog prints an instant in the session's time zone, and a type without one ignores the offset. */
function timeOf({ type }: PgColumn, text: string): number {
  const [, day, time = '00:00', zone] = MOMENT.exec(text) ?? [];
  if (!day) return NaN;
  if (type !== 'timestamptz') return Date.parse(type === 'date' ? day : `${day}T${time}Z`);
  return zone ? Date.parse(`${day}T${time}${zone.length === 3 ? `${zone}:00` : zone}`) : NaN;
}

/** Gives a number that sorts as the value does, or NaN. A double keeps 15 digits apart. */
function rankOf(column: PgColumn, text: string): number {
  if (column.array) return NaN;
  if (/^(date|timestamp(tz)?)$/.test(column.type)) return timeOf(column, text);
  return /^(int[248]|numeric|float8)$/.test(column.type) && /^-?[\d.]{1,15}$/.test(text) ? Number(text) : NaN;
}

/** The sign says which value is the greater. It is NaN where only the database knows. */
function compare(column: PgColumn, first: string, second: string): number {
  return column.same(first, second) ? 0 : rankOf(column, first) - rankOf(column, second);
}

function differ(column: PgColumn, first: string, second: string): boolean {
  const order = compare(column, first, second);
  const isLiteral = column.labels !== null || (/^(text|varchar|uuid|bool)$/.test(column.type) && !column.collation);
  return Number.isNaN(order) ? isLiteral && !column.array : order !== 0;
}

function meets(column: PgColumn, value: string | null, { operator, values }: Condition): boolean {
  if (value === null) return !operator && values.includes(null);
  const given = values.filter((other) => other !== null);
  if (operator === 'not') return given.every((other) => differ(column, value, other));
  return given.some((other) => {
    const order = compare(column, value, other);
    if (order === 0) return operator !== '<' && operator !== '>';
    return order < 0 ? operator?.startsWith('<') : order > 0 && operator?.startsWith('>');
  });
}

/** A boolean that is not one value is the other. */
function plainForm(column: PgColumn, condition: Condition): Condition {
  if (condition.operator !== 'not' || column.type !== 'bool' || column.array) return condition;
  return { column: condition.column, values: ['true', 'false'].filter((value) => meets(column, value, condition)) };
}

function entails(column: PgColumn, given: Condition, wanted: Condition): boolean {
  const { operator, values } = plainForm(column, given);
  if (!operator) return values.every((value) => meets(column, value, wanted));
  if (wanted.operator === 'not') {
    const isLeftOut = (value: string): boolean => {
      if (operator === 'not') return meets(column, value, { column: given.column, values });
      const opposite = ({ '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const)[operator];
      return meets(column, value, { ...given, operator: opposite });
    };
    return (wanted.values as string[]).every(isLeftOut);
  }
  if (operator === 'not' || wanted.operator?.[0] !== operator[0]) return false;
  // A bound that is itself left out may be the index's own.
  const bound = operator.length === 1 ? ({ ...wanted, operator: `${operator}=` } as Condition) : wanted;
  return values.every((value) => meets(column, value, bound));
}

export function implies(key: Pick<Key, 'table' | 'where'>, wanted: Condition): boolean {
  const column = pgColumn(key, wanted.column);
  return key.where.some((given) => given.column === wanted.column && entails(column, given, wanted));
}
