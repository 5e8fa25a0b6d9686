import { types } from 'node:util';
import { isObject } from '../../model/objects';
import type { Session } from '../session/session';
import type { LockPlan } from './kind';
import { whyUnsafe } from './protect-keys';

/** The locks that a user's rule takes with `ctx.lock`. */

export type Refuse = (code: string, problem: string) => Error;

/** An id may come as `7` or `'7'`, and a UUID in either case. Two keys that share a lock only cost a wait. */
export function lockNameOf(key: readonly unknown[], refuse: Refuse): string {
  const textOf = (part: unknown): string | null => {
    if (types.isDate(part)) return String(part.getTime());
    if (!isObject(part) && typeof part !== 'function') return part == null ? null : String(part).toLowerCase();
    throw refuse('INVALID_PARAMETER', `gives ctx.lock an object. Give its id: ctx.lock('team', team.id).`);
  };
  if (key.length === 0) throw refuse('INVALID_PARAMETER', `gives ctx.lock no key. Name one: ctx.lock('team', id).`);
  return JSON.stringify(key.map(textOf));
}

export async function lockName(session: Session, plan: LockPlan, name: string, refuse: Refuse): Promise<void> {
  const { enforcement } = session.installation.dialect;
  if (!enforcement)
    throw refuse('UNSUPPORTED_DRIVER', 'calls ctx.lock, which only works on PostgreSQL. Remove the call.');
  const { connection } = session.database;
  if (!plan.canProtect || !connection.inTransaction) {
    const problem = 'calls ctx.lock, which cannot stop a race outside a transaction. Remove "transaction: false".';
    throw refuse('UNSUPPORTED_WRITE', problem);
  }
  const locks = enforcement.keyLocks(false);
  locks.protectName(name);
  const isolation = await locks.take(connection);
  if (isolation) throw refuse('UNSUPPORTED_WRITE', `calls ctx.lock, which cannot stop a race ${whyUnsafe(isolation)}.`);
}
