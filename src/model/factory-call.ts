import { ConstraintDefinitionError, invalidParameter } from './definition-error';
import { isObject } from './objects';
import { nameOf } from './target';
import type { Class } from './target';

/** Returns the class, if the value is what a decorator gets as its target: a class, or the prototype of one. */
function asDecorated(value: unknown): Class | undefined {
  if (typeof value === 'function') return /^class\s*[\s{]/.test(String(value)) ? (value as Class) : undefined;
  const type: unknown = isObject(value) && value.constructor;
  return typeof type === 'function' && type.prototype === value ? (type as Class) : undefined;
}

/**
 * Every factory calls this first. It refuses the two slips that no compiler catches in plain JavaScript: the factory
 * itself as the decorator, and an argument that it would drop.
 *
 * @param first its first argument
 * @param given `arguments.length`, since a rest parameter would show in its type
 */
export function checkCall(code: string, first: unknown, given: number, most = 1): void {
  const type = asDecorated(first);
  if (type) {
    const message = `${nameOf(type)}: @${code} is not called, so it declares nothing. Write @${code}(), not @${code}.`;
    throw new ConstraintDefinitionError('INVALID_CONSTRAINT', message);
  }
  if (given > most) {
    const problem = `it got ${given} arguments, and takes at most ${most}. Put all its options in one object.`;
    throw invalidParameter(code, problem);
  }
}
