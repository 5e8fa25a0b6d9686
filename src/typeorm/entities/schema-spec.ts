import type { Params } from '../../model/context';
import type { Spec } from '../../model/spec';

/** Stands for a constraint that nobody has declared, so that its violations are worded like any others. */
export function schemaSpec(code: string, params: Params = {}, variant?: string): Spec {
  return {
    kind: schemaSpec,
    code,
    params,
    options: {},
    variant: () => variant,
    judge: { type: 'test', test: () => false },
  };
}
