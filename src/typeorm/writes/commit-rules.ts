import type { QueryRunner } from 'typeorm';
import type { ConstraintViolationError } from '../../engine/errors';
import { remember } from '../../model/remember';
import { storedDraft } from '../drafts/draft';
import { Change } from '../rows/change';
import { byTexts, readById } from '../rows/read-stored';
import type { Settings } from '../session/ambient';
import type { Installation } from '../session/installation';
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

/** Each row once, by the settings and the table of its last write. A row that the transaction created stays a create. */
function writtenRows(entries: readonly LogEntry[]): Map<Settings, Map<string, Written[]>> {
  const rows = new Map<string, Written>();
  for (const entry of entries) {
    for (const id of entry.ids) {
      const key = [entry.metadata.tablePath, ...id].join('\0');
      rows.set(key, {
        id,
        entry,
        operation: rows.get(key)?.operation ?? (entry.kind === 'insert' ? 'create' : 'update'),
      });
    }
  }
  const groups = new Map<Settings, Map<string, Written[]>>();
  for (const row of rows.values()) {
    const { settings, metadata } = row.entry;
    remember(
      remember(groups, settings, () => new Map()),
      metadata.tablePath,
      () => [],
    ).push(row);
  }
  return groups;
}

async function validateWritten(write: Write, validation: RowValidation, rows: readonly Written[]): Promise<void> {
  const { metadata } = rows[0].entry;
  await write.readTables([metadata]);
  for (let start = 0; write.tableOf(metadata).isLive && start < rows.length && !validation.isFull; start += PAGE_SIZE) {
    const page = rows.slice(start, start + PAGE_SIZE);
    const stored = await readById(
      write,
      metadata,
      page.map(({ id }) => byTexts(id)),
      'weak',
    );
    const changes = page.flatMap(({ operation, entry }, at) => {
      const draft = storedDraft(entry.metadata, operation);
      return stored[at] ? new Change(write, draft, stored[at], 'commit') : [];
    });
    await validation.validate({ session: write, changes, locks: planLocks(AT_COMMIT) });
  }
}

/** Runs the Commit rules on the final state of each row that the transaction created or updated. */
export async function validateCommit(installation: Installation, runner: QueryRunner): Promise<void> {
  const errors: ConstraintViolationError[] = [];
  // A rule may itself write, which adds entries.
  for (let judged = 0; judged < loggedOn(runner).length && errors.length === 0;) {
    const entries = loggedOn(runner).slice(judged);
    judged += entries.length;
    for (const [settings, tables] of writtenRows(entries)) {
      const write = new Write(installation, runner, settings, AT_COMMIT);
      const validation = new RowValidation(write);
      for (const rows of tables.values()) await validateWritten(write, validation, rows);
      await validation.conclude().catch((error: ConstraintViolationError) => errors.push(error));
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
