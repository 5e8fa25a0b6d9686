import type { QueryResult } from 'typeorm';
import { idKey } from '../../database/key';
import type { Conflict } from '../../database/rows';
import type { Amendments } from '../../database/statement';
import { sameText } from '../../database/table';
import { ConstraintViolationError } from '../../engine/errors';
import type { Finding } from '../../engine/finding';
import type { Violation } from '../../engine/violation';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { newList, remember } from '../../model/remember';
import type { Draft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import { declarationOf, primaryKeyOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { UNKNOWN } from '../entities/sql-value';
import { duplicateFinding } from '../refusals/declared-rules';
import { Change } from '../rows/change';
import { byTexts, readById } from '../rows/read-stored';
import type { StoredRow } from '../rows/stored-row';
import { advanceUpserted, demandOverwrittenVersion } from './advance-version';
import { matchConflicts } from './match-conflicts';
import { planWrite } from './plan';
import type { Planned, Way } from './plan';
import { send } from './send';
import type { Sender, Sent } from './send';
import { sendInserted } from './send-inserted';
import { withoutWarningsOfSkipped } from './skipped-updates';
import { UnknownKeys } from './unknown-keys';
import { tryUnread, unreadUpsert } from './unread';
import { errorOf, validateRows } from './validate-rows';
import type { Write } from './write';

const MOST_ATTEMPTS = 20;
const VALIDATE_AGAIN = new Error('The upsert met a row that was not validated.');

/** What overwrites a column that the proposed row leaves out. It is `undefined` where it is what is stored. */
function defaultFor(proposed: Change, column: ColumnMetadata, stored: StoredRow): unknown {
  const [name, cell] = [column.databaseName, proposed.cell(column)];
  if (typeof cell === 'string' && sameText(proposed.table.columns.get(name), cell, stored.text(name))) {
    return undefined;
  }
  if (column.isDiscriminator) return cell;
  return proposed.isFilledLater(column) ? (proposed.codec.literalDefault(column) ?? UNKNOWN) : null;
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
  /** The stored ids that earlier attempts have shown for rows with an unknown key. */
  private readonly met = new Map<Draft, string[]>();

  constructor(write: Write, statement: Statement, conflict: Conflict) {
    this.write = write;
    this.statement = statement;
    this.conflict = conflict;
  }

  /** Throws `VALIDATE_AGAIN`, with nothing written, if the statement meets a row that it was not validated for. */
  async attempt(drafts: readonly Draft[], way: Way): Promise<QueryResult> {
    const { write, statement, conflict } = this;
    const { metadata } = statement;
    const proposed = drafts.map((draft) => new Change(write, draft));
    const plan = planWrite(write, { kind: 'upsert', entities: [metadata], conflict }, proposed, way);
    demandOverwrittenVersion(statement, conflict, proposed);
    const { stored, repeated, index, unknown } = await matchConflicts({ write, plan, changes: proposed }, conflict);
    const ids = this.met.size > 0 ? drafts.map((draft) => byTexts(this.met.get(draft))) : undefined;
    const met = ids ? await readById(write, metadata, ids, plan.reads[0].lock) : [];
    const updates = conflict.overwrite.length > 0;
    const findings: Finding[] = [];
    const changes = proposed.map((change, at) => {
      const row = stored[at] ?? met[at];
      if (updates && index && repeated.has(change))
        findings.push(duplicateFinding(write, change.rules, index, change).finding);
      change.ignoresDuplicates = !updates && (row !== undefined || repeated.has(change));
      return row && updates ? updateOf(change, row, conflict.overwrite) : change;
    });
    const planned = { write, plan, changes };
    const refused = await this.validate(planned, findings);
    advanceUpserted(statement, changes);
    const isKnown = refused.size === 0 && changes.every((change) => change.stored);
    const sendWith = async (sender: Sender): Promise<QueryResult> =>
      (await sendInserted(planned, statement, withoutWarningsOfSkipped(planned, statement, sender))).result;
    if (!plan.transaction.statement || isKnown || write.installation.reportOnly)
      return sendWith((amendments) => send(planned, statement, amendments));
    await write.beginIf(plan.transaction.statement);
    const table = write.tableOf(metadata);
    const mayMark = (name: string): boolean =>
      drafts.length > 1 && !(table.rewrites.insert && index?.columns.includes(name));
    const keys = new UnknownKeys(table, metadata, unknown, mayMark);
    return write.withSavepoint(() => sendWith((amendments) => this.sendFiltered(planned, keys, refused, amendments)));
  }

  /**
   * Throws for what is wrong with the rows. But the statement's own condition may drop an update, so the violations of
   * those are given back, by the id of the stored row.
   */
  private async validate(planned: Planned, findings: readonly Finding[]): Promise<Map<string, readonly Violation[]>> {
    const refused = new Map<string, readonly Violation[]>();
    for (let { changes } = planned; ;) {
      try {
        await validateRows({ ...planned, changes }, { findings });
        return refused;
      } catch (error) {
        const mayBeDropped =
          this.statement.isConditional && planned.plan.transaction.statement && findings.length === 0;
        if (!mayBeDropped || !(error instanceof ConstraintViolationError)) throw error;
        const failed = new Map<Change, Violation[]>();
        for (const violation of error.violations)
          remember(failed, planned.changes[violation.index ?? 0], newList).push(violation);
        for (const [{ stored }, violations] of failed) {
          if (!stored) throw error;
          refused.set(idKey(stored.id), violations);
        }
        changes = changes.filter((change) => !failed.has(change));
      }
    }
  }

  /** Updates only the rows that passed as updates. Another one was refused, was inserted meanwhile, or has a computed key. */
  private async sendFiltered(
    planned: Planned,
    unknown: UnknownKeys,
    refused: ReadonlyMap<string, readonly Violation[]>,
    amendments?: Amendments,
  ): Promise<Sent> {
    const { write, statement } = this;
    const { metadata, alias } = statement;
    const { enforcement, connection } = write.database;
    const [table, primaryKey] = [write.tableOf(metadata), primaryKeyOf(metadata)];
    const ids = planned.changes.flatMap(({ stored }) => (stored && !refused.has(idKey(stored.id)) ? [stored.id] : []));
    const allowed = await enforcement.allow(
      connection.query,
      { table, columns: primaryKey, ids },
      statement.mostParameters,
    );
    const sent = await send(planned, statement, {
      ...amendments,
      filter: { table, primaryKey, allowed, alias, marks: unknown.marks },
    });
    if (sent.result.affected === planned.changes.length) return sent;
    const meetings = await enforcement.meetings(connection.query);
    if (meetings.length === 0) return sent;
    const violations = meetings.flatMap(([id]) => refused.get(idKey(id)) ?? []);
    if (violations.length > 0) throw errorOf(write.installation.engine, violations);
    for (const [{ draft }, id] of unknown.pair(meetings)) this.met.set(draft, id);
    throw VALIDATE_AGAIN;
  }
}

async function readAndUpsert(
  write: Write,
  statement: Statement,
  conflict: Conflict,
  drafts: readonly Draft[],
  way: Way,
): Promise<QueryResult> {
  const upsert = new Upsert(write, statement, conflict);
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    try {
      return await upsert.attempt(drafts, way);
    } catch (error) {
      if (error !== VALIDATE_AGAIN) throw error;
      write.warnings.clear();
      // The index that the statement used may be newer than the catalog's cache.
      await write.database.reload([declarationOf(statement.metadata)]);
    }
  }
  throw new ConstraintDefinitionError(
    'UNSUPPORTED_WRITE',
    `${statement.metadata.name}: its rules cannot be enforced on this upsert, because it cannot be told which row ` +
      'updates which. Give the conflict columns as values, or upsert one row at a time.',
  );
}

export function runUpsert(
  write: Write,
  statement: Statement,
  conflict: Conflict,
  drafts: readonly Draft[],
): Promise<QueryResult> {
  const readFirst = (way: Way): Promise<QueryResult> => readAndUpsert(write, statement, conflict, drafts, way);
  const attempt = !write.moves && unreadUpsert(write, statement, conflict, drafts);
  if (!attempt) return readFirst('look first');
  const sendValidated = (planned: Planned, own: Amendments): Promise<Sent> =>
    sendInserted(planned, statement, (more) => send(planned, statement, { ...own, ...more }));
  return tryUnread(attempt, statement, sendValidated, readFirst);
}
