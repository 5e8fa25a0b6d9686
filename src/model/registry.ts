import type { Group, GroupOrSequence, ValidateOnOptions } from './group';
import { remember } from './remember';
import { shared } from './shared';
import type { AnyConstraint } from './spec';
import type { Class, RuleTarget } from './target';

export type DefaultSequenceDeclaration =
  readonly Group[] | ((object: never) => readonly GroupOrSequence[] | null | undefined);

/** This is what decorators said about one method of one class. */
export interface MethodDeclarations {
  /** The constraints are keyed by position. */
  readonly parameters: Map<number, AnyConstraint[]>;
  readonly returns: AnyConstraint[];
  /** This is read before another decorator's wrapper can hide it. */
  readonly async: boolean;
  /** `@Validated` has wrapped it in this class. */
  wrapped: boolean;
  /** A wrapper runs these rules, in this class or in a subclass. */
  covered: boolean;
}

/** A derivation says which properties a class took from another, which it does not extend. */
export interface Derivation {
  readonly from: Class;
  readonly has: (property: string) => boolean;
  /** These properties were asked for by name, so a client may set them even where they have no rule. */
  readonly named?: readonly string[];
  /** It is set where `has` can answer only for some properties. */
  readonly knows?: (property: string) => boolean;
  /** A property that is `undefined` is not validated. */
  readonly optional: boolean;
  /** No property was left out. */
  readonly isWhole: boolean;
}

/** This is what decorators said about one class, without its superclasses. */
export interface Declarations {
  readonly properties: Map<string, AnyConstraint[]>;
  readonly constraints: AnyConstraint[];
  readonly methods: Map<string, MethodDeclarations>;
  defaultSequence?: DefaultSequenceDeclaration;
  validateOn?: ValidateOnOptions;
  derivations?: Derivation[];
  /** These properties have NestJS's `@Input`. */
  inputs?: Set<string>;
}

const declared = shared('declarations', () => new WeakMap<Class, Declarations>());

/** The revision goes up with every declaration, so that a model built before it is not used after it. */
export const registry = shared('registry', () => ({ revision: 0 }));

/** Until a constraint that needs one of these is made, nothing looks for them in the classes that a cascade may reach. */
export const inUse = shared('inUse', () => ({ warnings: false, cleaners: false }));

export function declarationsOf(target: RuleTarget): Readonly<Declarations> | undefined {
  return typeof target === 'string' ? undefined : declared.get(target);
}

/** Returns the class's declarations for the caller to add to, and raises the revision. */
export function declarationsFor(target: Class): Declarations {
  registry.revision++;
  return remember(declared, target, () => ({ properties: new Map(), constraints: [], methods: new Map() }));
}
