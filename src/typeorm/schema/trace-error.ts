import type { Finding } from '../../engine/finding';
import { fitOf, isFault } from '../../postgres/fit';
import { probe } from '../../postgres/probe';
import type { DatabaseError } from '../../postgres/refusal';
import { withSpareConnection } from '../adapter/connection';
import type { Change } from '../rows/change';
import { SqlValue } from '../rows/draft';
import { storedColumnsOf } from '../entities/fields';
import type { Failure } from './map-error';
import { faultSpec, fieldOfColumn, schemaFinding } from './schema-findings';
import type { Session } from '../session';

/** Finds the row and the value that a database error is about. PostgreSQL names neither. */

/** The rows of the batch that the statement wrote. */
export function rowsOf({ changes, metadata, kind, identifiers }: Failure): Change[] {
  return changes.filter(({ draft, proposed }) => {
    const operation = proposed ? 'create' : draft.operation;
    const expected = kind === 'insert' ? 'create' : kind === 'update' || kind === 'restore' ? 'update' : 'remove';
    const isNamed = !identifiers?.length || !draft.identifier || identifiers.includes(draft.identifier);
    return draft.metadata.tablePath === metadata.tablePath && operation === expected && isNamed;
  });
}

/** The one row that fits. The error's detail is translated, but the values in it are not, so they can break a tie. */
export function traceRow(error: DatabaseError, rows: readonly Change[], names: readonly string[]): Change | undefined {
  if (rows.length <= 1) return rows[0];
  const detail = error.detail?.toLowerCase() ?? '';
  const textsOf = (change: Change): string[] =>
    names.map((name) => {
      const column = change.rules.metadata.findColumnWithDatabaseName(name);
      const cell =
        column && (change.draft.operation === 'remove' ? change.id?.[names.indexOf(name)] : change.cell(column));
      return typeof cell === 'string' ? cell.toLowerCase() : cell === null ? 'null' : '\0';
    });
  if (error.column !== undefined) return rows.find((change) => textsOf(change)[0] === 'null');
  const exact = rows.filter((change) => detail.includes(`=(${textsOf(change).join(', ')})`));
  // Of two rows with one key, the later is the duplicate.
  if (exact.length > 0) return error.code === '23505' ? exact.at(-1) : exact[0];
  const listed = new Set(detail.split(/, |[()]/));
  const loose = rows.filter((change) => textsOf(change).every((text) => listed.has(text)));
  return loose.length === 1 ? loose[0] : undefined;
}

/** For an error about a value. Where no written value is at fault, it is the statement's own, such as a bad criterion. */
export async function traceValue(session: Session, error: DatabaseError, rows: readonly Change[]): Promise<Finding[]> {
  const table = rows[0]?.table;
  if (!table) return [];
  const written = rows.flatMap((row) => {
    const change = row.proposed ?? row;
    return storedColumnsOf(change.rules.metadata).flatMap((source) => {
      const column = table.columns.get(source.databaseName);
      return column && change.writes(source) ? { change, source, column, text: change.cell(source) } : [];
    });
  });
  const samples = written.flatMap((each) =>
    typeof each.text === 'string' && fitOf(each.column, each.text) !== 'fits' ? { ...each, text: each.text } : [],
  );
  const open = samples.filter(({ column, text }) => !isFault(fitOf(column, text)));
  const probed =
    open.length === 0
      ? []
      : await withSpareConnection(session.runner, (query) =>
          probe({ query, serverVersion: table.serverVersion, inTransaction: false }, open),
        );
  const faults = new Map(open.map((sample, index) => [sample, probed[index]]));
  const findings = samples.flatMap((sample) => {
    const { change, source, column, text } = sample;
    const fit = fitOf(column, text);
    const fault = isFault(fit) ? fit : faults.get(sample);
    return fault ? schemaFinding(faultSpec(fault, column), change.rules, fieldOfColumn(change, source), change) : [];
  });
  const computed = written.filter(
    ({ change, source }) => change.draft.values.get(source.databaseName) instanceof SqlValue,
  );
  const fault = error.code === '22003' ? 'Range' : error.code === '22001' ? 'Size' : undefined;
  if (findings.length > 0 || !fault || computed.length === 0) return findings;
  const [{ change, source, column }] = computed;
  const isCertain = computed.length === 1;
  return [
    schemaFinding(
      faultSpec(fault, isCertain ? column : undefined),
      change.rules,
      isCertain ? fieldOfColumn(change, source) : undefined,
      rows.length === 1 ? change : undefined,
    ),
  ];
}
