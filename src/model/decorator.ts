import { ConstraintDefinitionError } from './definition-error';
import { isObject } from './objects';
import { placeOf } from './target';
import type { Class } from './target';

/** Returns the class that a decorator was applied to, and its member, if any. */
export function decorated(decorator: string, target: unknown, key: unknown): { type: Class; member?: string } {
  if (isObject(key)) {
    const message = `@${decorator} is a legacy decorator, as TypeORM's are. Set "experimentalDecorators" in tsconfig.json.`;
    throw new ConstraintDefinitionError('WRONG_PLACE', message);
  }
  const type = (isObject(target) ? target.constructor : target) as Class;
  if (typeof type !== 'function' || type === Object) {
    const message = `@${decorator} was applied to something that is no class. Call it as ${decorator}(…)(Class.prototype, 'property').`;
    throw new ConstraintDefinitionError('WRONG_PLACE', message);
  }
  if (key !== undefined && (typeof key !== 'string' || type === target)) {
    const message = `${placeOf(type, String(key))}: @${decorator} cannot stand on a static or symbol member. Move it to an instance member.`;
    throw new ConstraintDefinitionError('WRONG_PLACE', message);
  }
  return { type, member: key };
}
