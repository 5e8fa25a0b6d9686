import { isForeignSchema } from '../constraints/conforms';
import type { ForeignSchema } from '../constraints/conforms';
import { invalidParameter } from '../model/definition-error';
import { Commit, Create, Default, Remove, Update, Warning } from '../model/group';
import type { GroupOrSequence } from '../model/group';
import { isFunction, isObject } from '../model/objects';
import { checkOptions } from '../model/options';
import type { RuleSource } from '../model/rule-source';
import { toTarget } from '../model/target';
import type { Class, EntitySchemaLike } from '../model/target';
import { BUILT_INS } from './mapping-file/constraints';
import type { Factory } from './mapping-file/constraints';
import { readMapping } from './mapping-file/format';
import { JsonFile } from './mapping-file/json-file';
import type { NameKind } from './mapping-file/readers';

/** Items are keyed by the name that the file uses, or come as a list in which each goes by its own name. */
type Named<T> = Readonly<Record<string, T>> | readonly T[];

/**
 * What the names in a mapping file stand for.
 *
 * @example
 * const names: LoadMappingOptions = { classes: { Car }, groups: { Strict } };
 * const source = loadMapping('rules.json', names);
 */
export interface LoadMappingOptions {
  readonly classes: Named<Class | EntitySchemaLike>;
  /** These groups join the six that are built in. */
  readonly groups?: Named<GroupOrSequence>;
  /** These are your own factories. One with a built-in's name takes its place. */
  readonly constraints?: Named<Factory>;
  /**
   * These functions stand for what JSON cannot say: `when`, a predicate, a `where` from the context, a dynamic default
   * sequence.
   */
  readonly functions?: Named<(...args: never[]) => unknown>;
  /** These Standard Schemas are for `Conforms`. */
  readonly schemas?: Readonly<Record<string, ForeignSchema>>;
}

const KINDS: Record<NameKind, { fits(value: unknown): boolean; nameOf?(value: never): string; example: string }> = {
  classes: {
    fits: (type) => toTarget(type) !== undefined,
    nameOf: (type: Class | EntitySchemaLike) => (typeof type === 'function' ? type.name : type.options.name),
    example: '{ Car }',
  },
  groups: {
    fits: (group) => isObject(group) && 'kind' in group,
    nameOf: (group: GroupOrSequence) => group.name,
    example: '{ Strict }',
  },
  constraints: {
    fits: (factory) => isFunction(factory) && !('params' in (factory as Factory)),
    nameOf: (factory: Factory) => factory().code,
    example: '{ Prefixed }, not Prefixed()',
  },
  functions: { fits: isFunction, nameOf: (callback: () => unknown) => callback.name, example: '{ isCompany }' },
  schemas: { fits: isForeignSchema, example: '{ Settings }' },
};

function namesOf(kind: NameKind, given: unknown = {}): [string, unknown][] {
  const { fits, nameOf, example } = KINDS[kind];
  if (!isObject(given) || !Object.values(given).every(fits) || (Array.isArray(given) && !nameOf)) {
    throw invalidParameter('loadMapping', `"${kind}" must hold only ${kind}, by name: ${example}.`);
  }
  return Array.isArray(given) && nameOf ? given.map((value) => [nameOf(value as never), value]) : Object.entries(given);
}

/**
 * Reads rules from a JSON file, at once. A mistake in it is a `ConstraintDefinitionError` with its line and column.
 *
 * @example
 * createValidator({ sources: [loadMapping('rules.json', { classes: { Car } })] });
 */
export function loadMapping(path: string | URL, options: LoadMappingOptions): RuleSource {
  if (typeof path !== 'string' && !(path instanceof URL)) {
    throw invalidParameter('loadMapping', 'its first argument must be the path of a file.');
  }
  checkOptions('loadMapping', options, Object.keys(KINDS));
  const names = {
    classes: new Map(namesOf('classes', options.classes)),
    groups: new Map([
      ...namesOf('groups', [Default, Create, Update, Remove, Commit, Warning]),
      ...namesOf('groups', options.groups),
    ]),
    constraints: new Map([...Object.entries(BUILT_INS), ...namesOf('constraints', options.constraints)]),
    functions: new Map(namesOf('functions', options.functions)),
    schemas: new Map(namesOf('schemas', options.schemas)),
  };
  const file = new JsonFile(path);
  const mapped = readMapping({ file, names });
  return { name: file.name, rulesFor: (target) => mapped.get(target) };
}
