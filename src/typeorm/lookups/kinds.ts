import { questionOf } from '../../constraints/database';
import { withParts } from '../../model/spec';
import type { Spec } from '../../model/spec';
import type { PlacedRule } from '../entities/entity-rules';
import type { ColumnMetadata } from '../entities/fields';
import type { Change } from '../rows/change';
import type { Session } from '../session/session';
import { acrossKind, overlapKind } from './across/across-kind';
import { checkWhere } from './check-where';
import { existsKind } from './exists/exists-kind';
import type { RuleKind } from './kind';
import { uniqueKind } from './unique/unique-kind';

/** They are in the order in which their locks are taken and their gaps repaired: a foreign key may rest on a new index. */
const KINDS = {
  unique: uniqueKind,
  exists: existsKind,
  overlap: overlapKind,
  count: acrossKind,
  cycle: acrossKind,
} satisfies Record<NonNullable<ReturnType<typeof questionOf>>['type'], RuleKind>;

export const ALL_KINDS: readonly RuleKind[] = [...new Set(Object.values(KINDS))];

/** Gives `undefined` for a constraint that is no lookup. */
export function findKind(spec: Spec): RuleKind | undefined {
  const question = questionOf(spec);
  return question && KINDS[question.type];
}

export const kindOf = (lookup: Spec): RuleKind => findKind(lookup) as RuleKind;

export function isLeftToDatabase(change: Change, placed: PlacedRule): boolean {
  const { spec } = placed.rule;
  return placed.ownKeys[0] === spec && (kindOf(spec).isLeftToDatabase?.(change, placed) ?? false);
}

export function enforcedKeyOf(change: Change, placed: PlacedRule): readonly ColumnMetadata[] | undefined {
  const { spec } = placed.rule;
  return placed.ownKeys[0] === spec && !placed.seesStored ? kindOf(spec).enforcedKey?.(change, placed) : undefined;
}

/** Runs `checkWhere` on all parts of these rules. The session must have read their tables. */
export async function checkWheres(session: Session, rules: readonly PlacedRule[]): Promise<void> {
  for (const placed of rules) {
    for (const spec of withParts(placed.rule.spec)) {
      const filter = findKind(spec)?.filterOf?.(session.installation, placed, spec);
      if (filter) await checkWhere(session, filter);
    }
  }
}
