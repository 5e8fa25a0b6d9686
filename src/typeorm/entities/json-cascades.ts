import { shapeOf } from '../../engine/cascade';
import type { Engine } from '../../engine/engine';
import type { CascadePlan } from '../../engine/plan';

/**
 * Tells whether a cascade can find a rule to run in plain data, such as JSON that was read from the database. Such data
 * has no class but the one that each cascade names.
 */
export function leadsToRules(engine: Engine, cascade: CascadePlan): boolean {
  const cascades = new Set([cascade]);
  for (const { rule, request } of cascades) {
    const { target } = shapeOf(rule);
    // A cascade with groups of its own asks for the shape, and one without a class must say that it has none.
    if (rule.groups.length > 0 || target === undefined) return true;
    const reached = engine.typeFor(target).reach(request);
    if (reached.rules.length > 0) return true;
    for (const next of reached.cascades) cascades.add(next);
  }
  return false;
}
