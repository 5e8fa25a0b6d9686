import type { Query } from '../database/connection';
import type { Refusal } from '../database/refusal';
import type { Fault, Table, TableConstraint } from '../database/table';
import { pgTable } from './column';
import { columnsIn } from './expression';

/** The fields of pg's error. Only `detail` and `where` depend on the server's language. */
export interface DatabaseError {
  readonly code: string;
  readonly schema?: string;
  readonly table?: string;
  readonly column?: string;
  readonly constraint?: string;
  readonly detail?: string;
  /** Present where it arose in reading a parameter or inside a function, and not in the statement's own SQL. */
  readonly where?: string;
  /** It is present where it points into the statement's text. */
  readonly position?: string;
  /** The function of the server that raised it. */
  readonly routine?: string;
}

type RefusalKind = Refusal['kind'];

const KINDS: Readonly<Record<string, RefusalKind | undefined>> = {
  '23505': 'unique',
  '23503': 'foreign',
  '23001': 'foreign',
  '23514': 'check',
  '23P01': 'exclusion',
  '23502': 'null',
};

const FAULTS: Readonly<Record<string, Fault | undefined>> = {
  '22001': 'Size',
  '22003': 'Range',
  '23502': 'Check',
  '23514': 'Check',
  P0001: 'Check',
};

/**
 * Whether a type may refuse its input with this SQLSTATE. Besides data exceptions and a domain's constraints, there
 * are syntax errors (`ltree`), limits (`tsvector`), internal errors (`hstore`) and protocol errors (bytes).
 */
export function isValueState(code: string): boolean {
  return /^(22|23|42601|42622|5400[01]|XX000|P0001|08P01)/.test(code);
}

export const faultOfState = (code: string): Fault => FAULTS[code] ?? 'ColumnType';

/** Many limits share one SQLSTATE, so only the routine tells that an index entry or a row is too large. */
const TOO_LARGE =
  /^(index_form_tuple|_bt_check_third_page|_hash_doinsert|GinFormTuple|gistSplit|spgdoinsert|brin_do|RelationGetBufferForTuple)/;

const INDEXED_COLUMNS = `SELECT ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = indrelid AND attnum = ANY(indkey)) AS plain,
    coalesce(pg_get_expr(indexprs, indrelid), '') AS expressions
  FROM pg_index JOIN pg_class ON oid = indexrelid
  WHERE (indrelid = $1::oid OR indrelid IN (SELECT relid FROM pg_partition_tree($1::oid))) AND relname = coalesce($2, relname)`;

async function indexedColumns(error: DatabaseError, query: Query, table: Table): Promise<string[] | undefined> {
  if (error.routine === 'RelationGetBufferForTuple') return [];
  const rows = await query(`SELECT json_agg(x)::text AS json FROM (${INDEXED_COLUMNS}) x`, [
    table.id,
    error.constraint ?? null,
  ]);
  const indexes = JSON.parse(rows[0].json as string) as { plain: string[]; expressions: string }[] | null;
  return indexes?.flatMap(({ plain, expressions }) => [...plain, ...columnsIn(expressions, table.columns)]);
}

/** These routines read the text of a number. */
const INPUT = /^(pg_strtoint|scanint8$|int[248]in$|numeric_in$|float[48]in)/;

/** From version 14, an error in reading a parameter says so in its context. With no table, any version is assumed. */
const namesParameters = (table: Table | undefined): boolean =>
  table?.isLive === true && pgTable(table).serverVersion >= 140000;

/** What kind of bad data an error may stand for, by its SQLSTATE. An error about a value names no table. */
function refusalKindOf(
  { code, table, where, position, routine = '' }: DatabaseError,
  written?: Table,
): RefusalKind | undefined {
  if (code === '54000' && TOO_LARGE.test(routine)) return 'size';
  if (table !== undefined) return KINDS[code];
  const mayBeParameter = where !== undefined || (position === undefined && !namesParameters(written));
  return /^2[23]/.test(code) || (isValueState(code) && mayBeParameter) ? 'value' : undefined;
}

/** Failing the schema, names are matched without it, for tenants whose schemas are alike and chosen by `search_path`. */
function constraintOf(error: DatabaseError, table: Table): TableConstraint | undefined {
  const named = table.constraints.filter(
    (each) => each.name === error.constraint && each.table === error.table && each.kind === refusalKindOf(error),
  );
  return named.find((each) => each.schema === error.schema) ?? named[0];
}

/**
 * Whether the error's detail shows a key with these values, of which `undefined` is any. The words around a key are
 * translated, but `(a, b)=(1, 2)` is not.
 */
function showsKey({ detail = '' }: DatabaseError, values: readonly (string | undefined)[]): boolean {
  let at = 0;
  return `)=(${values.map((value) => value ?? '\0').join(', ')})`.split('\0').every((piece) => {
    const found = detail.indexOf(piece, at);
    at = found + piece.length;
    return found >= 0;
  });
}

/** Whether the key in a foreign key's error has these columns. */
function showsColumns({ detail = '' }: DatabaseError, names: readonly string[]): boolean {
  const key = `(${names.join(', ')})=(`;
  // A value may look like a key, but comes after the real one.
  return detail.slice(0, detail.indexOf(')=(') + 3).endsWith(key);
}

function withoutValues({ code, schema, table, column, constraint }: DatabaseError): Error {
  const names = Object.entries({ schema, table, column, constraint }).filter(([, name]) => name !== undefined);
  const place = names.map(([key, name]) => `, ${key} "${name}"`).join('');
  const error = new Error(`refused with SQLSTATE ${code}${place} (values hidden)`);
  return Object.assign(error, { code }, Object.fromEntries(names));
}

/** Finds pg's error, bare or inside the ORM's. */
export function databaseErrorOf(thrown: unknown): DatabaseError | undefined {
  const wrapper = thrown as { driverError?: unknown; severity?: unknown } | null | undefined;
  const error = (wrapper?.driverError ?? wrapper) as (DatabaseError & { severity?: unknown }) | undefined;
  return typeof error?.code === 'string' && error.severity !== undefined ? error : undefined;
}

export function refusalOf(thrown: unknown, written?: Table): Refusal | undefined {
  const error = databaseErrorOf(thrown);
  const kind = error && refusalKindOf(error, written);
  if (!kind) return undefined;
  const isAbout = (table: Table): boolean =>
    [table.name, ...pgTable(table).partitions].some((name) => name === error.table);
  return {
    kind,
    fault: faultOfState(error.code),
    column: error.column,
    namesConstraint: error.constraint !== undefined,
    isRestriction: error.code === '23001',
    isAboutNull: error.code === '23502',
    isReversedRange: error.routine === 'range_serialize' && error.where === undefined,
    isInExpression: error.where === undefined && (namesParameters(written) || !INPUT.test(error.routine ?? '')),
    constraintIn: (table) => constraintOf(error, table),
    isAbout,
    namesOtherTable: (table) => (error.table === undefined ? error.where !== undefined : !isAbout(table)),
    indexedColumns: (query, table) => indexedColumns(error, query, table),
    showsKey: (values) => showsKey(error, values),
    showsColumns: (names) => showsColumns(error, names),
    withoutValues: () => withoutValues(error),
  };
}
