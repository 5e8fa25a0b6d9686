import type { EntityMetadata, QueryResult } from 'typeorm';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { remember } from '../../model/remember';
import type { Amendments } from '../adapter/amendments';
import type { Statement } from '../adapter/statement';
import { readsColumns } from '../entities/entity-rules';
import { primaryKeyOf } from '../rows/read-stored';
import { mapError } from '../schema/map-error';
import { transactionLogOf } from './transaction-log';
import type { Write } from './write';

function hasCommitRules(write: Write, metadata: EntityMetadata): boolean {
  if (metadata.isJunction || !write.tableOf(metadata)) return false;
  return write.installation
    .familyRulesOf(metadata)
    .some((rules) => rules.reach(write.requestFor(rules, 'commit')).rules.some(readsColumns));
}

async function openVisibleTransaction(write: Write, { name }: EntityMetadata): Promise<void> {
  await write.openTransaction();
  if (write.runner.isTransactionActive) return;
  throw new ConstraintDefinitionError(
    'FOREIGN_TRANSACTION',
    `${name} has Commit rules, but this transaction was begun with raw SQL, so its commit cannot be seen. ` +
      'Use dataSource.transaction or queryRunner.startTransaction.',
  );
}

/** A saved row of which only a collection changes gets no statement, but the commit must know of it. */
export async function noteOwners(write: Write): Promise<void> {
  const owners = new Map<EntityMetadata, string[][]>();
  for (const change of write.changes) {
    const { operation, values, relations, metadata } = change.draft;
    const id = operation === 'update' && values.size === 0 && relations ? change.id : undefined;
    if (id) remember(owners, metadata, () => []).push(id);
  }
  for (const [metadata, ids] of owners) {
    if (!hasCommitRules(write, metadata)) continue;
    await openVisibleTransaction(write, metadata);
    transactionLogOf(write.runner).add(write, metadata, 'update', ids);
  }
}

/** Sends a statement that has been judged. It notes what the commit must know, and maps the database's refusal. */
export async function send(write: Write, statement: Statement, amendments: Amendments = {}): Promise<QueryResult> {
  const { metadata, kind } = statement;
  const table = write.tableOf(metadata);
  const tracksRows = kind !== 'delete' && kind !== 'soft-delete' && hasCommitRules(write, metadata);
  const defers = table?.constraints.some(({ deferrable }) => deferrable) ?? false;
  if (tracksRows) await openVisibleTransaction(write, metadata);
  let sent: Awaited<ReturnType<Statement['send']>>;
  try {
    sent = await statement.send(tracksRows ? { ...amendments, returnsKey: primaryKeyOf(metadata) } : amendments);
  } catch (error) {
    throw await mapError(write, error, { metadata, kind, changes: write.changes, identifiers: statement.identifiers });
  }
  if ((tracksRows || defers) && write.runner.isTransactionActive) {
    transactionLogOf(write.runner).add(write, metadata, kind, sent.ids);
  }
  return sent.result;
}
