import type { AcrossRows } from '../../database/across-rows';
import type { Span } from '../../database/key';
import type { TableConstraint } from '../../database/table';
import { remember } from '../../model/remember';
import { pgColumn, pgTable } from '../column';
import type { PgColumn } from '../column';
import { whereDdl } from '../conditions';
import { addConstraint } from '../ddl';
import { parseRange } from '../expression';
import { holdsRowsOf } from '../key';
import { quote } from '../sql';

/** Writes and recognises the exclusion constraint that stands for a span. */

const NUMBERS = ['int2', 'int4', 'int8', 'numeric', 'float4', 'float8'];
const TIMES = ['date', 'timestamp', 'timestamptz', 'time', 'timetz', 'interval'];

/** Each range is listed with the types that it takes without loss. The narrowest comes first. */
const RANGES: Readonly<Record<string, readonly string[]>> = {
  int4range: ['int2', 'int4'],
  int8range: ['int2', 'int4', 'int8'],
  numrange: ['int2', 'int4', 'int8', 'numeric'],
  daterange: ['date'],
  tsrange: ['timestamp'],
  tstzrange: ['timestamptz'],
};

/** These have a class of operators for GiST, with the extension `btree_gist`. So has an enum. */
const IN_GIST = [...NUMBERS, ...TIMES, 'text', 'varchar', 'bpchar', 'bytea', 'uuid', 'inet', 'cidr'];

export const canSpan: AcrossRows['canSpan'] = (start, end) => {
  const [from, to] = ([start, end] as PgColumn[]).map(({ type, array }) => (array ? '' : type));
  return (NUMBERS.includes(from) && NUMBERS.includes(to)) || (from === to && TIMES.includes(from));
};

const holdsEnds = ({ key, from, to }: Span, range: string): boolean =>
  Object.hasOwn(RANGES, range) && [from, to].every((name) => RANGES[range].includes(pgColumn(key, name).type));

export const exclusionOf: AcrossRows['exclusionOf'] = (span) => {
  const { key, from, to, inclusive } = span;
  // An integer range adds one to an inclusive end, which overflows at the column's largest value.
  const range = Object.keys(RANGES).find((name) => holdsEnds(span, name) && !(inclusive && name.startsWith('int')));
  const scope = key.parts.map(({ column }) => pgColumn(key, column));
  const fits = ({ type, array, labels, typeName, castType }: PgColumn): boolean =>
    !array && (labels ? typeName === castType : IN_GIST.includes(type));
  if (!range || !scope.every(fits)) return undefined;
  const elements = [
    ...scope.map(({ name }) => `${quote(name)} WITH =`),
    `${range}(${quote(from)}, ${quote(to)}, '${inclusive ? '[]' : '[)'}') WITH &&`,
  ];
  const where = whereDdl(key);
  return `USING gist (${elements.join(', ')})${where && ` WHERE (${where})`}`;
};

/** Gives the call that makes the constraint's range of a row, if that range holds the span's. */
export function rangeIn(constraint: TableConstraint, span: Span): ReturnType<typeof parseRange> {
  const range = parseRange(constraint.expressions?.[constraint.operators?.indexOf('&&') ?? -1] ?? '');
  const isSpan = range && range.from === span.from && range.to === span.to && holdsEnds(span, range.name);
  return isSpan && (range.bounds === '[]' || (range.bounds === '[)' && !span.inclusive)) ? range : undefined;
}

export const excludes: AcrossRows['excludes'] = (constraint, span) => {
  const { kind, operators = [], expressions = [], predicate } = constraint;
  const range = kind === 'exclusion' && rangeIn(constraint, span);
  if (!range || !holdsRowsOf(predicate, span.key)) return undefined;
  const scope = span.key.parts.map(({ column }) => column);
  const others = expressions.flatMap((sql, at) => (at === operators.indexOf('&&') ? [] : { sql, sign: operators[at] }));
  const isInScope = ({ sql, sign }: (typeof others)[number]): boolean =>
    sign === '=' && scope.some((name) => sql === name || sql === quote(name));
  if (!others.every(isInScope)) return undefined;
  const isAsNarrow = span.key.where.every(({ column }) => predicate?.columns.includes(column));
  return others.length === scope.length && isAsNarrow && (range.bounds === '[]') === span.inclusive
    ? 'same'
    : 'stricter';
};

const guarantors = new WeakMap<Span, TableConstraint | undefined>();

export const exclusionFor: AcrossRows['exclusionFor'] = (span) =>
  remember(guarantors, span, () => {
    const { kind, constraints } = span.key.table;
    return constraints.find((each) => kind !== 'parent' && each.on === 'table' && excludes(each, span));
  });

export const withDeferral: AcrossRows['withDeferral'] = (definition, isDeferred) =>
  isDeferred ? `${definition} DEFERRABLE INITIALLY DEFERRED` : definition;

export const addExclusion: AcrossRows['addExclusion'] = (span, name, isDeferred) => {
  const { table, parts } = span.key;
  const { kind, partitionKey, partitions, serverVersion } = pgTable(table);
  const isPartitioned = partitionKey.length + partitions.length > 0;
  const coversPartitions =
    serverVersion >= 170000 &&
    partitionKey.length > 0 &&
    partitionKey.every((each) => parts.some(({ column }) => column === each));
  const definition = exclusionOf(span);
  if (!definition || kind !== 'table' || (isPartitioned && !coversPartitions)) return undefined;
  const extension = parts.length > 0 ? 'CREATE EXTENSION IF NOT EXISTS btree_gist; ' : '';
  const { up, down } = addConstraint(table, name, `EXCLUDE ${withDeferral(definition, isDeferred)}`);
  return { up: extension + up, down };
};
