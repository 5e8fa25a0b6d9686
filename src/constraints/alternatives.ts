import type { Constraint, CrossFieldConstraint, NameIn } from '../model/constraint';
import type { Fields } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { isPresent, isThenable, readNamed } from '../model/objects';
import type { ConstraintOptions, Judge, Validate } from '../model/spec';
import { builtIn, isListOf } from './built-in';
import { isName } from './values';

function counted(kind: object, code: string, most: number, given: readonly string[], options: object): Constraint {
  const fits = isListOf(given, isName) && given.length > 1 && new Set(given).size === given.length;
  demand(code, fits, `it needs the names of two or more different properties: ${code}(['email', 'phone']).`);
  const properties = [...given];
  const passes = (values: readonly unknown[]): boolean => {
    const count = values.filter(isPresent).length;
    return count >= 1 && count <= most;
  };
  const valuesIn = (object: unknown): unknown[] => properties.map((name) => readNamed(object as Fields, name));
  const isUndecided = (object: object): boolean => {
    const values = valuesIn(object);
    return values.includes(undefined) && !values.some(isPresent);
  };
  const validate: Validate = (object) => {
    const values = valuesIn(object);
    // A lazy relation is a promise, whether or not it holds a row.
    return values.some(isThenable) ? Promise.all(values).then(passes) : passes(values);
  };
  const judge: Judge = { type: 'function', validate, stateless: true };
  return builtIn(kind, code, options, judge, {
    params: { properties },
    reads: properties,
    path: properties[0],
    only: 'class',
    isUndecided,
  });
}

/**
 * One or more of the properties is neither `null` nor `undefined`. The violation goes to the first of them.
 *
 * @example
 * \@AtLeastOneOf(['email', 'phone'])
 * class Contact {
 *   email?: string;
 *   phone?: string;
 * }
 */
export function AtLeastOneOf<O extends object = Fields, Name extends string = NameIn<O>>(
  properties: readonly Name[],
  options: ConstraintOptions<O> = {},
): CrossFieldConstraint<unknown, Name> {
  checkCall('AtLeastOneOf', properties, arguments.length, 2);
  return counted(AtLeastOneOf, 'AtLeastOneOf', Infinity, properties, options);
}

/**
 * One of the properties, and no more, is neither `null` nor `undefined`. The violation goes to the first of them.
 *
 * @example
 * \@ExactlyOneOf(['postId', 'photoId'])
 * class Like {
 *   postId?: number;
 *   photoId?: number;
 * }
 */
export function ExactlyOneOf<O extends object = Fields, Name extends string = NameIn<O>>(
  properties: readonly Name[],
  options: ConstraintOptions<O> = {},
): CrossFieldConstraint<unknown, Name> {
  checkCall('ExactlyOneOf', properties, arguments.length, 2);
  return counted(ExactlyOneOf, 'ExactlyOneOf', 1, properties, options);
}
