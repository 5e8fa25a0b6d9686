import { columnsIn, parseLower } from './expression';
import type { Query } from './sql';
import type { ForeignKey, KeyPart, Table, TableColumn, TableConstraint, UniqueIndex } from './table';

const namesOf = (relation: string, numbers: string): string => `ARRAY(
  SELECT a.attname FROM unnest(${numbers}) WITH ORDINALITY AS k(number, place)
  JOIN pg_attribute a ON a.attrelid = ${relation} AND a.attnum = k.number ORDER BY k.place)`;

const OWNER = `r.relname AS "table", (SELECT nspname FROM pg_namespace WHERE oid = r.relnamespace) AS schema,
  CASE WHEN r.oid = c.oid THEN 'table' WHEN r.oid = ANY(family.oids) THEN 'partition' ELSE 'other' END AS "on"`;

const COLUMNS = `SELECT a.attname AS name, format_type(a.atttypid, a.atttypmod) AS "sqlType",
    coalesce(e.typname, t.typname) AS type, a.atttypmod AS modifier, e.oid IS NOT NULL AS "array",
    (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = coalesce(e.oid, t.oid)) AS labels,
    (SELECT format('%s.%I', collnamespace::regnamespace, collname) FROM pg_collation
      WHERE oid = a.attcollation AND oid <> t.typcollation) AS "collation",
    a.attnotnull OR t.typnotnull AS "notNull", a.attgenerated <> '' AS generated,
    a.atthasdef OR a.attidentity <> '' OR t.typdefault IS NOT NULL AS filled,
    coalesce((SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = c.oid AND adnum = a.attnum),
      t.typdefault) AS "default"
  FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
  LEFT JOIN pg_type e ON e.oid = t.typelem AND t.typcategory = 'A'
  WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped`;

const INDEXES = `SELECT (SELECT relname FROM pg_class WHERE oid = i.indexrelid) AS name, ${OWNER},
    CASE WHEN i.indisexclusion THEN 'exclusion' ELSE 'unique' END AS kind,
    NOT i.indimmediate AS "deferrable", i.indisvalid AS valid, pg_get_expr(i.indpred, i.indrelid) AS predicate,
    coalesce((to_jsonb(i) ->> 'indnullsnotdistinct')::boolean, false) AS "nullsEqual",
    (SELECT json_agg(json_build_object(
        'column', (SELECT attname FROM pg_attribute WHERE attrelid = i.indrelid AND attnum = i.indkey[k - 1]),
        'sql', pg_get_indexdef(i.indexrelid, k, false)) ORDER BY k)
      FROM generate_series(1, i.indnkeyatts) AS k) AS keys
  FROM pg_index i JOIN pg_class r ON r.oid = i.indrelid
  WHERE i.indrelid = ANY(family.oids) AND (i.indisunique OR i.indisexclusion)`;

const CONSTRAINTS = `SELECT o.conname AS name, ${OWNER}, o.condeferrable AS "deferrable",
    CASE o.contype WHEN 'f' THEN 'foreign' ELSE 'check' END AS kind, ${namesOf('o.conrelid', 'o.conkey')} AS columns,
    o.confrelid::int8 AS "referencedOid", ${namesOf('o.confrelid', 'o.confkey')} AS "referencedColumns"
  FROM pg_constraint o JOIN pg_class r ON r.oid = o.conrelid
  WHERE o.contype IN ('f', 'c') AND (o.conrelid = ANY(family.oids) OR o.confrelid = ANY(family.oids))`;

/** As text, so that type parsers which the application has set cannot change it. */
const TABLE = `SELECT json_build_object(
    'oid', c.oid::int8, 'name', c.relname, 'schema', (SELECT nspname FROM pg_namespace WHERE oid = c.relnamespace),
    'serverVersion', current_setting('server_version_num')::int,
    'hasBeforeTrigger', EXISTS (SELECT FROM pg_trigger WHERE tgrelid = ANY(family.oids) AND tgtype & 3 = 3),
    'columns', (SELECT coalesce(json_agg(x), '[]') FROM (${COLUMNS}) x),
    'indexes', (SELECT coalesce(json_agg(x ORDER BY x.name), '[]') FROM (${INDEXES}) x),
    'constraints', (SELECT coalesce(json_agg(x), '[]') FROM (${CONSTRAINTS}) x))::text AS json
  FROM pg_class c, LATERAL (SELECT c.oid || ARRAY(SELECT relid::oid FROM pg_partition_tree(c.oid)) AS oids) family
  WHERE c.oid = to_regclass($1)`;

type RawIndex = Omit<UniqueIndex, 'columns' | 'parts'> & { keys: { column: string | null; sql: string }[] };

type RawTable = Pick<Table, 'oid' | 'name' | 'schema' | 'serverVersion' | 'hasBeforeTrigger'> & {
  columns: TableColumn[];
  indexes: RawIndex[];
  constraints: TableConstraint[];
};

function toIndex({ keys, ...index }: RawIndex, columns: Table['columns']): UniqueIndex {
  const parts = keys.map(({ column, sql }): KeyPart | undefined => {
    const name = column ?? parseLower(sql);
    return name === undefined ? undefined : { column: name, lower: column === null };
  });
  return {
    ...index,
    columns: [...new Set(keys.flatMap(({ column, sql }) => column ?? columnsIn(sql, columns)))],
    parts: parts.every((part) => part !== undefined) ? parts : undefined,
  };
}

/** @param sql the table's quoted name */
export async function readTable(query: Query, sql: string): Promise<Table | undefined> {
  const [row] = await query(TABLE, [sql]);
  if (!row) return undefined;
  const { indexes: rawIndexes, ...raw } = JSON.parse(row.json as string) as RawTable;
  const columns = new Map(raw.columns.map((column) => [column.name, column]));
  const indexes = rawIndexes.map((index) => toIndex(index, columns));
  return {
    ...raw,
    sql,
    columns,
    constraints: [...indexes, ...raw.constraints],
    uniqueIndexes: indexes.filter((index) => index.kind === 'unique' && index.on === 'table'),
    foreignKeys: raw.constraints.filter((each): each is ForeignKey => each.kind === 'foreign' && each.on === 'table'),
  };
}
