import type { Query } from '../database/connection';
import type { Enforcement } from '../database/dialect';
import type { Meeting, UpsertFilter } from '../database/rows';
import { idsSql } from './candidates';
import { KeptKeys, restrictionSql } from './kept-keys';
import { PARAMETER_LIMIT, Parameters, quote } from './sql';

/** It is local to the transaction, and undone with the savepoint. */
const SETTING = 'typeorm_constraints.met';

/** Wraps the condition under which an upsert updates a row. */
export function upsertFilterSql(
  { table, primaryKey, allowed, alias, marks }: UpsertFilter,
  parameters: Parameters,
  condition: string,
): string {
  const own = `${quote(alias ?? table.name)}.`;
  const texts = (qualifier: string, names: readonly string[]): string =>
    `ARRAY[${names.map((name) => `CAST(${qualifier}${quote(name)} AS text)`).join(', ')}]::text[]`;
  const meeting = `json_build_array(${texts(own, primaryKey)}, ${texts('EXCLUDED.', marks)})`;
  const note = `set_config('${SETTING}', concat(current_setting('${SETTING}', true), ',', ${meeting}), true)`;
  const isAllowed =
    'isRestriction' in allowed
      ? restrictionSql(allowed, parameters, own)
      : idsSql({ table, columns: primaryKey, ids: allowed }, parameters, own);
  return `CASE WHEN ${condition} IS NOT TRUE THEN false WHEN ${isAllowed} THEN true ELSE ${note} IS NULL END`;
}

export const allow: Enforcement['allow'] = async (query, { table, columns, ids }, used) => {
  if (ids.length === 0 || used + columns.length <= PARAMETER_LIMIT) return ids as string[][];
  const [kept, parameters] = [new KeptKeys(table, columns), new Parameters()];
  await query(`SELECT ${kept.keepSql(parameters.add(JSON.stringify(ids)))}`, parameters.values);
  return kept.restriction;
};

export async function meetings(query: Query): Promise<Meeting[]> {
  const [{ met }] = await query(`SELECT current_setting('${SETTING}', true) AS met`);
  return met ? (JSON.parse(`[${(met as string).slice(1)}]`) as Meeting[]) : [];
}
