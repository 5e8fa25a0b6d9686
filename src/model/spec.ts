import type { ConstraintContext, Fields, Message, Params, ValidatorClass } from './context';
import type { Group, GroupOrSequence } from './group';
import type { JsonForm } from './json-form';

/** A constraint on any type of value, as lists and mappings take it. */
export interface AnyConstraint {
  readonly code: string;
  readonly params: Params;
}

/** What the last argument of every constraint takes. */
export interface ConstraintOptions<O = Fields> {
  /** Default: `[Default]`. */
  readonly groups?: readonly Group[];
  readonly message?: Message;
  readonly code?: string;
  readonly payload?: unknown;
  /** The rule applies only where this is true. */
  readonly when?: (object: O, ctx: ConstraintContext<Params, O>) => boolean;
  /** The other properties that it reads. Without it, a class rule, a getter or a rule with `when` reads them all. */
  readonly uses?: readonly string[];
  /** In a write, judge the value as the caller gave it, before entity listeners, and only if it is new. */
  readonly beforeListeners?: boolean;
}

export const COMMON_OPTIONS: readonly (keyof ConstraintOptions)[] = [
  'groups',
  'message',
  'code',
  'payload',
  'when',
  'uses',
  'beforeListeners',
];

export type Validate = (value: unknown, ctx: ConstraintContext) => unknown;

export interface CascadeJudge {
  readonly type: 'cascade';
  readonly convert: readonly (readonly [Group, GroupOrSequence])[];
  /** Gives a class or an `EntitySchema`, inside one array for each level of list. */
  readonly shape?: () => unknown;
  /** Lists may nest in any way, whatever `shape` says. */
  readonly anyNesting?: boolean;
  /** It stands on a relation, where an id may take the place of an object. */
  readonly takesIds?: boolean;
}

/** How a constraint reaches its verdict. */
export type Judge =
  /** A pure function of the value: the engine may call it any number of times. */
  | { readonly type: 'test'; readonly test: (value: unknown) => boolean }
  /** `stateless` promises that it never reads `ctx.previous`, `ctx.changed` or properties beyond its inputs. */
  | { readonly type: 'function'; readonly validate: Validate; readonly stateless?: boolean }
  | { readonly type: 'class'; readonly validator: ValidatorClass; readonly stateless?: boolean }
  | {
      readonly type: 'composition';
      readonly parts: readonly Spec[];
      readonly mode: 'all' | 'any' | 'none';
      readonly single: boolean;
    }
  /** `lenient` passes a value that is no collection, because a sibling rule reports that. */
  | {
      readonly type: 'each';
      readonly parts: readonly Spec[];
      readonly keys: readonly Spec[];
      readonly lenient?: boolean;
    }
  | CascadeJudge
  /** Passes unless an update changes the property. */
  | { readonly type: 'unchanged' }
  /** Answered by the host, for all rows at once. The engine does not look into `question`. */
  | { readonly type: 'lookup'; readonly question: unknown };

export type JudgeOf<T extends Judge['type']> = Extract<Judge, { type: T }>;

/** One use of a constraint, as plain data. */
export interface Spec {
  /** The factory that made it, by which `overrides` finds it. */
  readonly kind: object;
  readonly code: string;
  /** Plain data, for messages and `describe`. */
  readonly params: Params;
  readonly judge: Judge;
  readonly options: ConstraintOptions;
  /** The default message, where no bundle has one for `code`. */
  readonly message?: Message;
  /** Picks the message `Size.<variant>` in place of `Size`. */
  readonly variant?: (value: unknown) => string | undefined;
  /** It also judges `null` and `undefined`. */
  readonly nulls?: boolean;
  readonly database?: boolean;
  /** Other properties that it reads by its nature. */
  readonly reads?: readonly string[] | 'all';
  /** Where its violation goes, relative to the value. */
  readonly path?: string;
  /** Absent where JSON Schema can say nothing about it. */
  readonly json?: JsonForm;
  /** Where it may stand, if not everywhere. */
  readonly only?: 'class' | 'property';
}

/** The spec and all that it is made of. */
export function withParts(spec: Spec): Spec[] {
  const { judge } = spec;
  if (judge.type === 'composition') return [spec, ...judge.parts.flatMap(withParts)];
  if (judge.type === 'each') return [spec, ...[...judge.parts, ...judge.keys].flatMap(withParts)];
  return [spec];
}

export function comparesStored(spec: Spec): boolean {
  return withParts(spec).some((part) => part.judge.type === 'unchanged');
}
