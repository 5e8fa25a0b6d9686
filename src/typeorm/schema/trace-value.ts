import type { Finding } from '../../engine/finding';
import { probe } from '../../postgres/probe';
import { faultOfState } from '../../postgres/refusal';
import { storedColumnsOf } from '../entities/fields';
import { SqlValue } from '../rows/draft';
import { doubtsIn, faultsAmong, findingsOf } from './column-values';
import type { ColumnFault, Doubt } from './column-values';
import type { Failure } from './failure';
import { faultSpec, schemaFinding } from './schema-findings';
import { soleRow } from './trace-row';

/** Finds the value that a type refused. PostgreSQL names neither its row nor its column. */

function doubtsOf({ table, rows, error }: Failure): Doubt[] {
  const written = rows.map((row) => row.proposed ?? row);
  return doubtsIn(table, written, ({ rules }) =>
    storedColumnsOf(rules.metadata).filter((each) => !each.isDiscriminator),
  ).filter(
    // Only a domain refuses a null without naming the table.
    ({ fit, column }) => fit !== 'NotNull' || (column.checked && error.code === '23502'),
  );
}

/** Whether a value that cannot be asked about may have caused the error. */
function isSuspect({ error }: Failure, { change, source, text }: Doubt): boolean {
  const parameter = change.preview(source);
  const fault = faultOfState(error.code);
  if (parameter instanceof SqlValue) return fault !== 'ColumnType' && error.where === undefined;
  return text === undefined && (parameter == null ? fault === 'Check' : fault === 'ColumnType');
}

/** Where no written value is at fault, the error is the statement's own, such as a bad criterion. */
export async function traceValue(failure: Failure): Promise<Finding[]> {
  if (failure.rows.length === 0) return [];
  const asked = await failure.ask(async (query) => {
    await failure.rereadTable(query);
    const target = { query, serverVersion: failure.table.serverVersion, inTransaction: false };
    return faultsAmong(doubtsOf(failure), (samples) => probe(target, samples));
  });
  const faults = asked ?? (await faultsAmong(doubtsOf(failure), () => Promise.resolve([])));
  if (faults.length > 0) return findingsOf(faults);

  const fit = faultOfState(failure.error.code);
  const suspects = doubtsOf(failure).flatMap((doubt): ColumnFault[] =>
    isSuspect(failure, doubt) ? [{ ...doubt, fit }] : [],
  );
  if (suspects.length <= 1) return findingsOf(suspects);
  return [schemaFinding(faultSpec(fit, undefined), suspects[0].change.rules, undefined, soleRow(failure))];
}
