import { createConstraint } from '../model/constraint';
import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { checkCall } from '../model/factory-call';
import type { ConstraintOptions } from '../model/spec';

/** An update may not change the stored value, not even from null or to null. It passes outside a write. */
export function Immutable<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint {
  checkCall('Immutable', options, arguments.length);
  return createConstraint(
    { kind: Immutable, code: 'Immutable', params: {}, nulls: true, only: 'property', judge: { type: 'unchanged' } },
    options,
  );
}
