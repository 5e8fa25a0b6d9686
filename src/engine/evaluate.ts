import { forEachElement, isCollection, isMap } from '../model/collection';
import type { Fields } from '../model/context';
import { usesDatabase } from '../model/flatten';
import { extend, isThenable } from '../model/objects';
import type { JudgeOf, Spec } from '../model/spec';
import { callUser } from './call-user';
import { compareStored } from './compare-stored';
import { GO_ASYNC, fail, mistake } from './failure';
import type { Finding } from './finding';
import type { Outcome } from './outcome';
import { RuleContext } from './rule-context';
import type { Site } from './rule-context';
import type { RunState } from './run-state';
import { passIfUnknown } from './unknown-value';

function lookUp(run: RunState, spec: Spec, value: unknown, site: Site): Outcome {
  if (run.synchronous) throw mistake('ASYNC_RULE', spec, site, `asks the database. ${GO_ASYNC}`);
  if (!run.host) {
    const problem = 'needs a database. Use the validator that installValidation(dataSource) returns.';
    throw mistake('NO_DATABASE', spec, site, problem);
  }
  const { rule, node, inElement } = site;
  // A composition has yet to decide what the answer means.
  if (site.held) run.gates++;
  const lookup = { spec, rule, node, value, inElement, ctx: new RuleContext(run, site, spec.params) };
  return run.scheduler.ask(lookup, (passed) => {
    if (passed) return true;
    for (const report of RuleContext.reportsOf(lookup.ctx) ?? [undefined]) fail(run, spec, value, site, report);
    return false;
  });
}

function evaluateEach(run: RunState, spec: Spec, judge: JudgeOf<'each'>, value: unknown, site: Site): Outcome {
  if (!isCollection(value) || (judge.keys.length > 0 && !isMap(value))) {
    return judge.lenient === true || fail(run, spec, value, site);
  }
  let outcome: Outcome = true;
  forEachElement(
    value,
    (element, segment, key) => {
      const at: Site = extend(site, { inElement: true, path: { parent: site.path, key: segment, element: true } });
      for (const part of judge.keys) outcome = run.both(outcome, evaluate(run, part, key, at));
      for (const part of judge.parts) outcome = run.both(outcome, evaluate(run, part, element, at));
    },
    () => run.stopped,
  );
  return outcome;
}

function evaluateComposition(
  run: RunState,
  spec: Spec,
  judge: JudgeOf<'composition'>,
  value: unknown,
  site: Site,
): Outcome {
  const { mode, single } = judge;
  if (mode === 'all' && !single) {
    return judge.parts.reduce<Outcome>((all, part) => run.both(all, evaluate(run, part, value, site)), true);
  }
  const parts = [...judge.parts.filter((part) => !usesDatabase(part)), ...judge.parts.filter(usesDatabase)];
  const held: Finding[] = [];
  const decisive = mode !== 'all';
  const findDecisive = (index: number): Outcome =>
    index < parts.length &&
    run.after(
      // A part that never saw the value has not matched it.
      evaluate(run, parts[index], value, extend(site, { held }), mode !== 'none'),
      (passed) => passed === decisive || findDecisive(index + 1),
    );
  return run.after(findDecisive(0), (found) => {
    if (found === (mode === 'any')) return true;
    if (single || mode === 'none') return fail(run, spec, value, site);
    for (const finding of held) fail(run, finding.spec, finding.value, { ...site, path: finding.path }, finding.report);
    return false;
  });
}

/** Returns whether the constraint's `when` lets it run. */
export function applies(run: RunState, spec: Spec, site: Site): boolean {
  const { when } = spec.options;
  if (!when) return true;
  const result: unknown = when(site.object as Fields, new RuleContext(run, site, spec.params));
  if (!isThenable(result)) return Boolean(result);
  result.then(undefined, () => undefined);
  throw mistake('ASYNC_RULE', spec, site, 'has a "when" that is asynchronous. Move that test into the constraint.');
}

/**
 * Validates one value against one constraint, and records what it finds.
 *
 * @param ifSkipped the outcome where the constraint does not apply
 */
export function evaluate(run: RunState, spec: Spec, value: unknown, site: Site, ifSkipped = true): Outcome {
  if (value == null && !spec.nulls) return ifSkipped;
  try {
    if (!applies(run, spec, site)) return ifSkipped;
  } catch (error) {
    return passIfUnknown(error, site.node, site.rule) && ifSkipped;
  }
  const { judge } = spec;
  switch (judge.type) {
    case 'test':
      return judge.test(value) || fail(run, spec, value, site);
    case 'function':
    case 'class':
      return spec.database
        ? run.withDatabase(() => callUser(run, spec, judge, value, site))
        : callUser(run, spec, judge, value, site);
    case 'unchanged':
    case 'transition':
    case 'current':
      return compareStored(run, spec, value, site);
    case 'lookup':
      return lookUp(run, spec, value, site);
    case 'each':
      return evaluateEach(run, spec, judge, value, site);
    case 'composition':
      return evaluateComposition(run, spec, judge, value, site);
    // The model keeps cleaners apart from its rules.
    case 'clean':
      return true;
    case 'cascade':
      throw mistake('WRONG_PLACE', spec, site, 'cannot cascade from here. Declare it on a property.');
  }
}
