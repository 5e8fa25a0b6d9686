import type { QueryResult } from 'typeorm';
import type { Conflict } from '../../database/rows';
import { sameText } from '../../database/table';
import type { Finding } from '../../engine/finding';
import { ConstraintDefinitionError } from '../../model/definition-error';
import type { Draft } from '../drafts/draft';
import type { Statement } from '../drafts/statement';
import { declarationOf, primaryKeyOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import { UNKNOWN } from '../entities/sql-value';
import { duplicateFinding } from '../refusals/declared-rules';
import { Change } from '../rows/change';
import { byTexts, readById } from '../rows/read-stored';
import type { StoredRow } from '../rows/stored-row';
import { matchConflicts } from './match-conflicts';
import { planWrite } from './plan';
import type { Planned } from './plan';
import { send } from './send';
import { UnknownKeys } from './unknown-keys';
import { validateRows } from './validate-rows';
import type { Write } from './write';

const MOST_ATTEMPTS = 20;
const VALIDATE_AGAIN = new Error('The upsert met a row that was not validated.');

/** What overwrites a column that the proposed row leaves out. Nothing where it is what is stored. */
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
  async attempt(drafts: readonly Draft[]): Promise<QueryResult> {
    const { write, statement, conflict } = this;
    const { metadata } = statement;
    const proposed = drafts.map((draft) => new Change(write, draft));
    const plan = planWrite(write, { kind: 'upsert', entities: [metadata], conflict }, proposed);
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
    await validateRows(planned, { findings });
    if (!plan.transaction.statement || changes.every((change) => change.stored)) return send(planned, statement);
    await write.beginIf(plan.transaction.statement);
    return write.withSavepoint(() =>
      this.sendFiltered(planned, new UnknownKeys(write.tableOf(metadata), metadata, unknown)),
    );
  }

  /** Updates only the rows that were validated as updates. Another one was inserted meanwhile, or has a computed key. */
  private async sendFiltered(planned: Planned, unknown: UnknownKeys): Promise<QueryResult> {
    const { write, statement } = this;
    const { metadata, alias } = statement;
    const ids = planned.changes.flatMap((change) => (change.stored ? [change.stored.id] : []));
    const allowed = { table: write.tableOf(metadata), columns: primaryKeyOf(metadata), ids };
    const result = await send(planned, statement, { filter: { allowed, alias, marks: unknown.marks } });
    if (result.affected === planned.changes.length) return result;
    const meetings = await write.database.enforcement.meetings(write.database.connection.query);
    if (meetings.length === 0) return result;
    for (const [{ draft }, id] of unknown.pair(meetings)) this.met.set(draft, id);
    throw VALIDATE_AGAIN;
  }
}

export async function runUpsert(
  write: Write,
  statement: Statement,
  conflict: Conflict,
  drafts: readonly Draft[],
): Promise<QueryResult> {
  const upsert = new Upsert(write, statement, conflict);
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    try {
      return await upsert.attempt(drafts);
    } catch (error) {
      if (error !== VALIDATE_AGAIN) throw error;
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
