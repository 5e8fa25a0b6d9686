import type { AnyConstraint, GroupOrSequence } from '../../core';
import type { Class } from '../values';

type InputType = Class | readonly [InputType];

/**
 * The options of `ConstraintsPipe`.
 *
 * @example
 * const strict: ConstraintsPipeOptions = { unknown: 'refuse' };
 * app.useGlobalPipes(new ConstraintsPipe(strict));
 */
export interface ConstraintsPipeOptions {
  /**
   * This names the type, where decorator metadata does not give it: a class, `Number`, `Boolean`, `String`, `Date`,
   * or a list such as `[Line]`. `Object` takes any value as it is.
   */
  readonly as?: InputType;
  /** The default is `[Default]`. */
  readonly groups?: readonly GroupOrSequence[];
  /** This is for PATCH: what the client leaves out is not validated, and gets no default value. */
  readonly partial?: boolean;
  /** A property that is not declared is dropped (`'strip'`, the default), or is a violation with the code `Unknown`. */
  readonly unknown?: 'strip' | 'refuse';
  /** These rules apply to the parameter's own value. Only a pipe that stands on a parameter takes them. */
  readonly constraints?: readonly AnyConstraint[];
  /** Database rules ask the data source of this name. Without it, they ask the default one. */
  readonly dataSource?: string;
}
