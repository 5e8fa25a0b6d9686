import { withParts } from '../../model/spec';
import type { Spec } from '../../model/spec';
import type { PlacedRule } from '../entities/entity-rules';
import type { PlacedStep } from '../inspect/explain-steps';
import type { Cost, RuleKind } from '../lookups/kind';
import { findKind } from '../lookups/kinds';
import type { Change } from '../rows/change';
import type { Sent } from './course';

type Question = Cost & { readonly kind: RuleKind };

/** What the rules ask of the database at one time. All their lookups share a statement. */
export interface Round {
  readonly costs: Question[];
  /** A database rule of the user's runs, with whatever queries it makes. */
  isCustom: boolean;
  /** A later step of a sequence waits for its answers. */
  isAwaited: boolean;
}

const isCustom = ({ database, judge }: Spec): boolean =>
  database === true && (judge.type === 'function' || judge.type === 'class');

function costsOf(change: Change, placed: PlacedRule): Question[] {
  return withParts(placed.rule.spec).flatMap((spec) => {
    const kind = findKind(spec);
    const cost = kind?.costOf?.(change, placed, spec);
    return kind && cost ? { ...cost, kind } : [];
  });
}

/** Sequences run side by side, and each waits for the database once in every step that asks it. */
export function roundsOf(change: Change, steps: readonly PlacedStep[], runs: (placed: PlacedRule) => boolean): Round[] {
  const rounds: Round[] = [];
  const reached = new Map<string | undefined, number>();
  for (const { sequence, rules } of steps) {
    const running = rules.filter((placed) => placed.rule.database && placed.acrossRows.length === 0 && runs(placed));
    const costs = running.flatMap((placed) => costsOf(change, placed));
    const hasCustom = running.some(({ rule }) => withParts(rule.spec).some(isCustom));
    if (costs.length === 0 && !hasCustom) continue;
    const at = reached.get(sequence?.name) ?? 0;
    if (sequence && costs.length > 0) reached.set(sequence.name, at + 1);
    const round = (rounds[at] ??= { costs: [], isCustom: false, isAwaited: false });
    round.costs.push(...costs);
    round.isCustom ||= hasCustom;
    round.isAwaited ||= sequence?.isLast === false;
  }
  return rounds;
}

/** The database refuses all that these would, and nothing waits for their answers. */
export const canBeLeftOut = (rounds: readonly Round[]): boolean =>
  rounds.every((round) => !round.isCustom && !round.isAwaited && round.costs.every(({ isEnforced }) => isEnforced));

/** @param mayLock is false for rules that refuse nothing */
export function statementsOf(rounds: readonly Round[], mayLock: boolean): Sent[] {
  // A kind takes all its locks when it is first asked, so that they are taken in one order.
  const locker = mayLock ? rounds.flatMap(({ costs }) => costs).find(({ locks }) => locks)?.kind : undefined;
  const locking = rounds.findIndex(({ costs }) => costs.some(({ kind }) => kind === locker));
  return rounds.flatMap(({ costs, isCustom }, at) => [
    ...(isCustom ? (['custom'] as const) : []),
    ...(at === locking ? (['lock'] as const) : []),
    ...(costs.length > 0 ? (['lookup'] as const) : []),
  ]);
}
