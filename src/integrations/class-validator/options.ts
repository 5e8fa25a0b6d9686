import { ConstraintDefinitionError, Create, Default, Update } from '../../core';
import type { Group } from '../../core';
import { inheritedMetadataOf, metadataOf } from './metadata';
import type { Class } from './metadata';

type Shape = Class | readonly [Shape];

export interface ClassValidatorRulesOptions {
  /** What each of class-validator's group names stands for, beside `create` and `update`. `[]` turns a name off. */
  readonly groups?: Readonly<Record<string, Group | readonly Group[]>>;
  /** The class of plain data under `@ValidateNested`: `[[Order, { address: Address, lines: [Line] }]]`. */
  readonly nested?: readonly (readonly [owner: Class, types: Readonly<Record<string, Shape>>])[];
}

export interface Settings {
  readonly groups: ReadonlyMap<string, readonly Group[]>;
  /** `Default`, and all that a name stands for. */
  readonly everyGroup: readonly Group[];
  /** The nearest that is given for the class or a superclass. */
  shapeOf(type: Class, property: string): Shape | undefined;
}

function demand(holds: unknown, problem: string, code = 'INVALID_PARAMETER'): asserts holds {
  if (!holds) throw new ConstraintDefinitionError(code, `classValidatorRules: ${problem}`);
}

const isRecord = (value: unknown): value is object => Object.prototype.toString.call(value) === '[object Object]';
const isClass = (value: unknown): boolean => typeof value === 'function' && value.prototype !== undefined;
const isShape = (value: unknown): boolean =>
  Array.isArray(value) ? value.length === 1 && isShape(value[0]) : isClass(value);

function readGroups(given: ClassValidatorRulesOptions['groups'] = {}): Settings['groups'] {
  demand(isRecord(given), '"groups" must give a group for each name: { admin: Admin }.');
  return new Map(
    Object.entries({ create: Create, update: Update, ...given }).map(([name, mapped]) => {
      const groups = [mapped].flat();
      const fit = groups.every((group) => group?.kind === 'group');
      demand(fit, `"${name}" must stand for what defineGroup returns, or for a list of those.`);
      return [name, groups];
    }),
  );
}

function readShapes(given: ClassValidatorRulesOptions['nested'] = []): Settings['shapeOf'] {
  const usage = '"nested" must list classes with the types of their properties: [[Order, { lines: [Line] }]].';
  demand(Array.isArray(given as unknown), usage);
  const shapes = new Map<unknown, Map<string, Shape>>();
  for (const pair of given) {
    demand(Array.isArray(pair as unknown) && isClass(pair[0]) && isRecord(pair[1]), usage);
    const [owner, types] = pair;
    const nested = [...inheritedMetadataOf(owner), ...metadataOf(owner)]
      .filter(({ type }) => type === 'nestedValidation')
      .map(({ propertyName }) => propertyName);
    for (const [property, shape] of Object.entries(types)) {
      const place = `${owner.name}.${property}`;
      demand(nested.includes(property), `${place} has no @ValidateNested. Correct the name.`, 'UNKNOWN_PROPERTY');
      demand(isShape(shape), `the type of ${place} must be a class, or [Class] for a list.`);
    }
    shapes.set(owner, new Map([...(shapes.get(owner) ?? []), ...Object.entries(types)]));
  }
  const shapeOf = (type: Class | null, property: string): Shape | undefined =>
    type ? (shapes.get(type)?.get(property) ?? shapeOf(Object.getPrototypeOf(type), property)) : undefined;
  return shapeOf;
}

export function readOptions(options: ClassValidatorRulesOptions): Settings {
  demand(isRecord(options), 'its options must be an object with any of: groups, nested.');
  for (const name of Object.keys(options)) {
    demand(
      ['groups', 'nested'].includes(name),
      `"${name}" is no option. Use one of: groups, nested.`,
      'UNKNOWN_OPTION',
    );
  }
  const groups = readGroups(options.groups);
  const everyGroup = [...new Set([Default, ...[...groups.values()].flat()])];
  return { groups, everyGroup, shapeOf: readShapes(options.nested) };
}
