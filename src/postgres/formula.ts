import type { Formula, ValueTest } from '../database/formula';
import type { ValueKind } from '../database/schema-objects';
import type { Column, Table } from '../database/table';
import { pgColumn } from './column';
import type { PgColumn } from './column';
import { literalSql } from './conditions';
import { patternSql } from './pattern';
import { quote } from './sql';

const KINDS: Readonly<Record<string, ValueKind | undefined>> = {
  text: 'text',
  varchar: 'text',
  citext: 'text',
  bpchar: 'padded',
  int2: 'integer',
  int4: 'integer',
  int8: 'integer',
  numeric: 'decimal',
  float4: 'float',
  float8: 'float',
  bool: 'boolean',
  uuid: 'uuid',
  bytea: 'bytes',
  json: 'json',
  jsonb: 'json',
  date: 'date',
  time: 'time',
  timestamp: 'moment',
  timestamptz: 'instant',
};

export function kindOf(column: Column): ValueKind {
  const { array, labels, type } = column as PgColumn;
  return array ? 'list' : labels ? 'label' : (KINDS[type] ?? 'other');
}

/** JavaScript compares texts by their characters, whatever the column's type and collation call equal. */
function valueSql(column: PgColumn): string {
  const kind = kindOf(column);
  const name = quote(column.name);
  if (kind !== 'text' && kind !== 'label') return name;
  const text = kind === 'label' || column.type === 'citext' ? `CAST(${name} AS text)` : name;
  return column.collation ? `${text} COLLATE "C"` : text;
}

/** A `real` would otherwise be widened, and 0.1 would be above itself. */
const numberSql = ({ type }: PgColumn, number: string): string =>
  type === 'float4' && Math.fround(Number(number)) !== Number(number) ? `CAST(${number} AS real)` : number;

function sizeSql(column: PgColumn): string {
  const kind = kindOf(column);
  if (kind === 'list') return `coalesce(array_length(${quote(column.name)}, 1), cardinality(${quote(column.name)}))`;
  return `${kind === 'bytes' ? 'octet_length' : 'char_length'}(${valueSql(column)})`;
}

function amongSql(column: PgColumn, values: readonly string[], negated: boolean): string {
  const kind = kindOf(column);
  const isNumber = kind === 'integer' || kind === 'decimal' || kind === 'float';
  const list = values.map((value) =>
    isNumber ? numberSql(column, value) : kind === 'boolean' ? value : literalSql(value),
  );
  if (list.length === 1) return `${valueSql(column)} ${negated ? '<>' : '='} ${list[0]}`;
  return `${valueSql(column)} ${negated ? 'NOT IN' : 'IN'} (${list.join(', ')})`;
}

/** A Date has no microseconds, so two times that differ only in those are equal to the rule. */
const comparedSql = (column: PgColumn, isStrict: boolean): string =>
  !isStrict && column.type.startsWith('timestamp')
    ? `date_trunc('milliseconds', ${quote(column.name)})`
    : valueSql(column);

function testSql(table: Table, test: ValueTest): string {
  const column = pgColumn({ table }, test.column);
  const name = quote(column.name);
  switch (test.is) {
    case 'bound':
      return `${name} ${test.comparison} ${numberSql(column, test.number)}`;
    case 'size':
      return `${sizeSql(column)} ${test.comparison} ${test.count}`;
    case 'compared': {
      const isStrict = !test.comparison.includes('=');
      return `${comparedSql(column, isStrict)} ${test.comparison} ${comparedSql(pgColumn({ table }, test.other), isStrict)}`;
    }
    case 'among':
      return amongSql(column, test.values, test.negated);
    case 'matching':
      return `${valueSql(column)} ~ ${patternSql(test.pattern)}`;
    case 'finite':
      // A `numeric` with a precision has no infinity, and before version 14 no `numeric` can be compared with it.
      return typeof column.rounding === 'object'
        ? `${name} <> 'NaN'`
        : `CAST(${name} AS text) NOT IN ('NaN', 'Infinity', '-Infinity')`;
    case 'rounded':
      return `${name} = ${test.places === 0 ? `trunc(${name})` : `trunc(${name}, ${test.places})`}`;
    case 'multiple':
      return `${name} % ${test.of} = 0`;
  }
}

export function formulaSql(table: Table, formula: Formula, isInside = false): string {
  if (typeof formula === 'boolean') return String(formula);
  switch (formula.is) {
    case 'all':
    case 'any': {
      const sql = formula.of.map((each) => formulaSql(table, each, true)).join(formula.is === 'all' ? ' AND ' : ' OR ');
      return isInside ? `(${sql})` : sql;
    }
    case 'failing':
      return `(${formulaSql(table, formula.of)}) IS FALSE`;
    case 'null':
      return `${quote(formula.column)} IS NULL`;
    case 'present':
      return `${quote(formula.column)} IS NOT NULL`;
    case 'one present':
      return `num_nonnulls(${formula.columns.map(quote).join(', ')}) = 1`;
    default:
      return testSql(table, formula);
  }
}
