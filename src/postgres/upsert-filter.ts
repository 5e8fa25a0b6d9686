import type { Query } from '../database/connection';
import type { Meeting, UpsertFilter } from '../database/rows';
import { idsSql } from './candidates';
import { quote } from './sql';
import type { Parameters } from './sql';

/** It is local to the transaction, and undone with the savepoint. */
const SETTING = 'typeorm_constraints.met';

/** Wraps the condition under which an upsert updates a row. */
export function upsertFilterSql(
  { allowed, alias, marks }: UpsertFilter,
  parameters: Parameters,
  condition: string,
): string {
  const own = `${quote(alias ?? allowed.table.name)}.`;
  const texts = (qualifier: string, names: readonly string[]): string =>
    `ARRAY[${names.map((name) => `CAST(${qualifier}${quote(name)} AS text)`).join(', ')}]::text[]`;
  const meeting = `json_build_array(${texts(own, allowed.columns)}, ${texts('EXCLUDED.', marks)})`;
  const note = `set_config('${SETTING}', concat(current_setting('${SETTING}', true), ',', ${meeting}), true)`;
  return `CASE WHEN ${idsSql(allowed, parameters, own)} THEN ${condition} ELSE ${note} IS NULL END`;
}

export async function meetings(query: Query): Promise<Meeting[]> {
  const [{ met }] = await query(`SELECT current_setting('${SETTING}', true) AS met`);
  return met ? (JSON.parse(`[${(met as string).slice(1)}]`) as Meeting[]) : [];
}
