import type { Query } from '../database/connection';
import type { Declaration, ForeignKey, KeyPart, Predicate, Table, UniqueIndex } from '../database/table';
import type { PgTable } from './column';
import { IS_REPLICA, variantSql } from './connection-state';
import { columnsIn, parseLower, renameIn } from './expression';
import { ACCESS, VARIES_BY_ROLE, toAccess } from './read-access';
import type { RawAccess } from './read-access';
import { toColumn } from './read-column';
import type { RawColumn } from './read-column';
import { originOf, throughView } from './read-view';
import { quotePath } from './sql';

const namesOf = (relation: string, numbers: string): string => `ARRAY(
  SELECT a.attname FROM unnest(${numbers}) WITH ORDINALITY AS k(number, place)
  JOIN pg_attribute a ON a.attrelid = ${relation} AND a.attnum = k.number ORDER BY k.place)`;

const OWNER = `r.relname AS "table", (SELECT nspname FROM pg_namespace WHERE oid = r.relnamespace) AS schema,
  CASE WHEN r.oid = c.oid THEN 'table' WHEN r.oid = ANY(family.oids) THEN 'partition' ELSE 'other' END AS "on"`;

/** Follows a column's type through domains and one level of array, to the type that reads its input. */
const BASE_TYPE = `WITH RECURSIVE chain AS (
    SELECT a.atttypid AS oid, a.atttypmod AS modifier, false AS "array", false AS checked, false AS "notNull", 0 AS depth
    UNION ALL
    SELECT CASE s.typtype WHEN 'd' THEN s.typbasetype ELSE s.typelem END, greatest(modifier, s.typtypmod),
      "array" OR s.typtype <> 'd', checked OR s.typnotnull OR EXISTS (SELECT FROM pg_constraint WHERE contypid = s.oid),
      "notNull" OR (s.typnotnull AND NOT "array"), depth + 1
    FROM chain JOIN pg_type s ON s.oid = chain.oid
    WHERE s.typtype = 'd' OR (s.typinput = 'array_in'::regproc AND NOT "array"))
  SELECT * FROM chain ORDER BY depth DESC LIMIT 1`;

/** The base type has a default operator class with this support function. A composite type is only taken to sort. */
const hasOperators = (method: 'btree' | 'hash', support: number): string => `(
  (SELECT typtype IN ('e', 'r', 'm'${method === 'btree' ? ", 'c'" : ''}) FROM pg_type WHERE oid = base.oid) OR EXISTS (
    SELECT FROM pg_opclass o JOIN pg_am m ON m.oid = o.opcmethod JOIN pg_amproc p ON p.amprocfamily = o.opcfamily
    WHERE o.opcdefault AND m.amname = '${method}' AND p.amproclefttype = o.opcintype AND p.amprocnum = ${support}
      AND o.opcintype = ANY(base.oid || ARRAY(
        SELECT casttarget FROM pg_cast WHERE castsource = base.oid AND castmethod = 'b' AND castcontext = 'i'))))`;

const COLUMNS = `SELECT a.attname AS name, a.attnum AS position, format_type(a.atttypid, a.atttypmod) AS "typeName",
    (SELECT typname FROM pg_type WHERE oid = base.oid) AS type, base.modifier, base."array", base.checked,
    format_type(base.oid, -1) || CASE WHEN base."array" THEN '[]' ELSE '' END AS "castType",
    format_type(base.oid, base.modifier) || CASE WHEN base."array" THEN '[]' ELSE '' END AS "storedType",
    ${hasOperators('btree', 1)} AS comparable, ${hasOperators('hash', 2)} AS hashable,
    current_setting('server_encoding') AS encoding,
    coalesce((SELECT format('OPERATOR(%s.=)', oprnamespace::regnamespace) FROM pg_operator JOIN pg_type e ON e.oid = oprleft
      WHERE oprname = '=' AND oprleft = base.oid AND oprright = base.oid AND oprnamespace = e.typnamespace
        AND oprnamespace <> 'pg_catalog'::regnamespace AND NOT base."array"), '=') AS equals,
    t.typnamespace = 'pg_catalog'::regnamespace AS "builtIn",
    (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = base.oid) AS labels,
    (SELECT format('%s.%I', collnamespace::regnamespace, collname) FROM pg_collation
      WHERE oid = a.attcollation AND oid <> (SELECT typcollation FROM pg_type WHERE oid = base.oid)) AS "collation",
    a.attnotnull OR base."notNull" AS "notNull", a.attgenerated <> '' AS generated,
    a.atthasdef OR a.attidentity <> '' OR t.typdefault IS NOT NULL AS filled,
    coalesce((SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = c.oid AND adnum = a.attnum),
      t.typdefault) AS "default"
  FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid, LATERAL (${BASE_TYPE}) base
  WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped`;

