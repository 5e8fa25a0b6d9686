import { questionOf } from '../../../constraints/database';
import type { AcrossQuestion } from '../../../constraints/database';
import type { Spec } from '../../../model/spec';
import type { RuleKind } from '../kind';
import { checkAcross, guaranteeOfAcross } from './backing';
import { implyAcross } from './implied';
import { AcrossLookups } from './lookups';
import { measureOf } from './measures';
import { Overlaps } from './overlaps';
import { defineAcross } from './rule';

/** Its result comes after the write, so it can share a composition only with its like. */
function standsAlone(spec: Spec): boolean {
  const { judge } = spec;
  return judge.type === 'composition'
    ? judge.mode === 'all' && judge.parts.every(standsAlone)
    : questionOf(spec)?.role === 'rows';
}

export const acrossKind: RuleKind = {
  checkDefinition(setup, placed, spec) {
    const { resolver } = defineAcross(setup, placed, spec);
    if (!standsAlone(placed.rule.spec))
      throw resolver.mistake(
        'WRONG_PLACE',
        'is combined with rules that run before the write, or with alternatives. Declare it on its own.',
      );
    if (!spec.options.beforeListeners && !placed.rule.spec.options.beforeListeners) return;
    throw resolver.mistake('INVALID_PARAMETER', 'compares rows once they are written. Remove "beforeListeners".');
  },
  answerer: (batch) => new AcrossLookups(batch),
  filterOf: defineAcross,
  canBreak(spec, operation) {
    const rule = { question: questionOf(spec) as AcrossQuestion };
    return measureOf(rule).canBreak(rule, operation);
  },
  guaranteeOf: guaranteeOfAcross,
  imply: implyAcross,
  checkSchema: checkAcross,
};

export const overlapKind: RuleKind = { ...acrossKind, auditor: (session, rules) => new Overlaps(session, rules) };
