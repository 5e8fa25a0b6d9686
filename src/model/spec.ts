import type { ConstraintContext, Fields, Message, Params, Report, ValidatorClass } from './context';
import type { Group, GroupOrSequence } from './group';
import type { JsonForm } from './json-form';

/**
 * A constraint on any type of value, as lists and mappings take it.
 *
 * @example
 * const titleRules: AnyConstraint[] = [NotBlank(), Size({ max: 80 })];
 * mapClass(Post, { properties: { title: titleRules } });
 */
export interface AnyConstraint {
  readonly code: string;
  readonly params: Params;
}

/**
 * The options that every constraint takes in its last argument.
 *
 * @example
 * class Customer {
 *   \@NotBlank({ groups: [Create], message: 'is needed', when: (c: Customer) => c.isCompany, uses: ['isCompany'] })
 *   vatNumber?: string;
 * }
 */
export interface ConstraintOptions<O = Fields> {
  /** The default is `[Default]`. */
  readonly groups?: readonly Group[];
  readonly message?: Message;
  readonly code?: string;
  readonly payload?: unknown;
  /** The rule applies only where this is true. */
  readonly when?: (object: O, ctx: ConstraintContext<Params, O>) => boolean;
  /**
   * These are the other properties that the rule reads. Without the list, a class rule, a getter or a rule with `when`
   * reads them all.
   */
  readonly uses?: readonly string[];
  /** In a write, the rule validates the value as the caller gave it, before entity listeners, and only if it is new. */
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

/** A built-in reports this where the value alone does not tell which message fits. */
export interface BuiltInReport extends Report {
  readonly unreadable?: string;
  /** This is finished text from another library. It yields to a message that the use was given. */
  readonly wording?: string;
  /** It takes the place of the spec's own `variant`. */
  readonly variant?: string;
}

export interface CascadeJudge {
  readonly type: 'cascade';
  readonly convert: readonly (readonly [Group, GroupOrSequence])[];
  /** It gives a class or an `EntitySchema`, inside one array for each level of list. */
  readonly shape?: () => unknown;
  /** Lists may nest in any way, whatever `shape` says. */
  readonly anyNesting?: boolean;
  /** It stands on a relation, where an id may take the place of an object. */
  readonly takesIds?: boolean;
}

/** This says how a constraint reaches its result. */
export type Judge =
  /** The test is a pure function of the value, so the engine may call it any number of times. */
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
  /** It is no rule, but gives the value that the rules see. */
  | { readonly type: 'clean'; readonly clean: (value: unknown) => unknown }
  /** The rule passes unless an update changes the property. */
  | { readonly type: 'unchanged' }
  /** Its functions give `undefined` for a pass. A value that there is none of yet is `undefined` or null. */
  | {
      readonly type: 'transition';
      readonly states: readonly string[];
      readonly refuseStep: (from: unknown, to: unknown) => BuiltInReport | undefined;
      /** It serves outside a write, where nobody knows what came before. */
      readonly refuseState: (value: unknown) => BuiltInReport | undefined;
    }
  /** The rule passes unless a write gives the property another value than the stored one. */
  | { readonly type: 'current' }
  /**
   * The host answers it, for all rows at once. The engine does not look into `question`. With `showsObject`,
   * it hands the object to a function of the user's.
   */
  | { readonly type: 'lookup'; readonly question: unknown; readonly showsObject?: boolean };

export type JudgeOf<T extends Judge['type']> = Extract<Judge, { type: T }>;

/** A spec is one use of a constraint, as plain data. */
export interface Spec {
  /** This is the factory that made it, by which `overrides` finds it. */
  readonly kind: object;
  readonly code: string;
  /** The parameters are plain data, for messages and `describe`. */
  readonly params: Params;
  /** A template and JSON get these in place of `params`, where a client is not to see those. */
  readonly publicParams?: Params;
  readonly judge: Judge;
  readonly options: ConstraintOptions;
  /** The user defined it, so its code may be that of a built-in with other parameters. */
  readonly isCustom?: boolean;
  /** This is the default message, where no bundle has one for `code`. */
  readonly message?: Message;
  /** It picks the message `Size.<variant>` in place of `Size`. */
  readonly variant?: (value: unknown) => string | undefined;
  /** For a value that the constraint cannot read, it gives the key of the message that names the expected form. */
  readonly unreadable?: (value: unknown) => string | undefined;
  /** These parts replace its own where the value goes into a column of text. */
  readonly forText?: Pick<Spec, 'judge' | 'unreadable' | 'json'>;
  /** It also validates `null` and `undefined`. */
  readonly nulls?: boolean;
  readonly database?: boolean;
  /** These are other properties that it reads by its nature. */
  readonly reads?: readonly string[] | 'all';
  /** Under `partial`, it tells whether the properties that are left out could yet make the object pass. */
  readonly isUndecided?: (object: object) => boolean;
  /** Its violation goes to this path, relative to the value. */
  readonly path?: string;
  /** Its `path` is relative to the object that holds the value. */
  readonly beside?: boolean;
  /** It is `undefined` where JSON Schema can say nothing about it. */
  readonly json?: JsonForm;
  /** The option `overrides` has replaced its test, so its parameters no longer say what it accepts. */
  readonly isOverridden?: boolean;
  /** This says where it may stand, if not everywhere. */
  readonly only?: 'class' | 'property';
}

/** Each copy of this package has its own built-in factories, so those are also known by their names. */
export function isMadeBy({ kind, code }: Spec, factory: object): boolean {
  return kind === factory || [kind, factory].every((each) => (each as { name?: string }).name === code);
}

/** Returns the spec and all that it is made of. */
export function withParts(spec: Spec): Spec[] {
  const { judge } = spec;
  if (judge.type === 'composition') return [spec, ...judge.parts.flatMap(withParts)];
  if (judge.type === 'each') return [spec, ...[...judge.parts, ...judge.keys].flatMap(withParts)];
  return [spec];
}

/** The constraint compares its property with what is stored, and reads nothing else. */
export const isComparison = ({ judge }: Spec): boolean =>
  judge.type === 'unchanged' || judge.type === 'transition' || judge.type === 'current';

export function comparesStored(spec: Spec): boolean {
  return withParts(spec).some(isComparison);
}

export function hasJudge(spec: Spec, type: Judge['type']): boolean {
  return withParts(spec).some((part) => part.judge.type === type);
}
