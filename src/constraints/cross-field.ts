import type { Constraint } from '../model/constraint';
import type { ConstraintContext, Fields, Params } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { functionJudge } from '../model/flatten';
import { readNamed } from '../model/objects';
import type { ConstraintOptions, Judge, Validate } from '../model/spec';
import { builtIn } from './built-in';
import { isName, timeOf } from './values';

interface AssertOptions<O = Fields> extends ConstraintOptions<O> {
  /** The violation goes to this path, such as `'end'`. The default is the object itself. */
  readonly path?: string;
  /** The predicate queries `ctx.manager`. It then runs after the other rules, and only if one of its inputs changed. */
  readonly database?: boolean;
}

/**
 * The value equals that of another property. Dates are compared by their time. Null equals only null or undefined.
 *
 * @example
 * password!: string;
 * \@EqualsProperty('password') confirmation!: string;
 */
export function EqualsProperty<O extends object = Fields>(
  property: string,
  options: ConstraintOptions<O> = {},
): Constraint {
  checkCall('EqualsProperty', property, arguments.length, 2);
  demand('EqualsProperty', isName(property), `it needs the name of the other property: EqualsProperty('password').`);
  const validate: Validate = (value, { object }) => {
    const other = readNamed(object, property);
    return (value ?? null) === (other ?? null) || timeOf(value) === timeOf(other);
  };
  const judge: Judge = { type: 'function', validate, stateless: true };
  return builtIn(EqualsProperty, 'EqualsProperty', options, judge, {
    params: { property },
    nulls: true,
    reads: [property],
    only: 'property',
  });
}

/**
 * The predicate holds for the object whose class it stands on. The predicate may be asynchronous.
 *
 * @example
 * Assert((stay: Stay) => stay.start < stay.end, { uses: ['start', 'end'], path: 'end' })
 */
export function Assert<O extends object = Fields>(
  predicate: (object: O, ctx: ConstraintContext<Params, O>) => boolean | PromiseLike<boolean>,
  options: AssertOptions<O> = {},
): Constraint<Fields extends O ? unknown : O> {
  checkCall('Assert', predicate, arguments.length, 2);
  const { path, database } = { ...options };
  demand('Assert', typeof predicate === 'function', 'it needs a function of the object: Assert((o) => o.a < o.b).');
  demand('Assert', path === undefined || typeof path === 'string', `"path" must name a property, such as 'end'.`);
  demand('Assert', database === undefined || typeof database === 'boolean', '"database" must be true or false.');
  return builtIn(Assert, 'Assert', options, functionJudge(predicate as Validate), {
    own: ['path', 'database'],
    database,
    only: 'class',
    path,
  });
}
