import type { QueryRunner } from 'typeorm';
import { ConstraintViolationError } from '../../engine/errors';
import { remember } from '../../model/remember';
import type { Settings } from '../ambient';
import type { Installation } from '../installation';
import { Change } from '../rows/change';
import { storedDraft } from '../rows/draft';
import { PAGE_SIZE } from '../rows/matched-rows';
import { lockSql, readById } from '../rows/read-stored';
import { Judgement } from './judge';
import { loggedOn } from './transaction-log';
import type { LogEntry } from './transaction-log';
import { Write } from './write';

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

async function judgeRows(write: Write, judgement: Judgement, rows: readonly Written[]): Promise<void> {
  const { metadata } = rows[0].entry;
  await write.readTables([metadata]);
  const table = write.tableOf(metadata);
  for (let start = 0; table && start < rows.length && !judgement.isFull; start += PAGE_SIZE) {
    const page = rows.slice(start, start + PAGE_SIZE);
    const stored = await readById(
      write,
      metadata,
      table,
      page.map(({ id }) => id),
      lockSql(false),
    );
    const changes = page.flatMap(({ operation, entry }, at) => {
      const draft = storedDraft(entry.metadata, operation);
      return stored[at] ? new Change(write, draft, stored[at], 'commit') : [];
    });
    await judgement.judge(changes);
  }
}

/** Runs the Commit rules on the final state of each row that the transaction created or updated. */
export async function judgeCommit(installation: Installation, runner: QueryRunner): Promise<void> {
  const errors: ConstraintViolationError[] = [];
  // A rule may itself write, which adds entries.
  for (let judged = 0; judged < loggedOn(runner).length && errors.length === 0;) {
    const entries = loggedOn(runner).slice(judged);
    judged += entries.length;
    for (const [settings, tables] of writtenRows(entries)) {
      const write = new Write(installation, runner, settings);
      const judgement = new Judgement(write);
      for (const rows of tables.values()) await judgeRows(write, judgement, rows);
      await judgement.conclude().catch((error: ConstraintViolationError) => errors.push(error));
    }
  }
  if (errors.length === 0) return;
  const { limits, failFast } = installation.engine;
  const violations = errors.flatMap((error) => error.violations);
  const truncated = violations.length > limits.violations || errors.some((error) => error.truncated);
  throw new ConstraintViolationError(violations.slice(0, failFast ? 1 : limits.violations), { truncated });
}
