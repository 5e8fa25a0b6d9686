import type { Query } from '../database/connection';

/** A trigger may raise an error under a name that no constraint has, so the text of functions counts too. */
const UNKNOWN = `SELECT name FROM unnest($1::text[]) name
  WHERE NOT EXISTS (SELECT FROM pg_constraint WHERE conname = name)
    AND NOT EXISTS (SELECT FROM pg_class WHERE relname = name AND relkind IN ('i', 'I'))
    AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgname = name OR position(convert_to(name, getdatabaseencoding()) IN tgargs) > 0)
    AND NOT EXISTS (SELECT FROM pg_proc WHERE pronamespace <> 'pg_catalog'::regnamespace AND strpos(prosrc, name) > 0)`;

export async function unknownConstraints(query: Query, names: readonly string[]): Promise<string[]> {
  return (await query(UNKNOWN, [names])).map(({ name }) => name as string);
}
