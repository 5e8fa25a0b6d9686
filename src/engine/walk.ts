import type { Fields } from '../model/context';
import { readNamed } from '../model/objects';
import { remember } from '../model/remember';
import { pathOf, valueOf } from '../model/rule';
import type { Rule } from '../model/rule';
import { hasJudge } from '../model/spec';
import { childOf, elementsOf } from './cascade';
import { evaluate } from './evaluate';
import type { Child, GraphNode } from './graph-node';
import type { Outcome } from './outcome';
import type { CascadePlan, PlannedClass, Stage } from './plan';
import type { Request, Step } from './request';
import type { RunState } from './run-state';
import { SharedVisits, isBelowShared } from './shared-visits';
import { passIfUnknown } from './unknown-value';

/** The walk descends this many levels of the graph between two fresh starts of the call stack. */
const LEVELS_PER_STACK = 128;

/** Returns whether the rule is a class rule or a getter, that lacks the inputs which it needs for a result. */
function isLeftOut({ spec, property, computed, inputs }: Rule, object: object): boolean {
  if ((property !== undefined && !computed) || inputs === 'all' || inputs.length === 0) return false;
  return spec.isUndecided?.(object) || inputs.every((name) => readNamed(object as Fields, name) === undefined);
}

function judgeRule(run: RunState, node: GraphNode, rule: Rule, step: Step, object: object): Outcome {
  const { spec } = rule;
  const partial = run.partial || rule.optional;
  if (partial && isLeftOut(rule, object)) return true;
  let value: unknown;
  try {
    value = valueOf(rule, object);
  } catch (error) {
    passIfUnknown(error, node, rule);
    // Whatever SQL gives may differ from what is stored.
    if (!hasJudge(spec, 'unchanged')) return true;
  }
  if (partial && value === undefined) return true;
  const path = pathOf(rule, node.path);
  return evaluate(run, spec, value, { rule, node, step, object, path, inElement: false, held: undefined });
}

function startRule(run: RunState, node: GraphNode, rule: Rule, step: Step): Outcome {
  const object = node.subject ? node.subject.stateFor(rule) : node.object;
  if (object === undefined) return true;
  const start = rule.database ? deferRule : judgeRule;
  const outcome = start(run, node, rule, step, object);
  const readBack = node.subject?.readBackStateFor?.(rule);
  return readBack ? run.after(outcome, (passed) => passed && start(run, node, rule, step, readBack)) : outcome;
}

/** A database rule runs after those in memory, and only where its property has passed them. */
function deferRule(run: RunState, node: GraphNode, rule: Rule, step: Step, object: object): Outcome {
  return run.scheduler.defer(
    'database',
    () => !run.stopped && !node.failed?.has(rule.property) && judgeRule(run, node, rule, step, object),
  );
}

function visitRule(run: RunState, node: GraphNode, rule: Rule, step: Step): Outcome {
  if (run.stopped) return false;
  let outcome = node.results?.get(rule);
  if (outcome === undefined) {
    outcome = startRule(run, node, rule, step);
    if (node.revisited && (outcome !== true || !rule.quickTest)) (node.results ??= new Map()).set(rule, outcome);
  }
  return outcome;
}

/** Skips the rules whose pure tests pass. Valid input spends most of its time here. */
function firstInDoubt(object: Fields, rules: Stage, from: number): number {
  let property: string | undefined;
  let value: unknown;
  for (let index = from; index < rules.length; index++) {
    const rule = rules[index];
    if (rule.quickTest === undefined) return index;
    if (rule.property !== property) value = object[(property = rule.property as string)];
    if ((value != null || rule.nulls) && !rule.quickTest(value)) return index;
  }
  return rules.length;
}

function visitRules(run: RunState, node: GraphNode, rules: Stage): Outcome {
  const object = node.subject && !node.subject.isWhole ? undefined : (node.object as Fields);
  let outcome: Outcome = true;
  for (let index = 0; index < rules.length; index++) {
    if (object !== undefined) index = firstInDoubt(object, rules, index);
    if (index < rules.length) outcome = run.both(outcome, visitRule(run, node, rules[index], rules.step));
  }
  return outcome;
}

