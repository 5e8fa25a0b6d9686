import type { AnyConstraint } from './constraint';
import { remember } from './remember';
import type { DefaultSequenceDeclaration, LifecycleGroups } from './lifecycle';
import type { MethodDeclarations } from './method';
import type { Class, RuleTarget } from './target';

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
