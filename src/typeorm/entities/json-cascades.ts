import { shapeOf } from '../../engine/cascade';
import type { Engine } from '../../engine/engine';
import type { CascadePlan, PlannedClass } from '../../engine/plan';
import type { Request } from '../../engine/request';
import { remember } from '../../model/remember';

/**
 * Tells whether a cascade can find a rule to run in plain data, such as JSON that was read from the database. Such data
 * has no class but the one that each cascade names.
 */
export function leadsToRules(engine: Engine, cascade: CascadePlan): boolean {
  const cascades = new Set([cascade]);
  for (const { rule, request, converted } of cascades) {
    const { target } = shapeOf(rule);
    // A cascade that names the group asks for the shape, or must say that it has no class.
    if (rule.groups.length > 0 || (target === undefined && converted.length > 0)) return true;
    // The write that knew the class has refused one with such rules.
    if (target === undefined) continue;
    const reached = engine.typeFor(target).reach(request);
    if (reached.rules.length > 0) return true;
    for (const next of reached.cascades) cascades.add(next);
  }
  return false;
}

const asked = new WeakMap<PlannedClass, WeakMap<Request, boolean>>();

/** Tells whether the request finds a rule in an object of the class, or in plain data below it. */
export function hasRulesFor(engine: Engine, type: PlannedClass, request: Request): boolean {
  const byRequest = remember(asked, type, () => new WeakMap<Request, boolean>());
  return remember(byRequest, request, () => {
    const { rules, cascades } = type.reach(request);
    return rules.length > 0 || cascades.some((cascade) => leadsToRules(engine, cascade));
  });
}
