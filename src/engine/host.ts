import type { ConstraintContext } from '../model/context';
import type { Rule } from '../model/rule';
import type { Spec } from '../model/spec';
import type { GraphNode } from './graph-node';

export type { Entry, Subject } from './graph-node';
export { UNKNOWN_VALUE } from './unknown-value';

/** A lookup is one question to the database about one value. */
export interface Lookup {
  readonly spec: Spec;
  readonly rule: Rule;
  readonly node: GraphNode;
  readonly value: unknown;
  readonly ctx: ConstraintContext;
  /** The value is an element of the property, reached by `Each`. */
  readonly inElement: boolean;
}

/** A host is the engine's port to a database. */
export interface Host {
  readonly manager: unknown;
  /** Async rules share one connection, so they run one at a time. */
  readonly serial: boolean;
  /** Answers all the lookups of one step, in order. True is a pass. */
  lookUp(lookups: readonly Lookup[]): Promise<readonly boolean[]>;
  /** Locks a name to the end of the write's transaction. @param refuse gives the error for when that cannot be done */
  lock?(key: readonly unknown[], refuse: (code: string, problem: string) => Error): Promise<void>;
  /** The engine calls this before each of the user's database rules. */
  prepareDatabase?(): Promise<void> | undefined;
}
