import { PendingKey } from '../../database/candidates';
import type { Sample } from '../../database/refusal';
import { isFault } from '../../database/table';
import type { Column, Fault, Fit, Table } from '../../database/table';
import type { Finding } from '../../engine/finding';
import { remember } from '../../model/remember';
import type { ColumnMetadata } from '../entities/fields';
import type { Change } from '../rows/change';
import { isCarriedOver } from './column-causes';
import { faultSpec, fieldOfColumn, schemaFinding } from './schema-findings';

/** Holds the values of a write against the live columns: before the write, and again if PostgreSQL refuses one. */

/** A value that its column may refuse. */
export interface SuspectValue {
  readonly change: Change;
  readonly source: ColumnMetadata;
  readonly column: Column;
  readonly fit: Exclude<Fit, 'fits'> | 'NotNull';
  /** Absent where there is none to ask PostgreSQL about: for null, SQL and bytes. */
  readonly text?: string;
}

export type ColumnFault = Omit<SuspectValue, 'fit'> & { readonly fit: Fault | 'NotNull' };

function suspectOf(change: Change, source: ColumnMetadata, column: Column): SuspectValue | undefined {
  const creates = change.draft.operation === 'create';
  if (!creates && !change.writes(source)) return undefined;
  const parameter = change.preview(source);
  if (parameter instanceof PendingKey) return undefined;
  if (parameter === undefined && creates && (column.filled || source.isVersion)) return undefined;
  if (parameter == null && column.notNull) return { change, source, column, fit: 'NotNull' };
  if (typeof parameter === 'object' && isCarriedOver(change.value(source), parameter)) {
    return { change, source, column, fit: 'ColumnType' };
  }
  const isBytes = ArrayBuffer.isView(parameter);
  const text = isBytes ? null : change.codec.textOfParameter(parameter);
  const fit = text === undefined ? 'opaque' : column.fit(isBytes || Array.isArray(parameter) ? parameter : text);
  return fit === 'fits' ? undefined : { change, source, column, fit, text: text ?? undefined };
}

export function suspectsIn(
  table: Table,
  changes: readonly Change[],
  sourcesOf: (change: Change) => readonly ColumnMetadata[],
): SuspectValue[] {
  const suspects: SuspectValue[] = [];
  for (const change of changes) {
    for (const source of sourcesOf(change)) {
      const column = table.columns.get(source.databaseName);
      const suspect = column && suspectOf(change, source, column);
      if (suspect) suspects.push(suspect);
    }
  }
  return suspects;
}

const isCertain = (suspect: SuspectValue): suspect is ColumnFault => suspect.fit === 'NotNull' || isFault(suspect.fit);

/** @param ask validates the texts that only PostgreSQL can */
export async function faultsAmong(
  suspects: readonly SuspectValue[],
  ask: (samples: readonly Sample[]) => Promise<(Fault | undefined)[]>,
): Promise<ColumnFault[]> {
  const open = suspects.filter(
    (suspect): suspect is SuspectValue & Sample => !isCertain(suspect) && suspect.text !== undefined,
  );
  const faults = open.length > 0 ? await ask(open) : [];
  const answers = new Map<SuspectValue, Fault | undefined>(open.map((suspect, at) => [suspect, faults[at]]));
  return suspects.map((suspect) => ({ ...suspect, fit: answers.get(suspect) ?? suspect.fit })).filter(isCertain);
}

/** One for each property, though a relation may have several columns. */
export function findingsOf(faults: readonly ColumnFault[]): Finding[] {
  const blamed = new Map<Change, Set<unknown>>();
  return faults.flatMap(({ change, source, column, fit, text }) => {
    const field = fieldOfColumn(change, source);
    const fields = remember(blamed, change, () => new Set());
    if (fields.has(field)) return [];
    fields.add(field);
    return schemaFinding(faultSpec(fit, column, text), change.rules, field, change);
  });
}
