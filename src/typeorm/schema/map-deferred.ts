import type { QueryRunner } from 'typeorm';
import { databaseErrorOf } from '../adapter/connection';
import type { Installation } from '../installation';
import { Session } from '../session';
import { loggedOn } from '../writes/transaction-log';
import { mapError } from './map-error';

/** A rejection here replaces the error that the query throws. */
export async function mapDeferred(installation: Installation, runner: QueryRunner, error: unknown): Promise<void> {
  const table = databaseErrorOf(error)?.table;
  const entries = loggedOn(runner).toReversed();
  // A deferred foreign key names the referring table, whichever side broke it.
  const own = entries.filter(({ metadata, kind }) => metadata.tableName === table && kind !== 'delete');
  const tried = new Set<string>();
  for (const entry of [...own, ...entries]) {
    const key = `${entry.kind} ${entry.metadata.tablePath}`;
    if (tried.has(key)) continue;
    tried.add(key);
    const session = new Session(installation, runner, entry.settings);
    await session.readTables([entry.metadata]);
    const isOnlyWrite = entries.every((other) => other.metadata !== entry.metadata || other.changes === entry.changes);
    const mapped = await mapError(session, error, { ...entry, changes: isOnlyWrite ? entry.changes : [] });
    if (mapped !== error) throw mapped;
  }
}
