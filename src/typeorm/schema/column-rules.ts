import type { Finding } from '../../engine/finding';
import { newList, remember } from '../../model/remember';
import type { Table } from '../../postgres/table';
import type { ColumnMetadata } from '../entities/fields';
import type { Change } from '../rows/change';
import type { Session } from '../session';
import { doubtsIn, faultsAmong, findingsOf } from './column-values';
import type { ColumnFault, Doubt } from './column-values';

/** The rules that the live columns themselves give. They belong to no group. */

type IsJudged = (change: Change, column: ColumnMetadata) => boolean;

const mayBeReplaced = ({ rewrites }: Table, { change, fit }: Doubt): boolean =>
  fit === 'NotNull' && (change.draft.operation === 'create' ? rewrites.insert : rewrites.update);

function doubtsAbout(session: Session, table: Table, changes: readonly Change[], isJudged: IsJudged): Doubt[] {
  return doubtsIn(table, changes, ({ rules }) => session.installation.derivedColumnsOf(rules.metadata)).filter(
    (doubt) => !mayBeReplaced(table, doubt) && isJudged(doubt.change, doubt.source),
  );
}

/** @param isJudged false for a column on which they are to be silent */
export async function judgeColumns(
  session: Session,
  changes: readonly Change[],
  isJudged: IsJudged,
): Promise<Finding[]> {
  const byTable = new Map<Table, Change[]>();
  for (const change of changes) {
    if (change.table && change.draft.extent !== 'stored') remember(byTable, change.table, newList).push(change);
  }
  const faultsIn = (table: Table, doubts: readonly Doubt[]): Promise<ColumnFault[]> =>
    faultsAmong(doubts, (samples) => session.faultsOf(table, samples));
  let findings: Finding[] = [];
  for (const [cached, rows] of byTable) {
    // To ask about each opaque value would cost every write a round trip, so they wait until something else is wrong.
    const doubts = doubtsAbout(session, cached, rows, isJudged).filter(({ fit }) => fit !== 'opaque');
    if (doubts.length === 0 || (await faultsIn(cached, doubts)).length === 0) continue;
    // Another process may have widened the column, and a value that would be stored is never refused.
    const table = await session.rereadTable(rows[0].draft.metadata);
    if (table) {
      findings = findings.concat(findingsOf(await faultsIn(table, doubtsAbout(session, table, rows, isJudged))));
    }
  }
  return findings;
}
