import type { Candidate } from '../../../database/candidates';
import { columnsOf } from '../../../database/key';
import { measureOf } from '../../lookups/across/measures';
import { refuses } from '../../lookups/across/rule';
import type { AcrossRule } from '../../lookups/across/rule';
import type { Move } from '../../lookups/kind';
import type { Write } from '../write';

function unprotectedError({ database }: Write, { span, resolver }: AcrossRule, isolation: string): Error {
  const constraint = span && database.enforcement.across.addExclusion(span, `${span.key.table.name}_no_overlap`, false);
  const fixes = [
    'Use READ COMMITTED for this transaction',
    ...(isolation === 'SERIALIZABLE' ? ['make SERIALIZABLE the default_transaction_isolation of the database'] : []),
    ...(constraint ? [`create an exclusion constraint: ${constraint.up}`] : []),
  ];
  return resolver.mistake(
    'UNSUPPORTED_WRITE',
    `cannot hold under ${isolation}, where a transaction does not see what others commit. ${fixes.join(', or ')}.`,
  );
}

/** Locks the scopes of all rules at once, so that two writers take them in the same order. */
export async function lockScopes(write: Write, moved: ReadonlyMap<AcrossRule, readonly Move[]>): Promise<void> {
  const { enforcement, connection } = write.database;
  const locks = enforcement.keyLocks();
  let locked: AcrossRule | undefined;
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
    locks.protectScopes({ key, candidates: [...candidates.values()], isPending: false });
    locked ??= rule;
  }
  const isolation = locked && (await locks.take(connection));
  if (!locked || !isolation) return;
  // The database's own check of such transactions knows nothing of a writer at another level.
  if (isolation === 'SERIALIZABLE' && (await enforcement.across.serializesAll(connection.query))) return;
  write.database.distrustSchema();
  throw unprotectedError(write, locked, isolation);
}
