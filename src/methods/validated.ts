import { decorated } from '../model/decorator';
import { ConstraintDefinitionError } from '../model/definition-error';
import { isAsyncFunction, methodDeclarationsFor } from '../model/method';
import { declarationsOf } from '../model/registry';
import { remember } from '../model/remember';
import { lineageOf, placeOf } from '../model/target';
import type { Class } from '../model/target';
import { validatedOptions } from './contract';
import { checkValidatedOptions } from './options';
import type { ValidatedOptions } from './options';
import { wrap } from './wrap';
import type { Method } from './wrap';

function cover(type: Class, name: string, given?: PropertyDescriptor): void {
  const descriptor = given ?? Object.getOwnPropertyDescriptor(type.prototype, name);
  if (typeof descriptor?.value !== 'function') {
    throw new ConstraintDefinitionError(
      'WRONG_PLACE',
      `${placeOf(type, name)}: @Validated needs a method. If another decorator turns it into a getter, ` +
        'put @Validated on the method, below that one.',
    );
  }
  const method = methodDeclarationsFor(type, name);
  if (method.covered) return;
  method.covered = true;
  descriptor.value = wrap(type, name, descriptor.value as Method, method.async || isAsyncFunction(descriptor.value));
  // A compiler stores the descriptor itself, but a caller in plain JavaScript does not.
  Object.defineProperty(type.prototype, name, descriptor);
}

/** The methods of the class itself that still need a wrapper: those with rules, inherited ones included. */
function uncoveredMethods(type: Class, all: boolean): string[] {
  return Object.entries(Object.getOwnPropertyDescriptors(type.prototype))
    .filter(([name, { value }]) => {
      if (name === 'constructor' || declarationsOf(type)?.methods.get(name)?.covered) return false;
      return (
        (all && typeof value === 'function') || lineageOf(type).some((at) => declarationsOf(at)?.methods.has(name))
      );
    })
    .map(([name]) => name);
}

/**
 * Runs the constraints on a method's parameters before each call, and those of `@Returns` after it. A method that is
 * declared `async` rejects with a `ConstraintViolationError`, and may have async rules. Any other throws it.
 * On a class it covers each method, and a method's own options win.
 *
 * @example
 * class Users {
 *   \@Validated() rename(\@Uuid() id: string, \@NotBlank() name: string) {}
 * }
 */
export function Validated<Self = never>(
  options: ValidatedOptions<Self> = {},
): (target: object, method?: string, descriptor?: PropertyDescriptor) => void {
  return (target, key, descriptor) => {
    const { type, member } = decorated('Validated', target, key);
    const checked = checkValidatedOptions(placeOf(type, member), options);
    const byMember = remember(validatedOptions, type, () => new Map());
    remember(byMember, member, () => []).unshift(checked);
    if (member !== undefined) return cover(type, member, descriptor);
    for (const name of uncoveredMethods(type, Boolean(checked.parameters?.length))) cover(type, name);
  };
}
