import { forEachElement, isCollection } from '../model/collection';
import type { Collection } from '../model/collection';
import { ConstraintDefinitionError } from '../model/definition-error';
import { isObject, isRecord, isThenable } from '../model/objects';
import type { Path } from '../model/path';
import { remember } from '../model/remember';
import { pathOf, valueOf } from '../model/rule';
import type { Rule } from '../model/rule';
import type { CascadeJudge } from '../model/spec';
import { classOf, placeOf, toTarget } from '../model/target';
import type { RuleTarget } from '../model/target';
import { applies } from './evaluate';
import { fail } from './failure';
import { GraphNode } from './graph-node';
import type { Child, Entry } from './graph-node';
import type { Step } from './request';
import type { Site } from './rule-context';
import type { RunState } from './run-state';
import { passIfUnknown } from './unknown-value';

interface Shape {
  readonly target: RuleTarget | undefined;
  /** This many arrays stand around each object. It is `undefined` where any nesting will do. */
  readonly lists: number | undefined;
}

const shapes = new WeakMap<Rule, Shape>();

/** The shape is read on first use, when the classes of a circular import are all there. */
export function shapeOf(rule: Rule): Shape {
  return remember(shapes, rule, () => {
    const { shape, anyNesting } = rule.spec.judge as CascadeJudge;
    if (!shape) return { target: undefined, lists: undefined };
    let [type, lists] = [shape(), 0];
    for (; Array.isArray(type) && type.length === 1; lists++) type = type[0];
    const target = toTarget(type);
    if (target) return { target, lists: anyNesting ? undefined : lists };
    const message = `${placeOf(rule.owner, rule.property)}: @Valid's "type" must give a class or [Class]: () => [Line].`;
    throw new ConstraintDefinitionError('INVALID_PARAMETER', message);
  });
}

function siteOf(holder: GraphNode, rule: Rule, path: Path | undefined, object = holder.object, step?: Step): Site {
  return { rule, node: holder, step, object, path, inElement: false, held: undefined };
}

/** Returns how many more arrays must stand below `parent`. Inside a Set or a Map, any number may. */
function listsBelow(parent: GraphNode, { lists }: Shape): number | undefined {
  for (let at = parent; lists !== undefined && !at.type; at = at.parent as GraphNode) {
    lists = Array.isArray(at.identity) ? lists - 1 : undefined;
  }
  return lists;
}

function isId(value: unknown, rule: Rule): boolean {
  return (rule.spec.judge as CascadeJudge).takesIds === true && ['string', 'number', 'bigint'].includes(typeof value);
}

function enter(
  run: RunState,
  parent: GraphNode,
  value: unknown,
  path: Path | undefined,
  rule: Rule,
  holder: GraphNode,
  shape: Shape,
): Child {
  if (value == null) return true;
  const lists = listsBelow(parent, shape);
  const collection = isCollection(value);
  const fits = collection
    ? lists !== 0 || !Array.isArray(value)
    : !lists && isObject(value) && canStandFor(value, shape.target);
  if (!fits) return isId(value, rule) || fail(run, rule.spec, value, siteOf(holder, rule, path));
  const identity = run.copies ? run.copies.originalOf(value) : value;
  if (!run.graph.admit(parent, identity)) {
    run.shared?.closeCycle(parent, identity, (rule.spec.judge as CascadeJudge).convert.length > 0);
    return true;
  }
  if (collection) return new GraphNode(value, value, undefined, parent.origin, path, undefined, parent);

  const entry: Entry | undefined = holder.subject
    ? holder.subject.enter(rule, value, parent !== holder)
    : { object: run.copies ? run.copies.latestOf(identity) : value };
  if (!entry) return true;
  if ('node' in entry) return entry.node;
  const type = run.engine.typeOf(entry.object, entry.target ?? shape.target);
  if (type) {
    return new GraphNode(
      identity,
      run.engine.adopt(entry.object, type),
      type,
      parent.origin,
      path,
      entry.subject,
      parent,
    );
  }
  throw new ConstraintDefinitionError(
    'UNKNOWN_CLASS',
    `${placeOf(rule.owner, rule.property)}: @Valid met a plain object, whose class it cannot know. ` +
      'Name it: @Valid({ type: () => Address }), or () => [Address] for a list.',
  );
}

/** Dates, buffers, promises and the like have no properties to validate, so they cannot stand for an object. */
export function canStandFor(value: object, expected: RuleTarget | undefined): boolean {
  if (isRecord(value)) return true;
  if (typeof expected === 'function') return value instanceof expected;
  return expected === undefined && classOf(value) !== undefined && !isThenable(value);
}

function startCascade(run: RunState, node: GraphNode, rule: Rule, step: Step): Child {
  const object = node.subject ? node.subject.stateFor(rule) : node.object;
  if (object === undefined) return true;
  const path = pathOf(rule, node.path);
  try {
    const value = valueOf(rule, object);
    if (value == null || !applies(run, rule.spec, siteOf(node, rule, path, object, step))) return true;
    return enter(run, node, value, path, rule, node, shapeOf(rule));
  } catch (error) {
    return passIfUnknown(error, node, rule);
  }
}

/** Returns where the cascade leads from this node. Later steps get the same child, with its results. */
export function childOf(run: RunState, node: GraphNode, rule: Rule, step: Step): Child {
  if (!node.revisited) return startCascade(run, node, rule, step);
  return remember((node.children ??= new Map()), rule, () => startCascade(run, node, rule, step));
}

/** Visits the children of a collection that `holder`'s cascade has reached. */
export function elementsOf(
  run: RunState,
  node: GraphNode,
  rule: Rule,
  holder: GraphNode,
  visit: (child: Child) => void,
): void {
  const kept = node.revisited ? (node.elements ??= []) : undefined;
  const shape = shapeOf(rule);
  let position = 0;
  forEachElement(
    node.identity as Collection,
    (element, key) => {
      const path = { parent: node.path, key, element: true };
      const child = kept?.[position] ?? enter(run, node, element, path, rule, holder, shape);
      if (kept) kept[position++] = child;
      visit(child);
    },
    () => run.stopped,
  );
}
