import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { checkCall } from '../model/factory-call';
import { exactly } from '../model/json-form';
import type { ConstraintOptions } from '../model/spec';
import { builtIn } from './built-in';

/**
 * The value is `true`. It can also stand on a getter, or on a method without parameters.
 *
 * @example
 * \@AssertTrue({ message: 'must be accepted' }) terms!: boolean;
 */
export function AssertTrue<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<boolean> {
  checkCall('AssertTrue', options, arguments.length);
  return builtIn(AssertTrue, 'AssertTrue', options, (value) => value === true, { json: exactly({ enum: [true] }) });
}

/**
 * The value is `false`. It can also stand on a getter, or on a method without parameters.
 *
 * @example
 * \@AssertFalse({ groups: [Remove] }) locked!: boolean;
 */
export function AssertFalse<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<boolean> {
  checkCall('AssertFalse', options, arguments.length);
  return builtIn(AssertFalse, 'AssertFalse', options, (value) => value === false, { json: exactly({ enum: [false] }) });
}