/** To print an expression waits for a lock on its table, so a partition that is held is left out. A refusal reads it later. */
const isFree = (relation: string): string => `(${relation} = c.oid OR ${relation} NOT IN (
  SELECT relation FROM pg_locks WHERE mode = 'AccessExclusiveLock' AND relation IS NOT NULL
    AND pid IS DISTINCT FROM pg_backend_pid() AND database = (SELECT oid FROM pg_database WHERE datname = current_database())))`;

const INDEX_KEYS = `SELECT json_agg(json_build_object(
      'column', (SELECT attname FROM pg_attribute WHERE attrelid = i.indrelid AND attnum = k.number),
      'sql', pg_get_indexdef(i.indexrelid, k.place::int, false), 'collation', k.collid,
      'comparesAs', (SELECT typname FROM pg_opclass o JOIN pg_type t ON t.oid = o.opcintype WHERE o.oid = k.class))
    ORDER BY k.place)
  FROM unnest(i.indkey::int2[], i.indcollation::oid[], i.indclass::oid[]) WITH ORDINALITY AS k(number, collid, class, place)
  WHERE k.place <= i.indnkeyatts`;

const INDEXES = `SELECT (SELECT relname FROM pg_class WHERE oid = i.indexrelid) AS name, ${OWNER},
    CASE WHEN i.indisexclusion THEN 'exclusion' ELSE 'unique' END AS kind,
    NOT i.indimmediate AS "deferrable", i.indisvalid AS valid, pg_get_expr(i.indpred, i.indrelid) AS predicate,
    coalesce((to_jsonb(i) ->> 'indnullsnotdistinct')::boolean, false) AS "nullsEqual", (${INDEX_KEYS}) AS keys,
    ARRAY(SELECT oprname FROM pg_constraint, unnest(conexclop) WITH ORDINALITY AS e(operator, place), pg_operator p
      WHERE conrelid = i.indrelid AND conindid = i.indexrelid AND p.oid = e.operator ORDER BY e.place) AS operators
  FROM pg_index i JOIN pg_class r ON r.oid = i.indrelid
  WHERE i.indrelid = ANY(family.oids) AND ${isFree('i.indrelid')} AND (i.indisunique OR i.indisexclusion)`;

const FIRST_COLUMNS = `SELECT attname AS first, pg_get_expr(indpred, indrelid) AS predicate
  FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0] WHERE indrelid = c.oid AND indisvalid`;

const CONSTRAINTS = `SELECT o.conname AS name, ${OWNER}, o.condeferrable AS "deferrable",
    CASE o.contype WHEN 'f' THEN 'foreign' ELSE 'check' END AS kind, ${namesOf('o.conrelid', 'o.conkey')} AS columns,
    CASE WHEN o.contype = 'c' THEN pg_get_expr(o.conbin, o.conrelid) END AS condition,
    o.convalidated AND coalesce((to_jsonb(o) ->> 'conenforced')::boolean, true)
    AND NOT (o.contype = 'f' AND ${IS_REPLICA}) AND NOT EXISTS (
      SELECT FROM pg_trigger WHERE tgconstraint = o.oid AND tgenabled IN ('D', 'R')) AND NOT EXISTS (
      SELECT FROM pg_constraint WHERE oid = o.conparentid AND conrelid = o.conrelid) AS valid,
    CASE WHEN o.confdeltype = 'c' THEN 'remove' WHEN o.confdeltype IN ('n', 'd') THEN 'change' END AS "onDelete",
    (SELECT nspname || '.' || relname FROM pg_class f JOIN pg_namespace n ON n.oid = f.relnamespace
      WHERE f.oid = o.confrelid) AS "referencedPath",
    o.confrelid::int8 AS "referencedId", ${namesOf('o.confrelid', 'o.confkey')} AS "referencedColumns"
  FROM pg_constraint o JOIN pg_class r ON r.oid = o.conrelid
  WHERE o.contype IN ('f', 'c') AND (o.conrelid = ANY(family.oids) OR o.confrelid = ANY(family.oids))
    AND (o.contype = 'f' OR ${isFree('o.conrelid')})`;

/** Bits of `pg_trigger.tgtype`. */
const TRIGGER = { row: 1, before: 2, insert: 4, update: 16, instead: 64 };

const hasTrigger = (bits: number): string =>
  `EXISTS (SELECT FROM pg_trigger WHERE tgrelid = ANY(family.oids) AND tgtype & ${bits} = ${bits} AND tgenabled <> 'D')`;

const HAS_RULE = `EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid AND ev_type <> '1')`;

