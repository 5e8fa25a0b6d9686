import { EngineValidator } from '../engine/engine-validator';
import type { Validator } from '../engine/validator';
import { checkedSpecs } from '../model/constraint';
import { invalidParameter } from '../model/definition-error';
import { checkGroupsOrSequences } from '../model/group';
import type { GroupOrSequence } from '../model/group';
import { checkOptions, withoutUndefined } from '../model/options';
import type { AnyConstraint } from '../model/spec';

/**
 * The options of the `Validated` decorator.
 *
 * @example
 * class Users {
 *   constructor(readonly validation: Validation) {}
 *
 *   \@Validated({ validator: (self: Users) => self.validation })
 *   async ban(\@Exists(() => User) id: number) {}
 * }
 */
export interface ValidatedOptions<Self = never> {
  /** The default is `[Default]`. */
  readonly groups?: readonly GroupOrSequence[];
  /**
   * The default is a validator with no options. A function is asked on each call, and gets the object whose method is
   * called.
   */
  readonly validator?: Validator | ((self: Self) => Validator);
  /** These constraints apply to the arguments together. Their value is the array of arguments. */
  readonly parameters?: readonly AnyConstraint[];
}

export function checkValidator(place: string, validator: unknown): EngineValidator {
  if (validator instanceof EngineValidator) return validator;
  throw invalidParameter(
    `${place}: @Validated`,
    '"validator" must be what createValidator or installValidation returns, or a function that gives that.',
  );
}

/** Gives a copy without what is `undefined`, so that it can be spread over a fallback. */
export function checkValidatedOptions(place: string, options: ValidatedOptions): ValidatedOptions {
  const owner = `${place}: @Validated`;
  checkOptions(owner, options, ['groups', 'validator', 'parameters']);
  const { groups = [], validator, parameters = [] } = options;
  checkGroupsOrSequences(`${owner}'s "groups"`, groups);
  checkedSpecs(`${owner}'s "parameters"`, parameters, 'class');
  // An `undefined` that is spelt out is a variable that is not set yet, whose validator would be lost unseen.
  if ('validator' in options && typeof validator !== 'function') checkValidator(place, validator);
  return withoutUndefined(options);
}
