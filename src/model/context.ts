import type { Group } from './group';

export type Segment = string | number;
export type Params = Readonly<Record<string, unknown>>;

/** An object of a class that is not known here. Annotate the parameter to get the class's own type. */
export type Fields = Record<string, unknown>;

/** A template such as `'must start with {prefix}'`, or a function that gives the finished text. */
export type Message = string | ((params: Params, locale: string) => string);

/** What the caller hands to rules as `ctx.context`. Augment this interface to type it. */
export interface ValidationContext {
  [key: string]: unknown;
}

/** The main entry point adds TypeORM's types here, which `core` may not import. */
export interface HostTypes {
  [name: string]: unknown;
}

export interface Report {
  /** Relative to the value that is judged: `'end'`, `'lines[0].sku'` or segments. */
  readonly path?: string | readonly Segment[];
  readonly message?: Message;
  /** Added to the constraint's own. They are serialised, so keep the rejected value out. */
  readonly params?: Params;
  readonly payload?: unknown;
  readonly code?: string;
}

/** What a rule can see beside its value. */
export interface ConstraintContext<P = Params, O = Fields> {
  readonly params: P;
  /** The object that holds the value. In an update, the stored row with the changes laid over it. */
  readonly object: O;
  readonly root: unknown;
  readonly path: string;
  readonly context: ValidationContext;
  /** The groups of the step that is running, with all that they extend. */
  readonly groups: readonly Group[];
  /** During a write, its own. Absent where the validator has no data source. */
  readonly manager: HostTypes['manager'];
  /** Absent outside a write. */
  readonly operation: 'create' | 'update' | 'remove' | undefined;
  /** The stored row, in an update or a remove. */
  readonly previous: O | undefined;
  /** Whether the write changes the property. True on create, and outside a write. */
  changed(property: string): boolean;
  now(): Date;
  /** Reports a violation in place of the default one. A rule that reports has failed, whatever it returns. */
  report(report?: Report): void;
}

/** A constraint's logic as a class, so that a container can give it services. */
export interface ConstraintValidator<T = unknown, P = Params, O = Fields> {
  validate(value: T, ctx: ConstraintContext<P, O>): boolean | PromiseLike<boolean>;
}

export type ValidatorClass<T = unknown, P = Params, O = Fields> = new (
  ...args: never[]
) => ConstraintValidator<T, P, O>;