const rewrites = (event: 'insert' | 'update'): string =>
  `${HAS_RULE} OR ${hasTrigger(TRIGGER.row | TRIGGER.before | TRIGGER[event])} OR ${hasTrigger(TRIGGER.instead | TRIGGER[event])}`;

/** `pg_partition_tree` would lock each partition, and knows nothing of heirs. */
const FAMILY = `SELECT ARRAY(WITH RECURSIVE member(oid) AS (
  SELECT c.oid UNION SELECT inhrelid FROM pg_inherits JOIN member ON inhparent = member.oid) SELECT oid FROM member) AS oids OFFSET 0`;

const DESCRIPTION = `SELECT json_build_object(
    'id', c.oid::int8, 'name', c.relname, 'schema', (SELECT nspname FROM pg_namespace WHERE oid = c.relnamespace),
    'kind', CASE WHEN c.relkind IN ('v', 'm') THEN 'view'
      WHEN c.relkind <> 'p' AND cardinality(family.oids) > 1 THEN 'parent' ELSE 'table' END,
    'lockId', coalesce(pg_partition_root(c.oid)::oid, c.oid)::int8,
    'variant', ${variantSql('c.oid')}, 'access', ${ACCESS}, 'variesByRole', ${VARIES_BY_ROLE},
    'variesByPath', found.path <> (SELECT reset_val FROM pg_settings WHERE name = found.setting) OR EXISTS (
      SELECT FROM pg_class WHERE relname = c.relname AND oid <> c.oid AND relkind IN ('r', 'p', 'v', 'm', 'f')),
    'query', CASE WHEN c.relkind <> 'v' OR ${HAS_RULE} THEN NULL WHEN pg_relation_is_updatable(c.oid, false) <> 0
      THEN (SELECT ev_action::text FROM pg_rewrite WHERE ev_class = c.oid) END,
    'serverVersion', current_setting('server_version_num')::int,
    'rewrites', json_build_object('insert', ${rewrites('insert')}, 'update', ${rewrites('update')}),
    'hasDeferredTrigger', EXISTS (SELECT FROM pg_trigger WHERE tgrelid = ANY(family.oids) AND tgdeferrable AND NOT tgisinternal),
    'partitions', ARRAY(SELECT relname FROM pg_class WHERE oid = ANY(family.oids) AND oid <> c.oid),
    'partitionKey', ${namesOf('c.oid', '(SELECT partattrs::int2[] FROM pg_partitioned_table WHERE partrelid = c.oid)')},
    'looseCollations', (SELECT json_agg(json_build_array(attname, attcollation)) FROM pg_attribute
      JOIN pg_collation l ON l.oid = attcollation WHERE attrelid = c.oid AND NOT l.collisdeterministic),
    'columns', (SELECT coalesce(json_agg(x), '[]') FROM (${COLUMNS}) x),
    'indexes', (SELECT coalesce(json_agg(x ORDER BY x.name), '[]') FROM (${INDEXES}) x),
    'firstColumns', (SELECT coalesce(json_agg(x), '[]') FROM (${FIRST_COLUMNS}) x),
    'constraints', (SELECT coalesce(json_agg(x), '[]') FROM (${CONSTRAINTS}) x))
  FROM pg_class c, LATERAL (${FAMILY}) family WHERE c.oid = found.oid`;

/**
 * PostgreSQL leaves out the schema of each type and function that the search path has. So the path is emptied while
 * the table is described, and the SQL then holds on any connection. The results are texts, so that type parsers which
 * the application has set cannot change them.
 */
const TABLE = `WITH named AS MATERIALIZED (
    SELECT coalesce(to_regclass($1)::oid, $2::oid) AS oid, setting, current_setting(setting) AS path
    FROM CAST('search_path' AS text) setting),
  found AS MATERIALIZED (SELECT *, set_config(setting, 'pg_catalog', true) FROM named),
  described AS MATERIALIZED (SELECT setting, path, (${DESCRIPTION})::text AS json FROM found)
  SELECT json, set_config(setting, path, true) AS path,
    (SELECT json_object_agg(long::name, long) FROM unnest($3::text[]) long WHERE long::name::text <> long)::text AS cut
  FROM described`;

interface RawKey {
  readonly column: string | null;
  readonly sql: string;
  readonly collation: string;
  /** The type of its operator class. */
  readonly comparesAs: string;
}

type RawIndex = Omit<UniqueIndex, 'columns' | 'expressions' | 'parts' | 'predicate'> & {
  keys: RawKey[];
  predicate: string | null;
};
type RawConstraint = Omit<ForeignKey, 'expressions' | 'predicate'> & { condition: string | null };

type RawTable = Omit<
  PgTable,
  | 'isLive'
  | 'path'
  | 'quoted'
  | 'varies'
  | 'access'
  | 'columns'
  | 'constraints'
  | 'uniqueIndexes'
  | 'indexes'
  | 'foreignKeys'
