import type { Table } from '../../database/table';
import type { Finding } from '../../engine/finding';
import { newList, remember } from '../../model/remember';
import type { ColumnMetadata } from '../entities/fields';
import type { Change } from '../rows/change';
import type { Session } from '../session/session';
import { faultsAmong, findingsOf, suspectsIn } from './column-values';
import type { ColumnFault, SuspectValue } from './column-values';

/** The rules that the live columns themselves give. They belong to no group. */

type IsValidated = (change: Change, column: ColumnMetadata) => boolean;

const mayBeReplaced = ({ rewrites }: Table, { change, fit }: SuspectValue): boolean =>
  fit === 'NotNull' && (change.draft.operation === 'create' ? rewrites.insert : rewrites.update);

function suspectsAbout(
  session: Session,
  table: Table,
  changes: readonly Change[],
  isValidated: IsValidated,
): SuspectValue[] {
  return suspectsIn(table, changes, ({ rules }) => session.installation.derivedColumnsOf(rules.metadata)).filter(
    (suspect) => !mayBeReplaced(table, suspect) && isValidated(suspect.change, suspect.source),
  );
}

/** @param isValidated false for a column on which they are to be silent */
export async function validateColumns(
  session: Session,
  changes: readonly Change[],
  isValidated: IsValidated,
): Promise<Finding[]> {
  const byTable = new Map<Table, Change[]>();
  for (const change of changes) {
    if (change.table.isLive && change.draft.extent !== 'stored') remember(byTable, change.table, newList).push(change);
  }
  const faultsIn = (table: Table, suspects: readonly SuspectValue[]): Promise<ColumnFault[]> =>
    faultsAmong(suspects, (samples) => session.database.faultsOf(table, samples));
  let findings: Finding[] = [];
  for (const [cached, rows] of byTable) {
    // To ask about each opaque value would cost every write a round trip, so they wait until something else is wrong.
    const suspects = suspectsAbout(session, cached, rows, isValidated).filter(({ fit }) => fit !== 'opaque');
    if (suspects.length === 0 || (await faultsIn(cached, suspects)).length === 0) continue;
    // Another process may have widened the column, and a value that would be stored is never refused.
    const table = await session.database.readAfresh(cached.path);
    if (table) {
      findings = findings.concat(findingsOf(await faultsIn(table, suspectsAbout(session, table, rows, isValidated))));
    }
  }
  return findings;
}
