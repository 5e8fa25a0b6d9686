import type { ConstraintContext } from '../model/context';
import type { Path } from '../model/path';
import type { Rule } from '../model/rule';
import type { RuleTarget } from '../model/target';
import type { Outcome } from './outcome';
import type { PlannedClass } from './plan';
import type { Step } from './request';

/** An origin is what was handed in: the validated object, or one element of a written array. */
export interface Origin {
  readonly root: unknown;
  readonly index?: number;
}

/** An entry says how a cascade goes on from a subject. */
export type Entry =
  /** The child is a root of this run, with groups of its own. */
  { readonly node: GraphNode } | { readonly object: object; readonly target?: RuleTarget; readonly subject?: Subject };

/** A subject holds what a write knows about one object. */
export interface Subject {
  readonly operation: ConstraintContext['operation'];
  readonly previous: object | undefined;
  /** Every plain property of the node's object can be read, so a pure test that passes on it need not ask `stateFor`. */
  readonly isWhole?: boolean;
  /** It is the row as the commit finds it, so nothing is known of the steps that led there. */
  readonly isFinal?: boolean;
  /** The object is no part of the row that led to it, so the subjects of all rows with one operation treat it alike. */
  readonly isShared?: boolean;
  changed(property: string): boolean;
  /** Tells whether the caller gave the rule's property another value than the stored one. */
  isStale?(rule: Rule): boolean;
  /** Tells whether spaces at the end of the rule's property mean nothing, as in a `char(8)`. */
  isPadded?(rule: Rule): boolean;
  /**
   * Returns the state of the object that the rule validates, or `undefined` where the write does not concern the rule.
   */
  stateFor(rule: Rule): object | undefined;
  /** Returns the state that will be read back, where storing alters what the rule reads. The rule must hold in both. */
  readBackStateFor?(rule: Rule): object | undefined;
  /**
   * Hears that a rule read a value which only the database will know. Without a rule, it was the function that chooses
   * the sequence.
   */
  postpone?(rule: Rule | undefined): void;
  /** Hears of an error that a rule threw, and returns whether the other rules are to go on. */
  tolerates?(error: unknown): boolean;
  /** Returns `undefined` where the cascade stops. */
  enter(cascade: Rule, child: object, inCollection: boolean): Entry | undefined;
}

/** A node is an object or a collection at one path. */
export class GraphNode {
  /** This is the object as the caller gave it. */
  declare readonly identity: object;
  /** Rules read this object. It is `identity`, or a stand-in that has the class's getters and methods. */
  declare readonly object: object;
  /** It is `undefined` on a collection. */
  declare readonly type: PlannedClass | undefined;
  declare readonly origin: Origin;
  declare readonly path: Path | undefined;
  declare readonly parent: GraphNode | undefined;
  declare readonly depth: number;
  declare readonly subject: Subject | undefined;
  /**
   * The walk may come to it again, so it keeps its results and children, and no rule runs on it twice. Any other node
   * is garbage once it is validated, which keeps a large graph as cheap for each object as a small one.
   */
  declare revisited: boolean;
  /** It keeps the result of each rule but a pure test that passed, and of each step that a conversion may repeat. */
  declare results: Map<Rule | Step, Outcome> | undefined;
  /** These properties have a violation. `undefined` stands for the object itself. */
  declare failed: Set<string | undefined> | undefined;
  declare children: Map<Rule, Child> | undefined;
  declare elements: Child[] | undefined;
  /** No other path led into its object before this one. This is known once the node has a child. */
  declare isFirstPath: boolean | undefined;

  constructor(
    identity: object,
    object: object,
    type: PlannedClass | undefined,
    origin: Origin,
    path?: Path,
    subject?: Subject,
    parent?: GraphNode,
  ) {
    this.identity = identity;
    this.object = object;
    this.type = type;
    this.origin = origin;
    this.path = path;
    this.parent = parent;
    this.depth = parent ? parent.depth + 1 : 0;
    this.subject = subject;
    this.revisited = parent !== undefined && parent.revisited;
    this.results = undefined;
    this.failed = undefined;
    this.children = undefined;
    this.elements = undefined;
    this.isFirstPath = undefined;
  }
}

/** A cascade leads to a node, or straight to a result where there is no object to enter. */
export type Child = GraphNode | boolean;
