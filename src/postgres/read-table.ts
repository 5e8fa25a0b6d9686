import type { Query } from '../database/connection';
import type { ForeignKey, KeyPart, TableConstraint, UniqueIndex } from '../database/table';
import type { PgTable } from './column';
import { columnsIn, parseLower } from './expression';
import { toColumn } from './read-column';
import type { RawColumn } from './read-column';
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

const COLUMNS = `SELECT a.attname AS name, format_type(a.atttypid, a.atttypmod) AS "typeName",
    (SELECT typname FROM pg_type WHERE oid = base.oid) AS type, base.modifier, base."array", base.checked,
    format_type(base.oid, -1) || CASE WHEN base."array" THEN '[]' ELSE '' END AS "castType",
    format_type(base.oid, base.modifier) || CASE WHEN base."array" THEN '[]' ELSE '' END AS "storedType",
    ${hasOperators('btree', 1)} AS comparable, ${hasOperators('hash', 2)} AS hashable,
    current_setting('server_encoding') AS encoding,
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
    coalesce((to_jsonb(i) ->> 'indnullsnotdistinct')::boolean, false) AS "nullsEqual", (${INDEX_KEYS}) AS keys
  FROM pg_index i JOIN pg_class r ON r.oid = i.indrelid
  WHERE i.indrelid = ANY(family.oids) AND (i.indisunique OR i.indisexclusion)`;

const CONSTRAINTS = `SELECT o.conname AS name, ${OWNER}, o.condeferrable AS "deferrable",
    CASE o.contype WHEN 'f' THEN 'foreign' ELSE 'check' END AS kind, ${namesOf('o.conrelid', 'o.conkey')} AS columns,
    CASE WHEN o.contype = 'c' THEN pg_get_expr(o.conbin, o.conrelid) END AS condition,
    o.confrelid::int8 AS "referencedId", ${namesOf('o.confrelid', 'o.confkey')} AS "referencedColumns"
  FROM pg_constraint o JOIN pg_class r ON r.oid = o.conrelid
  WHERE o.contype IN ('f', 'c') AND (o.conrelid = ANY(family.oids) OR o.confrelid = ANY(family.oids))`;

/** Bits of `pg_trigger.tgtype`. */
const TRIGGER = { row: 1, before: 2, insert: 4, update: 16 };

function rewrites(event: 'insert' | 'update'): string {
  const bits = TRIGGER.row | TRIGGER.before | TRIGGER[event];
  return `c.relhasrules OR EXISTS (
    SELECT FROM pg_trigger WHERE tgrelid = ANY(family.oids) AND tgtype & ${bits} = ${bits} AND tgenabled <> 'D')`;
}

/** As text, so that type parsers which the application has set cannot change it. */
const TABLE = `SELECT json_build_object(
    'id', c.oid::int8, 'name', c.relname, 'schema', (SELECT nspname FROM pg_namespace WHERE oid = c.relnamespace),
    'serverVersion', current_setting('server_version_num')::int,
    'rewrites', json_build_object('insert', ${rewrites('insert')}, 'update', ${rewrites('update')}),
    'partitions', ARRAY(SELECT relname FROM pg_class WHERE oid = ANY(family.oids) AND oid <> c.oid),
    'partitionKey', ${namesOf('c.oid', '(SELECT partattrs::int2[] FROM pg_partitioned_table WHERE partrelid = c.oid)')},
    'looseCollations', (SELECT json_object_agg(attname, attcollation) FROM pg_attribute
      JOIN pg_collation l ON l.oid = attcollation WHERE attrelid = c.oid AND NOT l.collisdeterministic),
    'columns', (SELECT coalesce(json_agg(x), '[]') FROM (${COLUMNS}) x),
    'indexes', (SELECT coalesce(json_agg(x ORDER BY x.name), '[]') FROM (${INDEXES}) x),
    'constraints', (SELECT coalesce(json_agg(x), '[]') FROM (${CONSTRAINTS}) x))::text AS json
  FROM pg_class c, LATERAL (SELECT c.oid || ARRAY(SELECT relid::oid FROM pg_partition_tree(c.oid)) AS oids) family
  WHERE c.oid = to_regclass($1)`;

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
type RawConstraint = Omit<TableConstraint, 'expressions' | 'predicate'> & { condition: string | null };

type RawTable = Omit<
  PgTable,
  'isLive' | 'path' | 'quoted' | 'columns' | 'constraints' | 'uniqueIndexes' | 'foreignKeys'
> & {
  columns: RawColumn[];
  indexes: RawIndex[];
  constraints: RawConstraint[];
  /** By column, the collations under which different texts can be equal. */
  looseCollations: Record<string, string> | null;
};

function toPart(key: RawKey, columns: PgTable['columns'], loose: ReadonlyMap<string, string>): KeyPart | undefined {
  const column = key.column ?? parseLower(key.sql, columns);
  if (column === undefined) return undefined;
  const lower = key.column === null;
  const losesCollation = (loose.get(column) ?? key.collation) !== key.collation;
  const mindsCase = !lower && columns.get(column)?.type === 'citext' && key.comparesAs !== 'citext';
  return losesCollation || mindsCase ? undefined : { column, lower };
}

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
    predicate: predicate === null ? undefined : { source: predicate, columns: columnsIn(predicate, columns) },
    parts: parts.every((part) => part !== undefined) ? parts : undefined,
  };
}

function toConstraint({ condition, ...constraint }: RawConstraint): TableConstraint {
  return { ...constraint, expressions: condition === null ? undefined : [condition] };
}

/** @param quoted follows `search_path` as the ORM's statements do, unless it names a schema */
export async function readTable(query: Query, path: string, quoted = quotePath(path)): Promise<PgTable | undefined> {
  const [row] = await query(TABLE, [quoted]);
  if (!row) return undefined;
  const { indexes: rawIndexes, looseCollations, ...raw } = JSON.parse(row.json as string) as RawTable;
  const columns = new Map(raw.columns.map((column) => [column.name, toColumn(column)]));
  const loose = new Map(Object.entries(looseCollations ?? {}));
  const indexes = rawIndexes.map((index) => toIndex(index, columns, loose));
  const others = raw.constraints.map(toConstraint);
  return {
    ...raw,
    isLive: true,
    path,
    quoted,
    columns,
    constraints: [...indexes, ...others],
    uniqueIndexes: indexes.filter((index) => index.kind === 'unique' && index.on === 'table'),
    foreignKeys: others.filter((each): each is ForeignKey => each.kind === 'foreign' && each.on === 'table'),
  };
}
