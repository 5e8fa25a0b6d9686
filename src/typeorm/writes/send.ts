import type { QueryResult } from 'typeorm';
import type { Amendments, Statement } from '../adapter/statement';
import { mapError } from '../schema/map-error';
import { primaryKeyOf } from '../rows/read-stored';
import { transactionLogOf } from './transaction-log';
import { readsColumns } from '../entities/entity-rules';
import { ConstraintDefinitionError } from '../../model/definition-error';
import type { Write } from './write';

function hasCommitRules(write: Write, { metadata, kind }: Statement): boolean {
  if (kind === 'delete' || kind === 'soft-delete' || metadata.isJunction) return false;
  return write.installation
    .familyRulesOf(metadata)
    .some((rules) => rules.reach(write.requestFor(rules, 'commit')).rules.some(readsColumns));
}

/** Sends a statement that has been judged. It notes what the commit must know, and maps the database's refusal. */
export async function send(write: Write, statement: Statement, amendments: Amendments = {}): Promise<QueryResult> {
  const { metadata, kind } = statement;
  const table = write.tableOf(metadata);
  const tracksRows = table !== undefined && hasCommitRules(write, statement);
  const defers = table?.constraints.some(({ deferrable }) => deferrable) ?? false;
  if (tracksRows) {
    await write.openTransaction();
    if (!write.runner.isTransactionActive) {
      throw new ConstraintDefinitionError(
        'FOREIGN_TRANSACTION',
        `${metadata.name} has Commit rules, but this transaction was begun with raw SQL, so its commit cannot be seen. ` +
          'Use dataSource.transaction or queryRunner.startTransaction.',
      );
    }
  }
  let sent: Awaited<ReturnType<Statement['send']>>;
  try {
    sent = await statement.send(tracksRows ? { ...amendments, returnsKey: primaryKeyOf(metadata) } : amendments);
  } catch (error) {
    throw await mapError(write, error, { metadata, kind, changes: write.changes, identifiers: statement.identifiers });
  }
  if ((tracksRows || defers) && write.runner.isTransactionActive)
    transactionLogOf(write.runner).add(write, metadata, kind, sent.ids);
  return sent.result;
}
