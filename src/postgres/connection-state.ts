import type { ConnectionState, Located, Query } from '../database/connection';
import { quotePath } from './sql';

/** The settings that decide which table a name means, and which of its rows are seen. */

const ALWAYS = ['role', 'search_path'];

/** A connection in this mode fires no ordinary trigger, and so checks no foreign key. */
export const IS_REPLICA = `current_setting('session_replication_role') = 'replica'`;

/** The facts of a table hold for all connections that agree in this. */
export const variantSql = (oid: string): string => `concat(${oid}::oid, ' ', ${IS_REPLICA}, ' ', current_user)`;

const LOCATE = `SELECT
  (SELECT json_agg(${variantSql('to_regclass(name)')} ORDER BY place)
    FROM unnest($1::text[]) WITH ORDINALITY AS t(name, place))::text AS variants,
  (SELECT json_object_agg(name, coalesce(current_setting(name, true), '')) FROM unnest($2::text[]) name)::text AS state`;

export async function locate(query: Query, paths: readonly string[], settings: Iterable<string>): Promise<Located> {
  const [{ variants, state }] = await query(LOCATE, [paths.map(quotePath), [...ALWAYS, ...settings]]);
  return { variants: JSON.parse(variants as string) as string[], state: state as ConnectionState };
}

/** A null gives a setting the value that the connection began with. */
const INITIAL = JSON.stringify(Object.fromEntries(ALWAYS.map((name) => [name, null])));

const ENTER = `WITH wanted AS MATERIALIZED (
    SELECT key, value, coalesce(current_setting(key, true), '') AS earlier FROM json_each_text($1::json))
  SELECT json_object_agg(key, earlier)::text AS state,
    bool_or(CASE WHEN value = earlier THEN false ELSE set_config(key, value, true) <> earlier END)::text AS changed
  FROM wanted`;

export async function enterState(
  query: Query,
  wanted: ConnectionState | undefined,
): Promise<ConnectionState | undefined> {
  const [{ state, changed }] = await query(ENTER, [wanted ?? INITIAL]);
  return changed === 'true' ? (state as ConnectionState) : undefined;
}

const SET =
  /(?:^|;|\*\/|\bbegin\b|--.*\n)\s*set\s+(?:(?:local|session)\s+)?"?(?:search_path|session_replication_role|schema|role|authorization|session\s+authorization)\b/i;

const SWITCHES = [...ALWAYS, 'session_replication_role'];

export function switchesState(sql: string, parameters: readonly unknown[]): boolean {
  // A long statement is the ORM's own, and is not worth a search.
  if (sql.length > 2000) return false;
  if (SET.test(sql)) return true;
  return /\bset_config\b/i.test(sql) && SWITCHES.some((name) => sql.includes(`'${name}'`) || parameters.includes(name));
}