> & {
  access: RawAccess;
  variesByPath: boolean;
  variesByRole: boolean;
  /** The stored query of a view that PostgreSQL can write through. */
  query: string | null;
  columns: RawColumn[];
  indexes: RawIndex[];
  firstColumns: { first: string; predicate: string | null }[];
  constraints: RawConstraint[];
  /** By column, the collations under which different texts can be equal. */
  looseCollations: [string, string][] | null;
};

function toPart(key: RawKey, columns: PgTable['columns'], loose: ReadonlyMap<string, string>): KeyPart | undefined {
  const column = key.column ?? parseLower(key.sql, columns);
  if (column === undefined) return undefined;
  const lower = key.column === null;
  const losesCollation = (loose.get(column) ?? key.collation) !== key.collation;
  const mindsCase = !lower && columns.get(column)?.type === 'citext' && key.comparesAs !== 'citext';
  return losesCollation || mindsCase ? undefined : { column, lower };
}

const toPredicate = (source: string | null, columns: PgTable['columns']): Predicate | undefined =>
  source === null ? undefined : { source, columns: columnsIn(source, columns) };

function toIndex(
  { keys, predicate, ...index }: RawIndex,
  columns: PgTable['columns'],
  loose: ReadonlyMap<string, string>,
): UniqueIndex {
  const parts = keys.map((key) => toPart(key, columns, loose));
  return {
    ...index,
    columns: [...new Set(keys.flatMap(({ column, sql }) => column ?? columnsIn(sql, columns)))],
    expressions: keys.every(({ column }) => column !== null) ? undefined : keys.map(({ sql }) => sql),
    predicate: toPredicate(predicate, columns),
    parts: parts.every((part) => part !== undefined) ? parts : undefined,
  };
}

/** PostgreSQL cuts a name to 63 bytes wherever it meets one, so a column can keep the name that its entity declares. */
function parse(json: string, cut: string | null): RawTable {
  if (cut === null) return JSON.parse(json) as RawTable;
  const names = new Map(Object.entries(JSON.parse(cut) as Record<string, string>));
  return JSON.parse(json, (key, value: unknown) => {
    if (typeof value !== 'string') return value;
    return /^(sql|predicate|condition)$/.test(key) ? renameIn(value, names) : (names.get(value) ?? value);
  }) as RawTable;
}

function toTable(raw: RawTable, path: string): PgTable {
  const { indexes: rawIndexes, firstColumns, looseCollations, variesByPath, variesByRole, query: _, ...table } = raw;
  const columns = new Map(raw.columns.map((column) => [column.name, toColumn(column)]));
  const loose = new Map(looseCollations);
  const bindsAll = raw.kind !== 'parent';
  const indexes = rawIndexes.map((index) => toIndex({ ...index, valid: index.valid && bindsAll }, columns, loose));
  const others = raw.constraints.map(({ condition, valid, ...constraint }) => ({
    ...constraint,
    valid: valid && bindsAll,
    expressions: condition === null ? undefined : [condition],
  }));
  return {
    ...table,
    isLive: true,
    path,
    quoted: quotePath(path),
    varies: variesByRole || (variesByPath && !path.includes('.')),
    access: toAccess(raw.access, raw.kind === 'view'),
    columns,
    constraints: [...indexes, ...others],
    uniqueIndexes: indexes.filter((index) => index.kind === 'unique' && index.on === 'table'),
    indexes: firstColumns.map(({ first, predicate }) => ({ first, predicate: toPredicate(predicate, columns) })),
    foreignKeys: others.filter(({ kind, on, valid }) => kind === 'foreign' && on === 'table' && valid),
  };
}

/** @param which a quoted name, or an oid */
async function read(query: Query, declaration: Declaration, which: string | number): Promise<PgTable | undefined> {
  const parameters = [...(typeof which === 'string' ? [which, null] : [null, which]), declaration.columns];
  const [{ json, cut }] = await query(TABLE, parameters);
  if (json === null) return undefined;
  const raw = parse(json as string, cut as string | null);
  const table = toTable(raw, declaration.path);
  const origin = raw.query === null ? undefined : originOf(raw.query);
  const base = origin && (await read(query, declaration, origin.tableId));
  return base ? throughView(table, base, origin, !table.rewrites.insert) : table;
}

/** It follows `search_path` as the ORM's statements do, unless the path names a schema. */
export const readTable = (query: Query, declaration: Declaration): Promise<PgTable | undefined> =>
  read(query, declaration, quotePath(declaration.path));

export const rereadTable = (query: Query, { path, columns, id }: Table): Promise<PgTable | undefined> =>
  read(query, { path, columns: [...columns.keys()] }, id);
