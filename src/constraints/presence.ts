import { createConstraint } from '../model/constraint';
import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import type { ConstraintOptions } from '../model/spec';

/** The value is neither `null` nor `undefined`. */
export function NotNull<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint {
  return createConstraint(
    {
      kind: NotNull,
      code: 'NotNull',
      params: {},
      nulls: true,
      judge: { type: 'test', test: (value) => value != null },
    },
    options,
  );
}
