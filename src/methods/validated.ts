import { decorated } from '../model/decorator';
import { checkCall } from '../model/factory-call';
import { watchMethodRules } from '../model/method';
import { remember } from '../model/remember';
import { placeOf } from '../model/target';
import { validatedOptions } from './contract';
import { cover, inheritsCover, methodsToCover } from './cover';
import { checkValidatedOptions } from './options';
import type { ValidatedOptions } from './options';

/**
 * Runs the constraints on a method's parameters before each call, and those of `@Returns` after it. A method that is
 * declared `async` rejects with a `ConstraintViolationError`, and may have async rules. Any other throws it.
 * On a class it covers each method, inherited ones included, and a method's own options win.
 *
 * @example
 * class Users {
 *   \@Validated() rename(\@Uuid() id: string, \@NotBlank() name: string) {}
 * }
 */
export function Validated<Self = never>(
  options: ValidatedOptions<Self> = {},
): (target: object, method?: string, descriptor?: PropertyDescriptor) => void {
  checkCall('Validated', options, arguments.length);
  return (target, key, descriptor) => {
    const { type, member } = decorated('Validated', target, key);
    const checked = checkValidatedOptions(placeOf(type, member), options);
    const byMember = remember(validatedOptions, type, () => new Map());
    remember(byMember, member, () => []).unshift(checked);
    const coverIfAsked = (name: string): void => {
      if (byMember.has(name) || (byMember.has(undefined) && !inheritsCover(type, name))) cover(type, name);
    };
    if (member !== undefined) cover(type, member, descriptor);
    else for (const name of methodsToCover(type, Boolean(checked.parameters?.length))) coverIfAsked(name);
    // In plain JavaScript, a rule may come after this.
    watchMethodRules(type, coverIfAsked);
  };
}
