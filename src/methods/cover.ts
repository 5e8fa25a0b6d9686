import { ConstraintDefinitionError } from '../model/definition-error';
import { isAsyncFunction, methodDeclarationsFor, methodDeclarationsOf } from '../model/method';
import { declarationsOf } from '../model/registry';
import { findMember, lineageOf, placeOf } from '../model/target';
import type { Class } from '../model/target';
import { wrap } from './wrap';
import type { Method } from './wrap';

/** Wraps a method in this class, once, whether it is its own or inherited. A superclass stays as it is. */
export function cover(type: Class, name: string, given?: PropertyDescriptor): void {
  const found = findMember(type, name);
  const descriptor = given ?? found?.descriptor;
  const method = methodDeclarationsFor(type, name);
  for (const declared of lineageOf(type).flatMap((owner) => methodDeclarationsOf(owner, name) ?? []))
    declared.covered = true;
  if (method.wrapped) return;
  if (typeof descriptor?.value !== 'function') {
    throw new ConstraintDefinitionError(
      'WRONG_PLACE',
      `${placeOf(type, name)}: @Validated needs a method. If another decorator turns it into a getter, ` +
        'put @Validated on the method, below that one.',
    );
  }
  method.wrapped = true;
  const async = methodDeclarationsOf(found?.owner ?? type, name)?.async === true || isAsyncFunction(descriptor.value);
  descriptor.value = wrap(type, name, descriptor.value as Method, async);
  // A compiler stores the descriptor itself, but a caller in plain JavaScript does not.
  Object.defineProperty(type.prototype, name, descriptor);
}

/** A second wrapper around an inherited one would run each rule twice. */
export function inheritsCover(type: Class, name: string): boolean {
  const nearest = (lineageOf(type) as Class[]).findLast(
    (owner) => methodDeclarationsOf(owner, name) ?? Object.hasOwn(owner.prototype as object, name),
  );
  return nearest !== undefined && nearest !== type && methodDeclarationsOf(nearest, name)?.wrapped === true;
}

/** Returns the methods that have rules, inherited ones included, and with `all` every method of the class itself. */
export function methodsToCover(type: Class, all: boolean): Set<string> {
  const ruled = lineageOf(type).flatMap((owner) => [...(declarationsOf(owner)?.methods.keys() ?? [])]);
  const own = Object.entries(Object.getOwnPropertyDescriptors(type.prototype))
    .filter(([name, { value }]) => all && name !== 'constructor' && typeof value === 'function')
    .map(([name]) => name);
  return new Set([...ruled, ...own]);
}
