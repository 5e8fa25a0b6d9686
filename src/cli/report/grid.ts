import type { Phase } from '../../model/group';
import { PHASES } from '../../model/lifecycle';
import { remember } from '../../model/remember';
import { COLUMNS_STEP } from '../../typeorm/inspect/explain';
import type { ExplainedRule, Holder } from '../../typeorm/inspect/explain-rule';
import type { Description } from '../statement-words';

/** Arranges an entity's rules by property and by kind of write. */

export interface GridRule {
  readonly rule: ExplainedRule;
  readonly step: string;
  /** It counts the steps of the write's sequences from 1. A rule outside any sequence has none. */
  readonly order: number | undefined;
}

export interface GridRow {
  readonly path: string;
  /** These are the rules that the property's column implies. */
  readonly column: ExplainedRule[];
  readonly cells: Record<Phase, GridRule[]>;
}

export interface Grid {
  readonly explanation: Description;
  readonly rows: readonly GridRow[];
  /** These are the stages of each sequence, by its name. */
  readonly sequences: Record<Phase, Map<string, { order: number; stage: string }[]>>;
  /** It has one entry for each declared rule. */
  readonly holders: readonly Holder[];
}

export const byPhase = <T>(make: (phase: Phase) => T): Record<Phase, T> =>
  Object.fromEntries(PHASES.map((phase) => [phase, make(phase)])) as Record<Phase, T>;

/** A new row needs no lock, so a rule counts as locked if any kind of write locks for it. */
const PRECEDENCE: readonly Holder[] = ['nothing', 'lock', 'database', 'application'];

function holdersOf({ cells }: GridRow): Holder[] {
  const byRule = new Map<unknown, Holder[]>();
  for (const { rule } of Object.values(cells).flat()) remember(byRule, rule.id, () => []).push(rule.heldBy);
  return [...byRule.values()].map((all) => PRECEDENCE.find((holder) => all.includes(holder)) as Holder);
}

export function gridOf(explanation: Description): Grid {
  const rows = new Map<string, GridRow>();
  const rowAt = (path: string): GridRow => remember(rows, path, () => ({ path, column: [], cells: byPhase(() => []) }));
  for (const rule of explanation.create.steps.find(({ step }) => step === COLUMNS_STEP)?.rules ?? [])
    rowAt(rule.path).column.push(rule);

  const sequences: Grid['sequences'] = byPhase(() => new Map());
  for (const phase of PHASES) {
    let count = 0;
    for (const { step, sequence, rules } of explanation[phase].steps) {
      if (step === COLUMNS_STEP) continue;
      const order = sequence && ++count;
      if (sequence) remember(sequences[phase], sequence.name, () => []).push({ order: count, stage: sequence.stage });
      for (const rule of rules) rowAt(rule.path).cells[phase].push({ rule, step, order });
    }
  }
  const sorted = [...rows.values()].sort((first, second) => Number(first.path === '') - Number(second.path === ''));
  return {
    explanation,
    rows: sorted,
    sequences,
    holders: [...sorted.flatMap(holdersOf), ...explanation.onRequest.map(({ heldBy }) => heldBy)],
  };
}
