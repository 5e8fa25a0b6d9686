import type { Spec } from '../../model/spec';
import { all, any, not, toSchema } from './combine';
import type { Values } from './combine';

const everything = (accepted: boolean): Values => ({ schema: accepted, nullable: accepted });

function judgedBy({ judge, json }: Spec, loose: boolean): Values {
  if (judge.type === 'composition') {
    const { mode, parts } = judge;
    if (mode === 'none') return not(any(parts.map((part) => valuesOf(part, !loose, false))));
    return (mode === 'all' ? all : any)(parts.map((part) => valuesOf(part, loose)));
  }
  if (judge.type === 'each') {
    // JSON has no Map, which is all that has keys.
    if (judge.keys.length > 0) return everything(judge.lenient === true);
    const items = toSchema(all(judge.parts.map((part) => valuesOf(part, loose))));
    return { schema: judge.lenient ? { items } : { type: 'array', items }, nullable: true };
  }
  const schema = json ? json[loose ? 'loose' : 'strict'] : loose;
  return { schema, nullable: judge.type === 'test' ? judge.test(null) : loose };
}

/**
 * Returns the JSON values that pass a constraint.
 *
 * @param loose where that cannot be said exactly, give too many values, else too few
 * @param ifSkipped as in `evaluate`: the outcome where the constraint does not apply
 */
export function valuesOf(spec: Spec, loose = true, ifSkipped = true): Values {
  if (spec.options.when && loose === ifSkipped) return everything(loose);
  const values = judgedBy(spec, loose);
  return spec.nulls ? values : { ...values, nullable: ifSkipped };
}
