import type { QueryResult } from 'typeorm';
import type { Finding } from '../../engine/finding';
import type { Table } from '../../postgres/table';
import { sameText } from '../../postgres/value-text';
import type { Conflict, Statement } from '../adapter/statement';
import type { ColumnMetadata } from '../entities/fields';
import { UNKNOWN, literalDefaultOf } from '../entities/persist';
import { Change } from '../rows/change';
import type { Draft } from '../rows/draft';
import { readById } from '../rows/read-stored';
import type { StoredRow } from '../rows/stored-row';
import { duplicateFinding } from '../schema/declared-rules';
import { judge } from './judge';
import { matchConflicts, upsertLock } from './match-conflicts';
import { send } from './send';
import { UpsertGuard } from './upsert-guard';
import type { Write } from './write';

const MOST_ATTEMPTS = 20;
const JUDGE_AGAIN = new Error('The upsert met a row that was not judged.');

const declaresRules = ({ installation }: Write, { metadata }: Statement): boolean =>
  installation.familyRulesOf(metadata).some((rules) => rules.all.length > 0);

const droppedAmong = (changes: readonly Change[]): boolean[] | undefined =>
  changes.some(({ dropped }) => dropped) ? changes.map(({ dropped }) => dropped) : undefined;

/** What overwrites a column that the proposed row leaves out. Nothing where it is what is stored. */
function defaultFor(proposed: Change, column: ColumnMetadata, stored: StoredRow): unknown {
  const [name, cell] = [column.databaseName, proposed.cell(column)];
  if (typeof cell === 'string' && sameText(proposed.table?.columns.get(name), cell, stored.text(name))) {
    return undefined;
  }
  if (column.isDiscriminator) return cell;
  return proposed.isFilledLater(column) ? (literalDefaultOf(proposed.driver, column) ?? UNKNOWN) : null;
}

/** The update that an upsert makes of a proposed row. */
function updateOf(proposed: Change, stored: StoredRow, overwrite: readonly string[]): Change {
  const toUpdate = (draft: Draft): Draft => {
    const values = new Map<string, unknown>();
    for (const name of overwrite) {
      const column = draft.metadata.findColumnWithDatabaseName(name);
      const value = draft.values.has(name) ? draft.values.get(name) : column && defaultFor(proposed, column, stored);
      if (value !== undefined) values.set(name, value);
    }
    return { ...draft, operation: 'update', values, early: draft.early && toUpdate(draft.early) };
  };
  const change = new Change(proposed.session, toUpdate(proposed.draft), stored);
  change.proposed = proposed;
  return change;
}

class Upsert {
  private readonly write: Write;
  private readonly statement: Statement;
  private readonly conflict: Conflict;
  private readonly hasRules: boolean;
  /** The stored ids that earlier attempts have shown for rows with an unknown key. */
  private readonly met = new Map<Draft, string[]>();

  constructor(write: Write, statement: Statement, conflict: Conflict) {
    this.write = write;
    this.statement = statement;
    this.conflict = conflict;
    this.hasRules = declaresRules(write, statement);
  }

  private async readMet(table: Table | undefined, drafts: readonly Draft[]): Promise<(StoredRow | undefined)[]> {
    if (!table || this.met.size === 0) return [];
    const { metadata } = this.statement;
    const ids = drafts.map((draft) => this.met.get(draft) ?? [undefined]);
    return readById(this.write, metadata, table, ids, upsertLock(table, this.conflict));
  }

  /** Throws `JUDGE_AGAIN`, with nothing written, if the statement meets a row that it was not judged for. */
  async attempt(drafts: readonly Draft[], isLast: boolean): Promise<QueryResult> {
    const { write, statement, conflict, hasRules } = this;
    const table = write.tableOf(statement.metadata);
    const proposed = drafts.map((draft) => new Change(write, draft));
    const { stored, repeated, index, unknown } = await matchConflicts(write, proposed, conflict, hasRules);
    const met = await this.readMet(table, drafts);
    const updates = conflict.overwrite.length > 0;
    const findings: Finding[] = [];
    write.changes = proposed.map((change, at) => {
      const row = stored[at] ?? met[at];
      if (updates && index && repeated.has(change)) {
        findings.push(duplicateFinding(write, change.rules, index, change).finding);
      }
      change.ignoresDuplicates = !updates && (row !== undefined || repeated.has(change));
      return row && updates ? updateOf(change, row, conflict.overwrite) : change;
    });
    const judged = write.changes.flatMap((change) => (change.stored ? [change.stored.id] : []));
    const mayMeetOthers = table !== undefined && updates && hasRules && judged.length < drafts.length;
    const guard = mayMeetOthers ? new UpsertGuard(table, statement, unknown) : undefined;
    await judge(write, write.changes, { findings });
    if (!guard) return send(write, statement, { dropped: droppedAmong(write.changes) });

    await write.openTransaction();
    const sendGuarded = async (): Promise<QueryResult> => {
      const result = await send(write, statement, {
        guard: (parameters, condition) => guard.sql(judged, parameters, condition),
      });
      const pairs = result.affected === drafts.length ? undefined : await guard.meetings(write);
      if (!pairs) return result;
      for (const [{ draft }, id] of pairs) this.met.set(draft, id);
      throw JUDGE_AGAIN;
    };
    return write
      .withSavepoint(sendGuarded, (error) => error === JUDGE_AGAIN)
      .catch((error: unknown) => {
        throw error === JUDGE_AGAIN && isLast ? guard.failure : error;
      });
  }
}

/** Judges and sends an insert or an upsert. */
export async function runInsert(write: Write, statement: Statement, drafts: readonly Draft[]): Promise<QueryResult> {
  const conflict = statement.conflict(declaresRules(write, statement));
  if (conflict === undefined || conflict === 'ignore') {
    write.changes = drafts.map((draft) => new Change(write, draft));
    for (const change of write.changes) change.ignoresDuplicates = conflict === 'ignore';
    await judge(write, write.changes);
    return send(write, statement, { dropped: droppedAmong(write.changes) });
  }
  const upsert = new Upsert(write, statement, conflict);
  for (let attempt = 1; ; attempt++) {
    try {
      return await upsert.attempt(drafts, attempt === MOST_ATTEMPTS);
    } catch (error) {
      if (error !== JUDGE_AGAIN) throw error;
      // The index that the statement used may be newer than the catalog's cache.
      await write.refreshTable(statement.metadata);
    }
  }
}
