import type { ConstraintContext, ValidationContext } from '../model/context';
import { demand } from '../model/definition-error';
import type { GroupOrSequence } from '../model/group';
import { isFunction } from '../model/objects';
import { checkOptions } from '../model/options';
import type { RuleSource } from '../model/rule-source';
import type { Class, EntitySchemaLike } from '../model/target';
import { DEFAULT_LIMITS } from './graph-limiter';
import type { Limits } from './graph-limiter';
import type { MessageBundle } from './messages';

/** The callbacks are declared as methods, so that a function with narrower parameters fits. */
interface Callbacks {
  override(value: unknown, ctx: ConstraintContext): boolean | PromiseLike<boolean>;
  resolve(type: new (...args: never[]) => object, ctx: ConstraintContext): unknown;
}

/**
 * The options of `createValidator`. `installValidation` takes them too.
 *
 * @example
 * const validator = createValidator({ failFast: true, clock: () => new Date('2030-01-01') });
 */
export interface ValidatorOptions {
  /** Your container gives an instance of a validator class, or a promise of one. It is asked on each use. */
  readonly resolve?: Callbacks['resolve'];
  /** These sources add rules to classes that you cannot edit. */
  readonly sources?: readonly RuleSource[];
  /** Each pair replaces how a constraint validates: `[[Email, (value) => …]]`. */
  readonly overrides?: readonly (readonly [factory: (...args: never[]) => unknown, validate: Callbacks['override']])[];
  /** Messages are keyed by language, then by code. `de-AT` falls back to `de`, then to English. */
  readonly messages?: Readonly<Record<string, MessageBundle>>;
  readonly locale?: string;
  /** Validation stops at the first violation. */
  readonly failFast?: boolean;
  readonly clock?: () => Date;
  readonly limits?: Partial<Limits>;
}

/**
 * The options of one call to `validate`, `validateSync` or `assert`.
 *
 * @example
 * await validator.assert(request.body, { as: User, groups: [Update], partial: true });
 */
export interface ValidateOptions {
  /** The default is `[Default]`. */
  readonly groups?: readonly GroupOrSequence[];
  readonly context?: ValidationContext;
  readonly locale?: string;
  /** A plain object is validated as this class. */
  readonly as?: Class | EntitySchemaLike;
  /** Validation skips properties that are `undefined`. */
  readonly partial?: boolean;
  /** The object is given the clean values that `Trim`, `LowerCase` and `Clean` make. By default it is not changed. */
  readonly clean?: boolean;
}

export const VALIDATOR_OPTIONS = [
  'resolve',
  'sources',
  'overrides',
  'messages',
  'locale',
  'failFast',
  'clock',
  'limits',
];
export const VALIDATE_OPTIONS = ['groups', 'context', 'locale', 'as', 'partial', 'clean'];

const isListOf = (list: unknown, fits: (item: never) => boolean): boolean =>
  Array.isArray(list) && (list as never[]).every(fits);

export function checkValidatorOptions(owner: string, options: ValidatorOptions): void {
  const { resolve, clock, sources = [], overrides = [], limits = {}, locale = 'en' } = options;
  demand(
    owner,
    resolve === undefined || isFunction(resolve),
    '"resolve" must be a function: (type) => container.get(type).',
  );
  demand(owner, clock === undefined || isFunction(clock), '"clock" must be a function that gives a Date.');
  demand(owner, typeof locale === 'string', `"locale" must be a language tag, such as 'de'.`);
  demand(
    owner,
    isListOf(sources, (source: RuleSource | undefined) => isFunction(source?.rulesFor)),
    '"sources" must be a list of rule sources, such as mapClass(…) gives.',
  );
  demand(
    owner,
    isListOf(
      overrides,
      (pair: unknown[]) => isListOf(pair, isFunction) && pair.length === 2 && !('params' in (pair[0] as object)),
    ),
    '"overrides" must be a list of pairs, each with the factory itself: [[Email, (value) => true]].',
  );
  checkOptions(`${owner}'s limits`, limits, Object.keys(DEFAULT_LIMITS));
  for (const [name, limit = 1] of Object.entries(limits)) {
    demand(
      owner,
      limit >= 1 && (Number.isInteger(limit) || limit === Infinity),
      `limits.${name} must be a whole number from 1.`,
    );
  }
}
