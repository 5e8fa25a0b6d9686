import type { EntityMetadata, QueryRunner } from 'typeorm';
import type { ConnectionState } from '../../database/connection';
import { ConstraintViolationError } from '../../engine/errors';
import { ConstraintDefinitionError, demand } from '../../model/definition-error';
import { newList, remember } from '../../model/remember';
import { storedDraft } from '../drafts/draft';
import { declarationOf } from '../entities/fields';
import { Change } from '../rows/change';
import { byTexts, readById } from '../rows/read-stored';
import type { Settings } from '../session/ambient';
import { afterWrites } from '../session/control-order';
import type { Installation } from '../session/installation';
import { Warnings } from '../session/warnings';
import { joinMoves } from './moves/move-log';
import type { TableMoves } from './moves/move-log';
import { validateMoves } from './moves/validate-moves';
import { planLocks } from './plan';
import { loggedOn } from './transaction-log';
import type { LogEntry } from './transaction-log';
import { RowValidation, errorOf } from './validate-rows';
import { Write } from './write';
import type { Circumstances } from './write';

const PAGE_SIZE = 1000;
const AT_COMMIT: Circumstances = { standsAlone: false, refusesTransaction: false, inChunks: false };

interface Written {
  readonly id: string[];
  readonly operation: 'create' | 'update';
  /** Of the last statement that wrote it. */
  readonly entry: LogEntry;
}

/** Rows whose last writes had the same settings, tenant and role. */
interface Group {
  readonly settings: Settings;
  readonly state: ConnectionState | undefined;
  readonly tables: Map<number, Written[]>;
  /** These are the writes that the rules across rows are to see as one. */
  readonly moved?: readonly LogEntry[];
}

/** Each row once, with its last write. A row that the transaction created stays a create. */
function writtenRows(entries: readonly LogEntry[]): Group[] {
  const rows = new Map<string, Written>();
  for (const entry of entries) {
    for (const id of entry.ids) {
      const key = [entry.table.id, ...id].join('\0');
      const operation = rows.get(key)?.operation ?? (entry.kind === 'insert' ? 'create' : 'update');
      if (entry.kind === 'delete') rows.delete(key);
      else rows.set(key, { id, entry, operation });
    }
  }
  const groups = new Map<Settings, Map<Group['state'], Group>>();
  for (const row of rows.values()) {
    const { settings, state, table } = row.entry;
    const byState = remember(groups, settings, () => new Map());
    const { tables } = remember(byState, state, () => ({ settings, state, tables: new Map() }));
    remember(tables, table.id, newList).push(row);
  }
  return [...groups.values()].flatMap((byState) => [...byState.values()]);
}

/** One write may make up for another with other settings, so only the tenant and the role keep them apart. */
function movedRows(entries: readonly LogEntry[]): Group[] {
  const byState = new Map<Group['state'], LogEntry[]>();
  for (const entry of entries) if (entry.moves) remember(byState, entry.state, newList).push(entry);
  return [...byState].map(([state, moved]) => ({
    settings: moved[moved.length - 1].settings,
    state,
    tables: new Map(),
    moved,
  }));
}

function unseen({ name }: EntityMetadata, reason: string): Error {
  return new ConstraintDefinitionError('ROW_NOT_VISIBLE', `${name} has Commit rules, but ${reason}`);
}

/** Tells whether a row that is not found must be gone, and cannot just be hidden. */
async function seesAllWritten({ database }: Write, { table, state }: LogEntry): Promise<boolean> {
  if (table.kind !== 'view' && !table.access.isUnderPolicy) return true;
  if (!table.access.hidesByState) return false;
  // A subscriber may have chosen its own tenant again.
  return (await database.enforcement.enterState(database.connection.catalogQuery, state)) === undefined;
}

/** Tells whether the table is still there. */
async function loadWritten(write: Write, { metadata, table }: Pick<LogEntry, 'metadata' | 'table'>): Promise<boolean> {
  await write.database.loadAs(metadata.tablePath, { ...declarationOf(metadata), path: table.path });
  const { isLive, id } = write.tableOf(metadata);
  if (isLive && id !== table.id) {
    throw unseen(
      metadata,
      `"${table.path}" is no longer the table that was written. Keep one tenant until the transaction has committed.`,
    );
  }
  return isLive;
}

