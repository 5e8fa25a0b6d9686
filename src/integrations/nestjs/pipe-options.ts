import type { AnyConstraint, GroupOrSequence } from '../../core';
import type { Class } from '../values';

type InputType = Class | readonly [InputType];

export interface ConstraintsPipeOptions {
  /**
   * The type, where decorator metadata does not give it: a class, `Number`, `Boolean`, `String`, or a list such as
   * `[Line]`. `Object` takes any value as it is.
   */
  readonly as?: InputType;
  /** Default: `[Default]`. */
  readonly groups?: readonly GroupOrSequence[];
  /** For PATCH: what the client leaves out is not judged, and gets no default value. */
  readonly partial?: boolean;
  /** Rules for the parameter's own value. Only for a pipe that stands on a parameter. */
  readonly constraints?: readonly AnyConstraint[];
  /** The name of the data source that database rules ask. Default: the default one. */
  readonly dataSource?: string;
}
