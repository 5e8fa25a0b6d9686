import { idKey } from '../../database/key';
import type { Amendments } from '../../database/statement';
import type { Statement } from '../drafts/statement';
import { primaryKeyOf } from '../entities/fields';
import type { Planned } from './plan';
import type { Sender, Sent } from './send';

/** An upsert's own condition may skip an update. A rule would not refuse that row, so it does not warn of it either. */
export function withoutWarningsOfSkipped({ write, changes }: Planned, statement: Statement, sender: Sender): Sender {
  if (!statement.isConditional || write.warnings.isEmpty || !changes.some(({ stored }) => stored)) return sender;
  const { canReturn, isUnderPolicy } = write.tableOf(statement.metadata).access;
  // Under a policy, asking for the keys could fail a write that is otherwise allowed.
  if (!canReturn.insert || isUnderPolicy) return sender;
  return async (amendments?: Amendments): Promise<Sent> => {
    const sent = await sender({ ...amendments, returnsKey: primaryKeyOf(statement.metadata) });
    if (!sent.written) return sent;
    const written = new Set(sent.written.ids.map(idKey));
    // An update may give the row another key.
    const skipped = changes.filter(
      (change) =>
        change.stored &&
        !written.has(idKey(change.stored.id)) &&
        !statement.metadata.primaryColumns.some((column) => change.changesColumn(column)),
    );
    write.warnings.dropRows(new Set(skipped.map(({ draft }) => draft.origin.index)));
    return sent;
  };
}
