import type { EntityMetadata } from 'typeorm';
import { idKey } from '../../database/key';
import type { WrittenRows } from '../../database/rows';
import type { Amendments } from '../../database/statement';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { NO_VALUES } from '../drafts/draft';
import type { Draft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import { isSameDeclaration, namedInputs, readsColumns } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { primaryKeyOf } from '../entities/fields';
import { Change } from '../rows/change';
import { selectionOf } from '../rows/read-stored';
import { StoredRow } from '../rows/stored-row';
import type { Planned } from './plan';
import type { Sent } from './send';
import { RowValidation } from './validate-rows';
import type { Write } from './write';

/** Validates rows once they are written, by the rules that read a value which only the database knows. */

/** What is known of a written row. */
export interface Awaiting {
  readonly draft: Draft;
  /** The rules to run. Without any, all that a stored row can meet do. */
  readonly rules?: readonly PlacedRule[];
  readonly before?: Change;
  readonly written?: Change;
}

export const awaitingOf = (change: Change): Awaiting | undefined =>
  change.postponed && { draft: change.draft, rules: [...change.postponed], before: change, written: change };

function unseen({ name }: EntityMetadata): Error {
  return new ConstraintDefinitionError(
    'UNSUPPORTED_WRITE',
    `${name}: a rule reads a value that only the database knows, but the written row cannot be read back. Let this role ` +
      'select it, give the row its primary key, or give the value itself and not SQL.',
  );
}

const needsOnlyRow = (placed: PlacedRule): boolean =>
  readsColumns(placed) &&
  !placed.rule.spec.options.beforeListeners &&
  namedInputs(placed).every(({ kind }) => kind !== 'transient');

export function recheckOf(write: Write, { draft, rules, before, written }: Awaiting, stored: StoredRow): Change {
  const { metadata, operation, origin, path, given } = draft;
  const change = new Change(
    write,
    { metadata, operation, origin, path, given, extent: 'stored', values: NO_VALUES },
    stored,
  );
  const isAwaited = rules
    ? (placed: PlacedRule): boolean => rules.some((other) => isSameDeclaration(placed, other))
    : needsOnlyRow;
  change.recheck = {
    reachable: { rules: change.reachable.rules.filter(isAwaited), dynamic: false },
    isAwaited,
    before,
    written,
  };
  return change;
}

/**
 * Reads the rows, and adds what is wrong with them.
 *
 * @param awaitingAt tells what to do with the row that has this id
 */
async function readAndRecheck(
  { write, plan }: Pick<Planned, 'write' | 'plan'>,
  validation: RowValidation,
  metadata: EntityMetadata,
  written: WrittenRows | undefined,
  awaitingAt: (id: string) => Awaiting | undefined,
): Promise<void> {
  if (!written) throw unseen(metadata);
  const { dialect, connection } = write.database;
  const locks = { ...plan.locks, wholeTables: plan.locks.wholeTables || written.kept !== undefined };
  let seen = 0;
  for await (const page of dialect.readWritten(connection.query, selectionOf(write, metadata), written)) {
    const changes = page.flatMap((raw) => {
      const stored = new StoredRow(write.installation.codec, metadata, raw);
      const awaiting = awaitingAt(idKey(stored.id));
      return awaiting ? recheckOf(write, awaiting, stored) : [];
    });
    await validation.validate({ session: write, changes, locks });
    if (validation.isFull) return;
    seen += page.length;
  }
  if (seen < written.count) throw unseen(metadata);
}

/** The statement has been sent, so under `reportOnly` nothing may be thrown that would take it back. */
export const recheckRows: typeof readAndRecheck = (planned, validation, metadata, ...rest) =>
  planned.write.unlessReported(metadata, readAndRecheck(planned, validation, metadata, ...rest));

/**
 * Sends a builder's statement, validates what it wrote, and takes it back on a violation.
 *
 * @param pair gives the written rows, where the dialect could not, and what to do with each
 */
export function sendAndRecheck(
  planned: Planned,
  statement: Statement,
  sender: (amendments: Amendments) => Promise<Sent>,
  pair: (written: WrittenRows | undefined) => [WrittenRows | undefined, (id: string) => Awaiting | undefined],
): Promise<Sent> {
  const { metadata } = statement;
  return planned.write.undoably(async () => {
    const sent = await sender({ returnsKey: primaryKeyOf(metadata) });
    const validation = new RowValidation(planned.write);
    await recheckRows(planned, validation, metadata, ...pair(sent.written));
    await validation.conclude();
    return sent;
  });
}

/** Gives the texts of a row's key, if they are known before it is written. */
export function knownIdOf(change: Change): string[] | undefined {
  const id = change.id ?? change.draft.metadata.primaryColumns.map((column) => change.cell(column));
  return id.every((text) => typeof text === 'string') ? id : undefined;
}

export const writtenOf = (ids: readonly (string[] | undefined)[]): WrittenRows | undefined =>
  ids.every((id) => id !== undefined) ? { count: ids.length, ids: [...ids] } : undefined;
