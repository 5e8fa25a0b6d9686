import type { Fault } from './fit';
import type { Query } from './sql';
import type { TableColumn } from './table';

export interface Sample {
  readonly column: TableColumn;
  readonly text: string;
}

export interface ProbeTarget {
  readonly query: Query;
  readonly serverVersion: number;
  readonly inTransaction: boolean;
}

const FAULTS: Readonly<Record<string, Fault | undefined>> = { '22001': 'Size', '22003': 'Range', '23514': 'Check' };

function faultOf(state: unknown, column: TableColumn): Fault | undefined {
  if (typeof state !== 'string') return undefined;
  return FAULTS[state] ?? (column.labels && !column.array ? 'OneOf' : 'ColumnType');
}

/** Before version 16, the only way to ask is to try. */
async function tryCast({ query, inTransaction }: ProbeTarget, { column, text }: Sample): Promise<string | undefined> {
  if (inTransaction) await query('SAVEPOINT typeorm_constraints_probe');
  let state: string | undefined;
  try {
    await query(`SELECT CAST($1 AS ${column.sqlType}) IS NULL`, [text]);
  } catch (error) {
    state = (error as { code?: string }).code;
    if (!state || !/^(22|23|42601|54000)/.test(state)) throw error;
    if (inTransaction) await query('ROLLBACK TO SAVEPOINT typeorm_constraints_probe');
  }
  if (inTransaction) await query('RELEASE SAVEPOINT typeorm_constraints_probe');
  return state;
}

/** Asks PostgreSQL whether each column could hold its text, without aborting the transaction. */
export async function probe(target: ProbeTarget, samples: readonly Sample[]): Promise<(Fault | undefined)[]> {
  const states: unknown[] = [];
  if (target.serverVersion >= 160000) {
    const rows = await target.query(
      `SELECT (pg_input_error_info(value, type)).sql_error_code AS state
       FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS sample(value, type, place) ORDER BY place`,
      [samples.map(({ text }) => text), samples.map(({ column }) => column.sqlType)],
    );
    for (const { state } of rows) states.push(state);
  } else {
    for (const sample of samples) states.push(await tryCast(target, sample));
  }
  return samples.map(({ column }, index) => faultOf(states[index], column));
}
