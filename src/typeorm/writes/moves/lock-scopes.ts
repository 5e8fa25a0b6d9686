import type { Candidate } from '../../../database/candidates';
import { columnsOf } from '../../../database/key';
import type { KeyLocks } from '../../../database/questions';
import { measureOf } from '../../lookups/across/measures';
import { refuses } from '../../lookups/across/rule';
import type { AcrossRule } from '../../lookups/across/rule';
import type { Move } from '../../lookups/kind';
import { whyUnsafe } from '../../lookups/protect-keys';
import type { Write } from '../write';

function unprotectedError({ database }: Write, { span, resolver }: AcrossRule, isolation: string): Error {
  const constraint = span && database.enforcement.across.addExclusion(span, `${span.key.table.name}_no_overlap`, false);
  const otherwise = constraint ? `, or create an exclusion constraint: ${constraint.up}` : '';
  return resolver.mistake('UNSUPPORTED_WRITE', `cannot hold ${whyUnsafe(isolation)}${otherwise}.`);
}

type Moved = ReadonlyMap<AcrossRule, readonly Move[]>;

/** Gives the first rule that has a scope to lock. */
function addScopes(write: Write, locks: KeyLocks, moved: Moved): AcrossRule | undefined {
  let first: AcrossRule | undefined;
  for (const [rule, moves] of moved) {
    if (!refuses(write, rule)) continue;
    const { key, scope } = rule;
    const candidates = new Map<string, Candidate>();
    for (const image of moves.flatMap((move) => measureOf(rule).imagesToLock(rule, move))) {
      if (!image || scope.some((name) => image.text(name) === null)) continue;
      const cells = columnsOf(key).map((name) => image.text(name));
      candidates.set(JSON.stringify(cells), { cells });
    }
    if (candidates.size === 0) continue;
    locks.protectScopes(
      { key, candidates: [...candidates.values()], isPending: false },
      write.circumstances.standsAlone,
    );
    first ??= rule;
  }
  return first;
}

/**
 * Locks the scopes of all rules at once, so that two writers take them in the same order.
 *
 * @param ahead gives the moves of the commit that follows, whose scopes would otherwise come out of that order
 */
export async function lockScopes(write: Write, moved: Moved, ahead: () => Promise<Moved>): Promise<void> {
  const { enforcement, connection } = write.database;
  const locks = enforcement.keyLocks();
  const locked = addScopes(write, locks, moved);
  if (!locked) return;
  addScopes(write, locks, await ahead());
  const isolation = await locks.take(connection);
  if (!isolation) return;
  write.database.distrustSchema();
  throw unprotectedError(write, locked, isolation);
}