/** Visits each item once the one before it has passed. */
function inOrder<T>(
  run: RunState,
  node: GraphNode,
  items: readonly T[],
  visit: (run: RunState, node: GraphNode, item: T) => Outcome,
  from = 0,
): Outcome {
  for (let index = from; index < items.length; index++) {
    const outcome = visit(run, node, items[index]);
    if (outcome === true) continue;
    if (index === items.length - 1) return outcome;
    run.gates++;
    return run.after(outcome, (passed) => {
      run.gates--;
      return passed && inOrder(run, node, items, visit, index + 1);
    });
  }
  return true;
}

/** Roots that cascade into each other can form a cycle, so each takes a request once. */
function visitRootOnce(run: RunState, root: GraphNode, request: Request): Outcome {
  if (request.length === 0 || !run.claim(root, request)) return true;
  return run.scheduler.defer('next', () => visitRequest(run, root, request));
}

function visitChild(run: RunState, child: Child, cascade: CascadePlan, holder: GraphNode): Outcome {
  if (typeof child === 'boolean') return child;
  if (run.stopped) return false;
  if (!child.parent) {
    if (cascade.converted.length > 0) run.shared?.bindToPath(holder);
    return visitRootOnce(run, child, cascade.converted);
  }
  if (child.depth % LEVELS_PER_STACK === 0) {
    return run.scheduler.defer('next', () => descend(run, child, cascade, holder));
  }
  return descend(run, child, cascade, holder);
}

function visitObject(run: RunState, node: GraphNode, cascade: CascadePlan): Outcome {
  return visitRequest(run, node, cascade.request, cascade.repeats ? visitStepOnce : visitStep);
}

/** An object that passed on one path passes on all. One that failed is validated again, to be reported on this path. */
function visitShared(run: RunState, node: GraphNode, cascade: CascadePlan): Outcome {
  const shared = (run.shared ??= new SharedVisits());
  const first = shared.find(node, cascade);
  if (!first || first.node === node || !shared.holdsOnEveryPath(first)) {
    const outcome = visitObject(run, node, cascade);
    shared.add(node, cascade, outcome);
    return outcome;
  }
  const known = typeof first.outcome === 'boolean' ? first.outcome : first.outcome.passed;
  if (known === undefined && isBelowShared(node)) return visitObject(run, node, cascade);
  run.gates++;
  return run.after(known ?? first.outcome, (passed) => {
    run.gates--;
    if (!shared.holdsOnEveryPath(first) || (!passed && run.graph.hasSpareVisits))
      return visitObject(run, node, cascade);
    run.truncated ||= !passed;
    return passed;
  });
}

function descend(run: RunState, child: GraphNode, cascade: CascadePlan, holder: GraphNode): Outcome {
  if (child.type) {
    const isShared = child.subject ? child.subject.isShared : run.graph.meetsAgain(child);
    return (isShared ? visitShared : visitObject)(run, child, cascade);
  }
  let outcome: Outcome = true;
  elementsOf(run, child, cascade.rule, holder, (element) => {
    outcome = run.both(outcome, visitChild(run, element, cascade, holder));
  });
  return outcome;
}

function visitStep(run: RunState, node: GraphNode, step: Step): Outcome {
  const { rules, stages, cascades } = (node.type as PlannedClass).planFor(step);
  node.revisited ||= stages !== undefined;
  let outcome = visitRules(run, node, rules);
  if (stages !== undefined) {
    const chosen =
      typeof stages === 'function' ? stages(node.object, (error) => passIfUnknown(error, node, undefined)) : stages;
    outcome = run.both(outcome, inOrder(run, node, chosen, visitRules));
  }
  for (let index = 0; index < cascades.length; index++) {
    const cascade = cascades[index];
    outcome = run.both(outcome, visitChild(run, childOf(run, node, cascade.rule, step), cascade, node));
  }
  return outcome;
}

/** Without this, a conversion to a sequence would multiply the work at every level of the graph. */
function visitStepOnce(run: RunState, node: GraphNode, step: Step): Outcome {
  return remember((node.results ??= new Map()), step, () => visitStep(run, node, step));
}

/** Runs a request on a node and all below it. */
export function visitRequest(run: RunState, node: GraphNode, request: Request, visit = visitStep): Outcome {
  if (request.length === 1 && request[0].length === 1) return visit(run, node, request[0][0]);
  node.revisited = true;
  let outcome: Outcome = true;
  for (let index = 0; index < request.length; index++) {
    outcome = run.both(outcome, inOrder(run, node, request[index], visit));
  }
  return outcome;
}