async function validateMoved(write: Write, validation: RowValidation, entries: readonly LogEntry[]): Promise<void> {
  const tables: TableMoves[] = [];
  for (const each of joinMoves(entries.flatMap(({ moves }) => moves ?? [])))
    if (await loadWritten(write, each)) tables.push(each);
  await validateMoves(write, validation, tables, 'at commit');
}

async function validateWritten(write: Write, validation: RowValidation, rows: readonly Written[]): Promise<void> {
  const { metadata, table } = rows[0].entry;
  const isLive = await loadWritten(write, rows[0].entry);
  for (let start = 0; isLive && start < rows.length && !validation.isFull; start += PAGE_SIZE) {
    const page = rows.slice(start, start + PAGE_SIZE);
    const stored = await readById(
      write,
      metadata,
      page.map(({ id }) => byTexts(id)),
      'weak',
    );
    if (stored.includes(undefined) && !(await seesAllWritten(write, rows[0].entry))) {
      throw unseen(
        metadata,
        `a row that the transaction wrote to "${table.path}" can no longer be seen. A policy or the view must show ` +
          'it until the commit, unless it is deleted through the entity.',
      );
    }
    const changes = page.flatMap(({ operation, entry }, at) => {
      const draft = storedDraft(entry.metadata, operation);
      return stored[at] ? new Change(write, draft, stored[at], 'commit') : [];
    });
    await validation.validate({ session: write, changes, locks: planLocks(AT_COMMIT) });
  }
}

/** The rules run as the tenant and the role that wrote the rows. After a violation the rollback undoes that. */
async function validateGroup(installation: Installation, runner: QueryRunner, group: Group): Promise<void> {
  const { settings } = group;
  const write = new Write(
    { installation, runner, settings, warnings: new Warnings(installation, settings) },
    AT_COMMIT,
  );
  const { enforcement, connection } = write.database;
  const mayDiffer = group.state !== undefined || installation.catalog.hasSeenSwitch;
  const current = mayDiffer ? await enforcement.enterState(connection.silentQuery, group.state) : undefined;
  const validation = new RowValidation(write);
  for (const rows of group.tables.values())
    await write.unlessReported(rows[0].entry.metadata, validateWritten(write, validation, rows));
  if (group.moved) await write.unlessReported(group.moved[0].metadata, validateMoved(write, validation, group.moved));
  if (current) await enforcement.enterState(connection.silentQuery, current);
  await validation.conclude();
  write.warnings.deliver();
}

function refuseDiverted(installation: Installation, { metadata, table, settings }: LogEntry): void {
  const error = unseen(
    metadata,
    `a trigger has moved new rows out of "${table.path}", so their keys are not known. Use a partitioned table.`,
  );
  if (!installation.reportOnly) throw error;
  const warnings = new Warnings(installation, settings);
  warnings.addFailure(metadata.name, error);
  warnings.deliver();
}

/** Runs the Commit rules on the final state of each row that the transaction created or updated. */
export async function validateCommit(installation: Installation, runner: QueryRunner): Promise<void> {
  const errors: ConstraintViolationError[] = [];
  // A rule may itself write, which adds entries.
  for (let done = 0; done < loggedOn(runner).length && errors.length === 0;) {
    const entries = loggedOn(runner).slice(done);
    done += entries.length;
    const diverted = entries.find(({ isDiverted }) => isDiverted);
    if (diverted) refuseDiverted(installation, diverted);
    for (const group of [...writtenRows(entries), ...movedRows(entries)]) {
      await validateGroup(installation, runner, group).catch((error: unknown) => {
        if (!(error instanceof ConstraintViolationError)) throw error;
        errors.push(error);
      });
    }
  }
  if (errors.length === 0) return;
  const violations = errors.flatMap((error) => error.violations);
  throw errorOf(
    installation.engine,
    violations,
    errors.some((error) => error.truncated),
  );
}

/** Runs the Commit rules as a commit would, after the writes that are under way, and leaves the transaction open. */
export async function assertCommit(installation: Installation, runner: QueryRunner | undefined): Promise<void> {
  demand(
    'assertCommit',
    runner?.isTransactionActive === true,
    'it needs the manager of an open transaction: dataSource.transaction((manager) => validation.assertCommit(manager)).',
  );
  await afterWrites(runner as QueryRunner, 'keep', () => validateCommit(installation, runner as QueryRunner));
}
