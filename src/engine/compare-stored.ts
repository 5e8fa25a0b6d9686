import { valueOf } from '../model/rule';
import type { BuiltInReport, JudgeOf, Spec } from '../model/spec';
import { fail, mistake } from './failure';
import type { Site } from './rule-context';
import type { RunState } from './run-state';

/** Evaluates the constraints that compare a property with what is stored. */

function refusalOfStep(judge: JudgeOf<'transition'>, value: unknown, { node, rule }: Site): BuiltInReport | undefined {
  const { subject } = node;
  const stateOf = (held: unknown): unknown =>
    typeof held === 'string' && held.endsWith(' ') && subject?.isPadded?.(rule) ? held.trimEnd() : held;
  if (!subject?.operation) return judge.refuseState(stateOf(value));
  if (subject.isFinal || subject.operation === 'remove' || !subject.changed(rule.property as string)) return undefined;
  const previous = subject.operation === 'update' ? subject.previous : undefined;
  return judge.refuseStep(stateOf(previous && valueOf(rule, previous)), stateOf(value));
}

export function compareStored(run: RunState, spec: Spec, value: unknown, site: Site): boolean {
  const { judge } = spec;
  const { subject } = site.node;
  if (judge.type === 'unchanged') {
    const isChanged =
      subject?.operation === 'update' && !subject.isFinal && subject.changed(site.rule.property as string);
    return !isChanged || fail(run, spec, value, site);
  }
  if (site.inElement)
    throw mistake('WRONG_PLACE', spec, site, 'stands on elements, which have no stored state. Take it out of Each.');
  if (judge.type !== 'transition') return !subject?.isStale?.(site.rule) || fail(run, spec, value, site);
  const refusal = refusalOfStep(judge, value, site);
  return !refusal || fail(run, spec, value, site, refusal);
}
