import type { Group } from './group';

export type Segment = string | number;
export type Params = Readonly<Record<string, unknown>>;

/** This is an object of a class that is not known here. Annotate the parameter to get the class's own type. */
export type Fields = Record<string, unknown>;

/** A message is a template such as `'must start with {prefix}'`, or a function that gives the finished text. */
export type Message = string | ((params: Params, locale: string) => string);

/** The caller hands this to rules as `ctx.context`. Augment this interface to type it. */
export interface ValidationContext {
  [key: string]: unknown;
}

/** The main entry point adds TypeORM's types here, which `core` may not import. */
export interface HostTypes {
  [name: string]: unknown;
}

export interface Report {
  /** The path is relative to the value that is validated: `'end'`, `'lines[0].sku'` or segments. */
  readonly path?: string | readonly Segment[];
  readonly message?: Message;
  /** These are added to the constraint's own. They are serialised, so keep the rejected value out. */
  readonly params?: Params;
  readonly payload?: unknown;
  readonly code?: string;
}

/** This is what a rule can see beside its value. */
export interface ConstraintContext<P = Params, O = Fields> {
  readonly params: P;
  /** This object holds the value. In an update, it is the stored row with the changes laid over it. */
  readonly object: O;
  readonly root: unknown;
  readonly path: string;
  readonly context: ValidationContext;
  /** These are the groups of the step that is running, with all that they extend. */
  readonly groups: readonly Group[];
  /** During a write, this is the write's own manager. It is `undefined` where the validator has no data source. */
  readonly manager: HostTypes['manager'];
  /** It is `undefined` outside a write. */
  readonly operation: 'create' | 'update' | 'remove' | undefined;
  /** This is the stored row, in an update or a remove. */
  readonly previous: O | undefined;
  /** Returns whether the write changes the property. It is true on create, and outside a write. */
  changed(property: string): boolean;
  now(): Date;
  /** Reports a violation in place of the default one. A rule that reports has failed, whatever it returns. */
  report(report?: Report): void;
}

/** This holds a constraint's logic as a class, so that a container can give it services. */
export interface ConstraintValidator<T = unknown, P = Params, O = Fields> {
  validate(value: T, ctx: ConstraintContext<P, O>): boolean | PromiseLike<boolean>;
}

export type ValidatorClass<T = unknown, P = Params, O = Fields> = new (
  ...args: never[]
) => ConstraintValidator<T, P, O>;
