import type { Query } from '../database/connection';
import type { Sample } from '../database/refusal';
import type { Fault } from '../database/table';
import { remember } from '../model/remember';
import type { ColumnType, PgColumn } from './column';
import { mayLackCharacter } from './fit';
import { faultOfState, isValueState } from './refusal';

export interface PgSample extends Sample {
  readonly column: PgColumn;
}

interface ProbeTarget {
  readonly query: Query;
  readonly serverVersion: number;
  readonly inTransaction: boolean;
}

/** The SQLSTATE of each sample that was refused. */
type States = Map<PgSample, string>;

const SAVEPOINT = 'typeorm_constraints_probe';
const UNDEFINED_TYPE = '42704';

/** From version 16, PostgreSQL's own types can report bad input without an error. */
async function ask(query: Query, samples: readonly PgSample[], states: States): Promise<void> {
  const rows = await query(
    `SELECT (pg_input_error_info(value, type)).sql_error_code AS state
     FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS sample(value, type, place) ORDER BY place`,
    [samples.map(({ text }) => text), samples.map(({ column }) => column.typeName)],
  );
  rows.forEach(({ state }, at) => typeof state === 'string' && states.set(samples[at], state));
}

/** A cast cuts a text to the type's length, where a write refuses it. A record's field is read as a write is. */
function conversionSql({ typeName, modifier }: ColumnType): string {
  return modifier < 0
    ? `SELECT count(CAST(text AS ${typeName})) FROM unnest($1::text[]) AS text`
    : `SELECT count(value) FROM unnest($1::text[]) AS text,
         json_to_record(json_build_object('value', text)) AS converted(value ${typeName})`;
}

/** Converts samples of one type in one statement. If that fails, it tries each half. */
async function attempt(target: ProbeTarget, samples: readonly PgSample[], states: States): Promise<void> {
  try {
    await target.query(conversionSql(samples[0].column), [samples.map(({ text }) => text)]);
  } catch (error) {
    const { code = '' } = error as { code?: string };
    if (!isValueState(code) && code !== UNDEFINED_TYPE) throw error;
    if (target.inTransaction) await target.query(`ROLLBACK TO SAVEPOINT ${SAVEPOINT}`);
    // A migration has renamed the type since it was read, so there is no result.
    if (code === UNDEFINED_TYPE) return;
    if (samples.length === 1) return void states.set(samples[0], code);
    await attempt(target, samples.slice(0, samples.length >> 1), states);
    await attempt(target, samples.slice(samples.length >> 1), states);
  }
}

/** Asks PostgreSQL whether each column could hold its text, without aborting the transaction. */
export async function probe(target: ProbeTarget, samples: readonly PgSample[]): Promise<(Fault | undefined)[]> {
  const { query, serverVersion, inTransaction } = target;
  const asked: PgSample[] = [];
  const byType = new Map<string, PgSample[]>();
  for (const sample of samples) {
    // A character that the encoding lacks fails the statement before any function sees it.
    if (serverVersion >= 160000 && sample.column.builtIn && !mayLackCharacter(sample.column, sample.text))
      asked.push(sample);
    else remember(byType, sample.column.typeName, () => []).push(sample);
  }
  const states: States = new Map();
  if (asked.length > 0) await ask(query, asked, states);
  const guarded = inTransaction && byType.size > 0;
  if (guarded) await query(`SAVEPOINT ${SAVEPOINT}`);
  for (const group of byType.values()) await attempt(target, group, states);
  if (guarded) await query(`RELEASE SAVEPOINT ${SAVEPOINT}`);
  return samples.map((sample) => {
    const state = states.get(sample);
    return state === undefined ? undefined : faultOfState(state);
  });
}
