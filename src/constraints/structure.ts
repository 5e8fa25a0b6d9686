import type { Collection } from '../model/collection';
import { createConstraint, specsOf } from '../model/constraint';
import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { invalidParameter } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import type { Group, GroupOrSequence } from '../model/group';
import { withoutUndefined } from '../model/options';
import type { AnyConstraint, ConstraintOptions } from '../model/spec';
import type { Class, EntitySchemaLike } from '../model/target';
import { isReference } from './values';

type Shape = Class | EntitySchemaLike | readonly [Shape];

interface ValidOptions<O = Fields> extends ConstraintOptions<O> {
  /** For each pair `[From, To]`, the child is asked for `To` in place of `From`. */
  readonly convert?: readonly (readonly [Group, GroupOrSequence])[];
  /** This gives the class of plain data: `() => Address` for one object, `() => [Line]` for a list. */
  readonly type?: () => Shape;
}

interface EachOptions<O = Fields> extends ConstraintOptions<O> {
  /** These constraints apply to the keys of a Map. */
  readonly keys?: readonly AnyConstraint[];
}

/**
 * Validates the object, or the objects in an array, Set or Map at any depth. Without `groups`, every group cascades.
 *
 * @example
 * \@Column('jsonb') \@Valid({ type: () => [Line] }) lines!: Line[];
 */
export function Valid<O extends object = Fields>(options: ValidOptions<O> = {}): Constraint<object> {
  checkCall('Valid', options, arguments.length);
  const { convert = [], type } = options;
  if (type !== undefined && !isReference(type)) {
    throw invalidParameter('Valid', '"type" must be a function that gives the class: () => Address.');
  }
  return createConstraint(
    { kind: Valid, code: 'Valid', params: {}, only: 'property', judge: { type: 'cascade', convert, shape: type } },
    options,
    ['convert', 'type'],
  );
}

/**
 * Validates each element of an array, Set or Map, and reports it at its own path.
 *
 * @example
 * \@Column('text', { array: true }) \@Each([NotBlank(), Size({ max: 20 })]) tags!: string[];
 */
export function Each<O extends object = Fields>(
  constraints: readonly AnyConstraint[],
  options: EachOptions<O> = {},
): Constraint<Collection> {
  checkCall('Each', constraints, arguments.length, 2);
  const { message, code, payload } = options;
  const shown = withoutUndefined({ message, code, payload });
  const partsOf = (place: string, list: unknown): ReturnType<typeof specsOf> =>
    specsOf(place, list).map((part) => ({ ...part, options: { ...shown, ...part.options } }));
  const [parts, keys] = [partsOf('Each', constraints), partsOf(`Each's "keys"`, options.keys ?? [])];
  return createConstraint(
    { kind: Each, code: 'Each', params: {}, only: 'property', judge: { type: 'each', parts, keys } },
    options,
    ['keys'],
  );
}
