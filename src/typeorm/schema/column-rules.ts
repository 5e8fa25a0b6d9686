import type { Finding } from '../../engine/finding';
import { remember } from '../../model/remember';
import type { Spec } from '../../model/spec';
import { PendingKey } from '../../postgres/candidates';
import { fitOf, isFault } from '../../postgres/fit';
import type { Sample } from '../../postgres/probe';
import type { Table } from '../../postgres/table';
import type { Change } from '../rows/change';
import { SqlValue } from '../rows/draft';
import type { ColumnMetadata } from '../entities/fields';
import { textOfParameter } from '../entities/persist';
import { faultSpec, fieldOfColumn, schemaFinding, schemaSpec } from './schema-findings';
import type { Session } from '../session';

/** The rules that the live columns themselves give. They belong to no group. */

interface ColumnFault {
  readonly change: Change;
  readonly column: ColumnMetadata;
  readonly spec: Spec;
}

const NOT_NULL = schemaSpec('NotNull');

async function findFaults(
  session: Session,
  table: Table,
  changes: readonly Change[],
  isJudged: (change: Change, column: ColumnMetadata) => boolean,
): Promise<ColumnFault[]> {
  const faults: ColumnFault[] = [];
  const unusual: (Sample & { change: Change; source: ColumnMetadata })[] = [];
  for (const change of changes) {
    const creates = change.draft.operation === 'create';
    for (const source of session.installation.derivedColumnsOf(change.rules.metadata)) {
      const column = table.columns.get(source.databaseName);
      if (!column || !(creates || change.writes(source))) continue;
      const parameter = change.parameter(source);
      if (parameter instanceof SqlValue || parameter instanceof PendingKey) continue;
      if (parameter == null) {
        const isFilled = creates && parameter === undefined && (column.filled || source.isVersion);
        if (column.notNull && !isFilled && !table.hasBeforeTrigger && isJudged(change, source))
          faults.push({ change, column: source, spec: NOT_NULL });
        continue;
      }
      const text = typeof parameter === 'string' ? parameter : textOfParameter(parameter);
      const fit =
        text == null
          ? 'opaque'
          : fitOf(column, Array.isArray(parameter) || ArrayBuffer.isView(parameter) ? parameter : text);
      if (fit === 'fits' || fit === 'opaque' || !isJudged(change, source)) continue;
      if (isFault(fit)) faults.push({ change, column: source, spec: faultSpec(fit, column) });
      else unusual.push({ change, source, column, text: text as string });
    }
  }
  const answers = unusual.length > 0 ? await session.faultsOf(table, unusual) : [];
  unusual.forEach(({ change, source, column }, index) => {
    const fault = answers[index];
    if (fault) faults.push({ change, column: source, spec: faultSpec(fault, column) });
  });
  return faults;
}

/** @param isJudged false for a column on which they are to be silent */
export async function judgeColumns(
  session: Session,
  changes: readonly Change[],
  isJudged: (change: Change, column: ColumnMetadata) => boolean,
): Promise<Finding[]> {
  const byTable = new Map<Table, Change[]>();
  for (const change of changes) {
    if (change.table && change.draft.extent !== 'stored') remember(byTable, change.table, () => []).push(change);
  }
  const findings: Finding[] = [];
  for (const [cached, rows] of byTable) {
    if ((await findFaults(session, cached, rows, isJudged)).length === 0) continue;
    // Another process may have widened the column, and a value that would be stored is never refused.
    const table = await session.rereadTable(rows[0].draft.metadata);
    const blamed = new Map<Change, Set<unknown>>();
    for (const { change, column, spec } of table ? await findFaults(session, table, rows, isJudged) : []) {
      const field = fieldOfColumn(change, column);
      const fields = remember(blamed, change, () => new Set());
      if (!fields.has(field)) findings.push(schemaFinding(spec, change.rules, field, change));
      fields.add(field);
    }
  }
  return findings;
}
