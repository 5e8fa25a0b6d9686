import type { Query } from '../database/connection';
import type { StoredObject } from '../database/schema-objects';
import { dropConstraint, dropIndex } from './ddl';
import { quotePath } from './sql';

const OBJECTS = `WITH named AS (
    SELECT path, to_regclass(quoted)::oid AS oid FROM unnest($1::text[], $2::text[]) AS given(path, quoted)),
  object AS (
    SELECT path, o.conname AS name, CASE o.contype WHEN 'c' THEN 'check' WHEN 'f' THEN 'foreign' ELSE 'exclusion' END AS kind,
      o.convalidated AS valid, pg_get_constraintdef(o.oid) AS definition, o.oid AS "constraint",
      CASE o.contype WHEN 'x' THEN o.conindid END AS "index",
      (SELECT relname FROM pg_class WHERE oid = o.conindid AND o.contype = 'f') AS "restsOn"
    FROM named JOIN pg_constraint o ON o.conrelid = named.oid
    WHERE o.contype IN ('c', 'f', 'x') AND o.conislocal AND o.conparentid = 0
    UNION ALL
    SELECT path, r.relname, 'unique', i.indisvalid, pg_get_indexdef(r.oid), NULL, r.oid, NULL
    FROM named JOIN pg_index i ON i.indrelid = named.oid JOIN pg_class r ON r.oid = i.indexrelid
    WHERE i.indisunique AND NOT r.relispartition)
  SELECT coalesce(json_agg(x ORDER BY path, name), '[]')::text AS json FROM (
    SELECT path, name, kind, valid, definition, "restsOn", ARRAY(
      SELECT json_build_object('path', named.path, 'column', a.attname) FROM pg_depend d
      JOIN named ON named.oid = d.refobjid AND d.refclassid = 'pg_class'::regclass
      JOIN pg_attribute a ON a.attrelid = d.refobjid AND a.attnum = d.refobjsubid
      WHERE (d.classid = 'pg_constraint'::regclass AND d.objid = object."constraint")
        OR (d.classid = 'pg_class'::regclass AND d.objid = object."index")) AS reads
    FROM object) x`;

type RawObject = Omit<StoredObject, 'removal'> & { readonly definition: string };

export async function readObjects(
  query: Query,
  paths: readonly string[],
  isWanted: (name: string) => boolean,
): Promise<StoredObject[]> {
  const [{ json }] = await query(OBJECTS, [paths, paths.map(quotePath)]);
  return (JSON.parse(json as string) as RawObject[])
    .filter(({ name }) => isWanted(name))
    .map(({ definition, ...object }) => ({
      ...object,
      removal: (object.kind === 'unique' ? dropIndex : dropConstraint)(object.path, object.name, definition),
    }));
}
