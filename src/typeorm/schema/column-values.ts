import type { Finding } from '../../engine/finding';
import { remember } from '../../model/remember';
import { PendingKey } from '../../postgres/candidates';
import { fitOf, isFault } from '../../postgres/fit';
import type { Fault, Fit } from '../../postgres/fit';
import type { Sample } from '../../postgres/probe';
import type { Table, TableColumn } from '../../postgres/table';
import type { ColumnMetadata } from '../entities/fields';
import { textOfParameter } from '../entities/persist';
import type { Change } from '../rows/change';
import { faultSpec, fieldOfColumn, schemaFinding } from './schema-findings';

/** Holds the values of a write against the live columns: before the write, and again if PostgreSQL refuses one. */

/** A value that its column may refuse. */
export interface Doubt {
  readonly change: Change;
  readonly source: ColumnMetadata;
  readonly column: TableColumn;
  readonly fit: Exclude<Fit, 'fits'> | 'NotNull';
  /** Absent where there is none to ask PostgreSQL about: for null, SQL and bytes. */
  readonly text?: string;
}

export type ColumnFault = Omit<Doubt, 'fit'> & { readonly fit: Fault | 'NotNull' };

function doubtOf(change: Change, source: ColumnMetadata, column: TableColumn): Doubt | undefined {
  const creates = change.draft.operation === 'create';
  if (!creates && !change.writes(source)) return undefined;
  const parameter = change.preview(source);
  if (parameter instanceof PendingKey) return undefined;
  if (parameter === undefined && creates && (column.filled || source.isVersion)) return undefined;
  if (parameter == null && column.notNull) return { change, source, column, fit: 'NotNull' };
  const isBytes = ArrayBuffer.isView(parameter);
  const text = isBytes ? null : textOfParameter(parameter);
  const fit = text === undefined ? 'opaque' : fitOf(column, isBytes || Array.isArray(parameter) ? parameter : text);
  return fit === 'fits' ? undefined : { change, source, column, fit, text: text ?? undefined };
}

export function doubtsIn(
  table: Table,
  changes: readonly Change[],
  sourcesOf: (change: Change) => readonly ColumnMetadata[],
): Doubt[] {
  const doubts: Doubt[] = [];
  for (const change of changes) {
    for (const source of sourcesOf(change)) {
      const column = table.columns.get(source.databaseName);
      const doubt = column && doubtOf(change, source, column);
      if (doubt) doubts.push(doubt);
    }
  }
  return doubts;
}

const isCertain = (doubt: Doubt): doubt is ColumnFault => doubt.fit === 'NotNull' || isFault(doubt.fit);

/** @param ask judges the texts that only PostgreSQL can */
export async function faultsAmong(
  doubts: readonly Doubt[],
  ask: (samples: readonly Sample[]) => Promise<(Fault | undefined)[]>,
): Promise<ColumnFault[]> {
  const open = doubts.filter((doubt): doubt is Doubt & Sample => !isCertain(doubt) && doubt.text !== undefined);
  const faults = open.length > 0 ? await ask(open) : [];
  const answers = new Map<Doubt, Fault | undefined>(open.map((doubt, at) => [doubt, faults[at]]));
  return doubts.map((doubt) => ({ ...doubt, fit: answers.get(doubt) ?? doubt.fit })).filter(isCertain);
}

/** One for each property, though a relation may have several columns. */
export function findingsOf(faults: readonly ColumnFault[]): Finding[] {
  const blamed = new Map<Change, Set<unknown>>();
  return faults.flatMap(({ change, source, column, fit }) => {
    const field = fieldOfColumn(change, source);
    const fields = remember(blamed, change, () => new Set());
    if (fields.has(field)) return [];
    fields.add(field);
    return schemaFinding(faultSpec(fit, column), change.rules, field, change);
  });
}
