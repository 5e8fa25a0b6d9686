import { declaredTable } from '../database/declared-table';
import type { PlannedColumn, PlannedConstraint, TablePlan } from '../database/schema-objects';
import type { ForeignKey, UniqueIndex } from '../database/table';
import { asPrinted, readExclusion } from './clauses';
import type { PgColumn, PgTable } from './column';
import { columnsIn } from './expression';
import { toColumn } from './read-column';
import { quote } from './sql';

/** These are the catalog's names for the types that SQL spells otherwise. */
const TYPES = new Map(
  Object.entries({
    smallint: 'int2',
    integer: 'int4',
    bigint: 'int8',
    real: 'float4',
    'double precision': 'float8',
    boolean: 'bool',
    'character varying': 'varchar',
    character: 'bpchar',
    'timestamp without time zone': 'timestamp',
    'timestamp with time zone': 'timestamptz',
    'time without time zone': 'time',
    'time with time zone': 'timetz',
  }),
);

const INCOMPARABLE = /^(json|xml|point|line|lseg|box|path|polygon|circle)$/;

/** PostgreSQL adds the size of a length word to each type modifier. */
function modifierOf({ type, length, precision, scale = 0 }: PlannedColumn): number {
  if (type === 'numeric') return precision === undefined ? -1 : ((precision << 16) | (scale & 0x7ff)) + 4;
  return length === undefined ? -1 : length + 4;
}

function plannedColumn(column: PlannedColumn, position: number): PgColumn {
  const typeName = column.type + (column.array ? '[]' : '');
  return toColumn({
    ...column,
    position,
    type: TYPES.get(column.type) ?? column.type,
    typeName,
    castType: typeName,
    storedType: typeName,
    modifier: modifierOf(column),
    comparable: !INCOMPARABLE.test(column.type),
    hashable: false,
    encoding: 'UTF8',
    builtIn: true,
    checked: false,
    equals: '=',
    filled: column.default !== null,
  });
}

function plannedConstraint(
  { sql, referenced, deferrable = false, ...given }: PlannedConstraint,
  table: string,
  columns: ReadonlyMap<string, PgColumn>,
): UniqueIndex | ForeignKey {
  const exclusion = given.kind === 'exclusion' ? readExclusion(sql ?? '') : undefined;
  const where = given.kind === 'unique' ? sql : exclusion?.where;
  const source = where ? asPrinted(where) : undefined;
  return {
    ...given,
    schema: '',
    table,
    on: 'table',
    deferrable,
    valid: true,
    nullsEqual: false,
    parts: given.columns.map((column) => ({ column, lower: false })),
    expressions: given.kind === 'check' && sql ? [sql] : exclusion?.expressions,
    operators: exclusion?.operators,
    predicate: source === undefined ? undefined : { source, columns: columnsIn(source, columns) },
    referencedId: referenced?.id,
    referencedColumns: referenced?.columns,
  } as UniqueIndex | ForeignKey;
}

/** Describes a table as the catalog will, so that what is written for a live table serves before there is one. */
export function plannedTable(plan: TablePlan): PgTable {
  const { id, path } = plan;
  const table = declaredTable({ path, columns: [] }, quote);
  const columns = new Map(plan.columns.map((column, at) => [column.name, plannedColumn(column, at + 1)]));
  const constraints = plan.constraints.map((each) => plannedConstraint(each, table.name, columns));
  return {
    ...table,
    isLive: true,
    id,
    lockId: id,
    schema: '',
    serverVersion: Infinity,
    partitions: [],
    columns,
    constraints,
    uniqueIndexes: constraints.filter((each) => each.kind === 'unique'),
    foreignKeys: constraints.filter((each) => each.kind === 'foreign'),
  };
}
