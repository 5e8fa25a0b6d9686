import { createConstraint } from '../model/constraint';
import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { checkCall } from '../model/factory-call';
import type { ConstraintOptions } from '../model/spec';

/**
 * An update may not change the stored value, not even from null or to null. It passes outside a write.
 *
 * @example
 * \@Column() \@Immutable() createdBy!: string;
 */
export function Immutable<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint {
  checkCall('Immutable', options, arguments.length);
  return createConstraint(
    { kind: Immutable, code: 'Immutable', params: {}, nulls: true, only: 'property', judge: { type: 'unchanged' } },
    options,
  );
}

/**
 * A `save` or an `update` that gives this property gives the stored value, so an edit that is based on an old read is
 * refused. It stands on a `@VersionColumn()` or an `@UpdateDateColumn()`, and passes outside a write.
 *
 * @example
 * \@VersionColumn() \@NotStale() version!: number;
 */
export function NotStale<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint {
  checkCall('NotStale', options, arguments.length);
  return createConstraint(
    { kind: NotStale, code: 'NotStale', params: {}, nulls: true, only: 'property', judge: { type: 'current' } },
    options,
  );
}
