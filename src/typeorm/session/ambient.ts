import { AsyncLocalStorage } from 'node:async_hooks';
import { ambient, mergeContexts } from '../../engine/ambient';
import type { Violation } from '../../engine/violation';
import type { ValidationContext } from '../../model/context';
import { demand } from '../../model/definition-error';
import type { GroupOrSequence, LifecycleGroups } from '../../model/group';
import { checkLifecycleGroups } from '../../model/lifecycle';
import { isFunction, isObject } from '../../model/objects';
import { checkOptions } from '../../model/options';
import { shared } from '../../model/shared';

/** Both `installValidation` and `withValidation` take these. */
export const WRITE_OPTIONS = ['onlyChanged', 'onWarning'];

export function checkWriteOptions(
  owner: string,
  { onlyChanged, onWarning }: Pick<WithValidationOptions, 'onlyChanged' | 'onWarning'>,
): void {
  demand(owner, onlyChanged == null || typeof onlyChanged === 'boolean', '"onlyChanged" must be true or false.');
  demand(owner, onWarning == null || isFunction(onWarning), '"onWarning" must be a function: (violations) => {}.');
}

/**
 * The options of `withValidation`. They apply to every write inside its callback.
 *
 * @example
 * const importing: WithValidationOptions = { skip: true };
 * await withValidation(importing, () => users.save(rows));
 */
export interface WithValidationOptions {
  /** A `save` of a stored row runs only the rules that read a changed value, as `update` does. */
  readonly onlyChanged?: boolean;
  /** Gets the violations that refuse nothing, once the write has ended. Without it, they go to TypeORM's logger. */
  readonly onWarning?: (violations: Violation[]) => unknown;
  /** Replaces the groups of the lifecycle. An array stands for both create and update. */
  readonly groups?: LifecycleGroups | readonly GroupOrSequence[];
  readonly context?: ValidationContext;
  readonly locale?: string;
  /** Writes are not validated, and errors stay as TypeORM throws them. */
  readonly skip?: boolean;
}

export interface Settings extends WithValidationOptions {
  readonly groups?: LifecycleGroups;
}

const storage = shared('settings', () => new AsyncLocalStorage<Settings>());
const NONE: Settings = {};
const read = (): Settings | undefined => storage.getStore();

export function currentSettings(): Settings {
  return storage.getStore() ?? NONE;
}

function checkArguments(options: WithValidationOptions, callback: unknown): void {
  checkOptions('withValidation', options, ['groups', 'context', 'locale', 'skip', ...WRITE_OPTIONS]);
  checkWriteOptions('withValidation', options);
  const { context, locale, skip } = options;
  demand('withValidation', context == null || isObject(context), '"context" must be an object: { userId }.');
  demand(
    'withValidation',
    locale == null || typeof locale === 'string',
    `"locale" must be a language tag, such as 'de'.`,
  );
  demand('withValidation', skip == null || typeof skip === 'boolean', '"skip" must be true or false.');
  demand(
    'withValidation',
    typeof callback === 'function',
    'it needs a function: withValidation(options, () => repository.save(user)).',
  );
}

/**
 * Sets options for every write and `validate` call inside the callback. It nests: an inner call keeps what it does not
 * set, and its context is laid over the outer one.
 *
 * @example
 * await withValidation({ groups: [Strict], context: { userId } }, () => repository.save(user));
 */
export function withValidation<T>(options: WithValidationOptions, callback: () => T): T {
  checkArguments(options, callback);
  const outer = currentSettings();
  const { groups = {} } = options;
  const byPhase = Array.isArray(groups) ? { create: groups, update: groups } : (groups as LifecycleGroups);
  // Set only now, so that a program which never calls this pays nothing for it.
  ambient.read = read;
  const settings = {
    groups: { ...outer.groups, ...checkLifecycleGroups('withValidation', byPhase) },
    context: mergeContexts(outer.context, options.context),
    locale: options.locale ?? outer.locale,
    skip: options.skip ?? outer.skip,
    onlyChanged: options.onlyChanged ?? outer.onlyChanged,
    onWarning: options.onWarning ?? outer.onWarning,
  };
  return storage.run(settings, callback);
}
