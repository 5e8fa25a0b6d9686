import type { Group } from './group';

/**
 * One step of a violation's path: a property, a Map's key or a position in a list.
 *
 * @example
 * const segments: Segment[] = violation.segments; // ['lines', 1, 'sku']
 */
export type Segment = string | number;
/**
 * The parameters of a constraint. A message can show each by its name.
 *
 * @example
 * const params: Params = { max: 40 }; // fills 'must have at most {max} characters'
 */
export type Params = Readonly<Record<string, unknown>>;

/**
 * An object whose class is not known here. Annotate the parameter with your class to get its own type.
 *
 * @example
 * NotBlank({ when: (customer: Fields) => customer.type === 'company' });
 * NotBlank({ when: (customer: Customer) => customer.type === 'company' });
 */
export type Fields = Record<string, unknown>;

/**
 * The text of a violation: a template, or a function that gives the finished text.
 *
 * @example
 * Size({ max: 40, message: 'is longer than {max}' });
 * Size({ max: 40, message: (params, locale) => translate(locale, 'tooLong', params) });
 */
export type Message = string | ((params: Params, locale: string) => string);

/**
 * What the caller hands to rules as `ctx.context`, such as the current user. Augment this interface to type it.
 *
 * @example
 * declare module 'typeorm-constraints' {
 *   interface ValidationContext {
 *     userId?: number;
 *   }
 * }
 * await withValidation({ context: { userId: 7 } }, () => posts.save(post));
 */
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

/**
 * The second argument of a rule's function: the whole object, the stored row, the write's transaction and the caller's
 * context.
 *
 * @example
 * const NeverLower = defineConstraint({
 *   code: 'NeverLower',
 *   validate: (price: number, ctx) => !ctx.previous || price >= Number(ctx.previous.price),
 * });
 */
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
  /**
   * Takes a lock on the key until the write's transaction ends. Take it before you query, and two writes with the same
   * key cannot both pass on what they read. Outside a write it does nothing.
   *
   * @example
   * await ctx.lock('budget', expense.projectId);
   */
  lock(...key: readonly (string | number | bigint | boolean | Date | null | undefined)[]): Promise<void>;
  /** Reports a violation in place of the default one. A rule that reports has failed, whatever it returns. */
  report(report?: Report): void;
}

/**
 * A constraint's logic as a class, so that a container such as NestJS's can give it services.
 *
 * @example
 * class NotBannedValidator implements ConstraintValidator<string> {
 *   constructor(private readonly bans: BanService) {}
 *
 *   async validate(name: string) {
 *     return !(await this.bans.has(name));
 *   }
 * }
 * const NotBanned = defineConstraint({ code: 'NotBanned', validator: NotBannedValidator });
 */
export interface ConstraintValidator<T = unknown, P = Params, O = Fields> {
  validate(value: T, ctx: ConstraintContext<P, O>): boolean | PromiseLike<boolean>;
}

export type ValidatorClass<T = unknown, P = Params, O = Fields> = new (
  ...args: never[]
) => ConstraintValidator<T, P, O>;
