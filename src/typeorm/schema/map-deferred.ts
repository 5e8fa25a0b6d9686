import type { QueryRunner } from 'typeorm';
import { refusalKindOf } from '../../postgres/refusal';
import { databaseErrorOf } from '../adapter/connection';
import type { Installation } from '../installation';
import { Session } from '../session';
import { loggedOn } from '../writes/transaction-log';
import { mapError } from './map-error';

/**
 * Gives the violation that a refused `COMMIT` stands for, or else the same error. The error is offered to the latest statement of
 * each kind on each table, until one of them accounts for it.
 */
export async function mapDeferred(installation: Installation, runner: QueryRunner, thrown: unknown): Promise<unknown> {
  const error = databaseErrorOf(thrown);
  if (!error || !refusalKindOf(error)) return thrown;
  const tried = new Set<string>();
  for (const { metadata, kind, changes, settings } of loggedOn(runner).toReversed()) {
    const key = `${kind} ${metadata.tablePath}`;
    if (tried.has(key)) continue;
    tried.add(key);
    const session = new Session(installation, runner, settings);
    await session.readTables([metadata]);
    const mapped = await mapError(session, thrown, { metadata, kind, changes, deferred: true });
    if (mapped !== thrown) return mapped;
  }
  return thrown;
}
