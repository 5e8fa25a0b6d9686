import { checkedSpecs } from '../model/constraint';
import { decorated } from '../model/decorator';
import { ConstraintDefinitionError } from '../model/definition-error';
import { methodRulesFor } from '../model/method';
import type { AnyConstraint } from '../model/spec';
import { placeOf } from '../model/target';

/**
 * Declares constraints for what a method returns, or for what its promise gives. The method or its class needs
 * `@Validated`.
 *
 * @example
 * class Users {
 *   \@Validated() \@Returns([NotNull(), Valid()]) async find(id: number): Promise<User | null> {}
 * }
 */
export function Returns(
  constraints: readonly AnyConstraint[],
): (target: object, method: string, descriptor?: PropertyDescriptor) => void {
  return (target, key) => {
    const { type, member } = decorated('Returns', target, key);
    const place = placeOf(type, member);
    if (member === undefined || typeof Object.getOwnPropertyDescriptor(target, member)?.value !== 'function') {
      const message = `${place}: @Returns belongs on a method. On a property or a getter, write the constraints themselves.`;
      throw new ConstraintDefinitionError('WRONG_PLACE', message);
    }
    checkedSpecs(`${place}: @Returns`, constraints, 'property');
    methodRulesFor(type, member).returns.unshift(...constraints);
  };
}
