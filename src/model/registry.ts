import type { Group, GroupOrSequence, LifecycleGroups } from './group';
import { remember } from './remember';
import type { AnyConstraint } from './spec';
import type { Class, RuleTarget } from './target';

export type DefaultSequenceDeclaration =
  readonly Group[] | ((object: never) => readonly GroupOrSequence[] | null | undefined);

/** What decorators said about one method of one class. */
export interface MethodDeclarations {
  /** By position. */
  readonly parameters: Map<number, AnyConstraint[]>;
  readonly returns: AnyConstraint[];
  /** Read before another decorator's wrapper can hide it. */
  readonly async: boolean;
  /** `@Validated` has wrapped it in this class. */
  wrapped: boolean;
  /** A wrapper runs these rules, in this class or in a subclass. */
  covered: boolean;
}

/** What decorators said about one class, without its superclasses. */
export interface Declarations {
  readonly properties: Map<string, AnyConstraint[]>;
  readonly constraints: AnyConstraint[];
  readonly methods: Map<string, MethodDeclarations>;
  defaultSequence?: DefaultSequenceDeclaration;
  validateOn?: LifecycleGroups;
}

const declared = new WeakMap<Class, Declarations>();

/** Goes up with every declaration, so that a model built before it is not used after it. */
export const registry = { revision: 0 };

export function declarationsOf(target: RuleTarget): Readonly<Declarations> | undefined {
  return typeof target === 'string' ? undefined : declared.get(target);
}

/** For adding to. */
export function declarationsFor(target: Class): Declarations {
  registry.revision++;
  return remember(declared, target, () => ({ properties: new Map(), constraints: [], methods: new Map() }));
}
