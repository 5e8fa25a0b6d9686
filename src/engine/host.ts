import type { ConstraintContext } from '../model/context';
import type { Rule } from '../model/rule';
import type { Spec } from '../model/spec';
import type { RuleTarget } from '../model/target';
import type { GraphNode } from './graph-node';

/** One question to the database about one value. */
export interface Lookup {
  readonly spec: Spec;
  readonly rule: Rule;
  readonly node: GraphNode;
  readonly value: unknown;
  readonly ctx: ConstraintContext;
  /** The value is an element of the property, reached by `Each`. */
  readonly inElement: boolean;
}

/** The engine's port to a database. */
export interface Host {
  readonly manager: unknown;
  /** Async rules share one connection, so they run one at a time. */
  readonly serial: boolean;
  /** Answers all the lookups of one step, in order. True is a pass. */
  lookUp(lookups: readonly Lookup[]): Promise<readonly boolean[]>;
  /** Comes before each of the user's database rules. */
  prepareDatabase?(): Promise<void> | undefined;
}

/** How a cascade goes on from a subject. */
export type Entry =
  /** The child is a root of this run, with groups of its own. */
  { readonly node: GraphNode } | { readonly object: object; readonly target?: RuleTarget; readonly subject?: Subject };

/** What a write knows about one object. */
export interface Subject {
  readonly operation: ConstraintContext['operation'];
  readonly previous: object | undefined;
  /** Every plain property of the node's object can be read, so a pure test that passes on it need not ask `stateFor`. */
  readonly isWhole?: boolean;
  changed(property: string): boolean;
  /** The state of the object that the rule is to judge, or nothing where the write does not concern the rule. */
  stateFor(rule: Rule): object | undefined;
  /** Gives nothing where the cascade stops. */
  enter(cascade: Rule, child: object, inCollection: boolean): Entry | undefined;
}

/** Thrown by a property whose value only the database will know. The rule that read it has no verdict, and passes. */
export const UNKNOWN_VALUE = new Error('This value is given as SQL, so only the database will know it.');

export function passIfUnknown(error: unknown): true {
  if (error !== UNKNOWN_VALUE) throw error;
  return true;
}
