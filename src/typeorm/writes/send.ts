import { QueryResult } from 'typeorm';
import type { EntityMetadata } from 'typeorm';
import type { ResultRow } from '../../database/connection';
import type { WrittenRows } from '../../database/rows';
import type { Amendments } from '../../database/statement';
import type { Table } from '../../database/table';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { newList, remember } from '../../model/remember';
import type { Statement } from '../drafts/statement';
import { primaryKeyOf } from '../entities/fields';
import type { FailedStatement } from '../refusals/failure';
import { mapError } from '../refusals/map-error';
import { redactRefusal } from '../refusals/redact-log';
import type { Change } from '../rows/change';
import { demandReadable } from '../rows/needed-columns';
import { afterSending, beforeSending } from './moves/note-sent';
import { demandNoRules } from './moves/watch';
import type { Planned } from './plan';
import { mustNoteDeletes, transactionLogOf } from './transaction-log';
import type { Write } from './write';

/** Makes sure that the statement can give back the keys of its rows. */
function demandKeys(write: Write, { metadata, kind }: Statement, reason: string): void {
  const table = write.tableOf(metadata);
  if (!table.isLive) return;
  for (const column of primaryKeyOf(metadata)) demandReadable(table, column, `${metadata.name} ${reason}, and so`);
  if (table.access.canReturn[kind === 'insert' || kind === 'delete' ? kind : 'update']) return;
  throw new ConstraintDefinitionError(
    'UNSUPPORTED_WRITE',
    `${metadata.name} ${reason}, but a rewrite rule takes the place of this write and returns no keys. Give it a RETURNING list.`,
  );
}

/** The commit must be one that TypeORM sends, or its rules would never run. */
export async function beginTracked(write: Write, metadata: EntityMetadata): Promise<void> {
  const [{ name }, table] = [metadata, write.tableOf(metadata)];
  for (const column of primaryKeyOf(metadata)) demandReadable(table, column, `${name} has Commit rules, and so`);
  await write.beginIf(true);
  if (write.runner.isTransactionActive) return write.database.noteState(table);
  throw new ConstraintDefinitionError(
    'FOREIGN_TRANSACTION',
    `${name} has Commit rules, but this transaction was begun with raw SQL, so its commit cannot be seen. ` +
      'Use dataSource.transaction or queryRunner.startTransaction.',
  );
}

/** A saved row whose collection changes may get no statement of its own, but the commit must know of it. */
export async function noteOwners(planned: Planned): Promise<void> {
  const owners = new Map<EntityMetadata, string[][]>();
  for (const change of planned.changes) {
    const { operation, relations, metadata } = change.draft;
    const id = operation === 'update' && relations ? change.id : undefined;
    if (id && planned.plan.tracked.has(metadata.tablePath)) remember(owners, metadata, newList).push(id);
  }
  for (const [metadata, ids] of owners) {
    await beginTracked(planned.write, metadata);
    transactionLogOf(planned.write.runner).add(planned, metadata, 'update', ids);
  }
}

const mayRefuseAtCommit = ({ constraints, hasDeferredTrigger }: Table): boolean =>
  hasDeferredTrigger || constraints.some(({ deferrable }) => deferrable);

/** The first refusal of each batch. Statements that went out beside it only say that the transaction is aborted. */
const refusals = new WeakMap<Planned, Promise<unknown>>();

/** The database has refused a tentative statement, and `cause` is its error. */
export class Refused extends Error {
  readonly statement: FailedStatement;

  constructor(cause: unknown, statement: FailedStatement) {
    super('The statement was refused.', { cause });
    this.statement = statement;
  }
}

/** A write that was only to be explained has passed its validation. */
export class Unsent extends Error {
  readonly changes: readonly Change[];

  constructor(changes: readonly Change[]) {
    super('The statement was not sent again.');
    this.changes = changes;
  }
}

export interface Sent {
  readonly result: QueryResult;
  /** It is there if keys were asked for, and the dialect can give them. */
  readonly written: WrittenRows | undefined;
}

export type Sender = (amendments?: Amendments) => Promise<Sent>;

/** Sends a statement that has been validated. It notes what the commit must know, and maps the database's refusal. */
export async function send(planned: Planned, statement: Statement, amendments: Amendments = {}): Promise<Sent> {
  const { write, plan, changes } = planned;
  const { runner, installation, database } = write;
  const { metadata, kind, identifiers } = statement;
  if (plan.way === 'explain') throw new Unsent(changes);
  let isTracked =
    kind === 'delete'
      ? database.has(metadata.tablePath) && mustNoteDeletes(runner, write.tableOf(metadata))
      : kind !== 'soft-delete' && plan.tracked.has(metadata.tablePath);
  try {
    if (metadata.isJunction && installation.hasRulesAcrossRows)
      await demandNoRules(write, metadata, kind === 'delete' ? 'remove' : 'create');
    if (write.moves) amendments = await beforeSending(planned, write.moves, statement, amendments);
    if (isTracked) demandKeys(write, statement, 'has Commit rules');
    else if (amendments.returnsKey) demandKeys(write, statement, 'has rules that run on the written row');
    if (isTracked) await beginTracked(write, metadata);
  } catch (error) {
    if (!installation.reportOnly) throw error;
    write.tolerate(error, metadata);
    isTracked = false;
    write.moves = undefined;
    amendments = { restriction: amendments.restriction };
  }
  const dropped =
    statement.isCallers && changes.some((change) => change.dropped)
      ? changes.map((change) => change.dropped)
      : undefined;
  if (dropped?.every(Boolean))
    return { result: Object.assign(new QueryResult(), { raw: [], affected: 0 }), written: { count: 0, ids: [] } };

  // The commit needs every key in memory.
  const tracking = isTracked ? { returnsKey: primaryKeyOf(metadata), unbounded: undefined } : undefined;
  const {
    compiled: [text, parameters],
    takeKeys,
  } = installation.dialect.amend(statement.source(dropped), { ...amendments, ...tracking });
  redactRefusal(installation, parameters);
  let result: QueryResult;
  statement.wasSent = true;
  try {
    result = await runner.query(statement.frame(text), parameters, true);
  } catch (error) {
    const failed = { metadata, kind, changes, identifiers };
    throw await remember(refusals, planned, () =>
      planned.isTentative ? Promise.resolve(new Refused(error, failed)) : mapError(write, error, failed),
    );
  }
  const written = takeKeys(result.records as ResultRow[]);
  if (amendments.unbounded && written) result.affected = written.count;
  if (write.moves && written) afterSending(planned, write.moves, statement, written);
  const defers = database.has(metadata.tablePath) && mayRefuseAtCommit(write.tableOf(metadata));
  if ((isTracked || defers) && runner.isTransactionActive)
    transactionLogOf(runner).add(planned, metadata, kind, isTracked ? (written?.ids ?? []) : []);
  return { result, written };
}
