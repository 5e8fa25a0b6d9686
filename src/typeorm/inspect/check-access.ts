import type { EntityMetadata } from 'typeorm';
import { readsColumns } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { howToLock } from '../lookups/schema-report';
import type { SchemaReport } from '../lookups/schema-report';

/** Reports the stored rows that rules must read without a lock, for the role that `check` runs as. */
export function checkRowLocks(report: SchemaReport, metadata: EntityMetadata): void {
  const { session } = report;
  const { quoted, kind, access } = session.tableOf(metadata);
  const rules = session.installation.rulesOf(metadata);
  const rulesFor = (phase: 'update' | 'remove'): readonly PlacedRule[] =>
    rules.reachableBy(session.requestFor(rules, phase), phase).rules.filter(readsColumns);
  // A role that cannot lock the rows of a table cannot update them either.
  const updates = kind === 'view' && access.canWrite.update && !access.canLock && rulesFor('update').length > 0;
  const removes = access.canWrite.delete && !access.locksAllDeletable && rulesFor('remove').length > 0;
  if (!updates && !removes) return;
  const write = updates ? 'an update' : 'a delete';
  const message = `This role cannot lock all rows of ${quoted}, so ${write} is validated on a row that another transaction may change meanwhile.`;
  const finding = { code: 'NO_ROW_LOCK', entity: metadata.name, path: '', message } as const;
  report.add(`lock ${quoted}`, finding, howToLock(session.tableOf(metadata)));
}
