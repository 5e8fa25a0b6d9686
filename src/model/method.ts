import { ConstraintDefinitionError } from './definition-error';
import { declarationsFor, declarationsOf } from './registry';
import type { MethodDeclarations } from './registry';
import { remember } from './remember';
import { shared } from './shared';
import { lineageOf, placeOf } from './target';
import type { Class, RuleTarget } from './target';

export function isAsyncFunction(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object AsyncFunction]';
}

/**
 * A parameter's decorator cannot wrap its method, and is not told when the class is complete. So the first moment at
 * which a missing `@Validated` shows is after the running code, where only an uncaught error can report it.
 */
function demandCover(place: string, method: MethodDeclarations): void {
  const error = new ConstraintDefinitionError(
    'NOT_VALIDATED',
    `${place} has constraints on its parameters or result, which nothing runs. Add @Validated() to it or to its class.`,
  );
  queueMicrotask(() => {
    if (!method.covered) throw error;
  });
}

export function methodDeclarationsFor(type: Class, name: string): MethodDeclarations {
  return remember(declarationsFor(type).methods, name, () => {
    const async = isAsyncFunction(Object.getOwnPropertyDescriptor(type.prototype, name)?.value);
    const method = { parameters: new Map(), returns: [], async, wrapped: false, covered: false };
    demandCover(placeOf(type, name), method);
    return method;
  });
}

/** Watchers are keyed by the class that is watched, and then by the class that watches: itself, or a subclass. */
const watchers = shared('methodWatchers', () => new WeakMap<object, Map<Class, (name: string) => void>>());

/** Tells of each rule that a method of the class or of a superclass gets from now on. A class has one watcher. */
export function watchMethodRules(type: Class, watcher: (name: string) => void): void {
  for (const owner of lineageOf(type) as Class[]) remember(watchers, owner, () => new Map()).set(type, watcher);
}

/** Returns the method's declarations for the caller to add a rule to, and tells the watchers. */
export function methodRulesFor(type: Class, name: string): MethodDeclarations {
  const method = methodDeclarationsFor(type, name);
  for (const watcher of watchers.get(type)?.values() ?? []) watcher(name);
  return method;
}

/** Returns what the class itself says about the method. */
export function methodDeclarationsOf(owner: RuleTarget, name: string): MethodDeclarations | undefined {
  return declarationsOf(owner)?.methods.get(name);
}
