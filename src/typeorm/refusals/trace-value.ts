import type { Finding } from '../../engine/finding';
import { storedColumnsOf } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import { faultsAmong, findingsOf, suspectsIn } from './column-values';
import type { ColumnFault, SuspectValue } from './column-values';
import type { Failure } from './failure';
import { faultSpec, schemaFinding } from './schema-findings';
import { soleRow } from './trace-row';

/** Finds the value that a type refused. PostgreSQL names neither its row nor its column. */

function suspectsOf({ table, rows, error }: Failure): SuspectValue[] {
  const written = rows.map((row) => row.proposed ?? row);
  return suspectsIn(table, written, ({ rules }) =>
    storedColumnsOf(rules.metadata).filter((each) => !each.isDiscriminator),
  ).filter(
    // Only a domain refuses a null without naming the table.
    ({ fit, column }) => fit !== 'NotNull' || (column.checked && error.isAboutNull),
  );
}

/** Whether a value that cannot be asked about may have caused the error. */
function isSuspect({ error }: Failure, { change, source, text }: SuspectValue): boolean {
  const parameter = change.preview(source);
  const { fault } = error;
  if (parameter instanceof SqlValue) return fault !== 'ColumnType' && error.isInExpression;
  return text === undefined && (parameter == null ? fault === 'Check' : fault === 'ColumnType');
}

/** Where no written value is at fault, the error is the statement's own, such as a bad criterion. */
export async function traceValue(failure: Failure): Promise<Finding[]> {
  if (failure.rows.length === 0) return [];
  const asked = await failure.ask(async (query) => {
    await failure.rereadTable(query);
    const { enforcement } = failure.session.database;
    return faultsAmong(suspectsOf(failure), (samples) => enforcement.probe(query, false, failure.table, samples));
  });
  const faults = asked ?? (await faultsAmong(suspectsOf(failure), () => Promise.resolve([])));
  if (faults.length > 0) return findingsOf(faults);

  const fit = failure.error.fault;
  const suspects = suspectsOf(failure).flatMap((suspect): ColumnFault[] =>
    isSuspect(failure, suspect) ? [{ ...suspect, fit }] : [],
  );
  if (suspects.length <= 1) return findingsOf(suspects);
  return [schemaFinding(faultSpec(fit, undefined), suspects[0].change.rules, undefined, soleRow(failure))];
}
