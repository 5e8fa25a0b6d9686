import { Create, Default, Update } from '../../core';
import type { Group } from '../../core';
import { derivationsOf } from '../../internal';
import { demand, demandOptions } from '../mistakes';
import { isRecord } from '../values';
import type { Class } from '../values';
import { allMetadataOf } from './metadata';

type Shape = Class | readonly [Shape];

/**
 * The options of `classValidatorRules`.
 *
 * @example
 * const options: ClassValidatorRulesOptions = { groups: { signup: Create }, nested: [[Order, { lines: [Line] }]] };
 * installValidation(dataSource, { sources: [classValidatorRules(options)] });
 */
export interface ClassValidatorRulesOptions {
  /**
   * This says what each of class-validator's group names stands for, beside `create` and `update`. `[]` turns a name
   * off.
   */
  readonly groups?: Readonly<Record<string, Group | readonly Group[]>>;
  /** This names the class of plain data under `@ValidateNested`: `[[Order, { address: Address, lines: [Line] }]]`. */
  readonly nested?: readonly (readonly [owner: Class, types: Readonly<Record<string, Shape>>])[];
}

export interface Settings {
  readonly groups: ReadonlyMap<string, readonly Group[]>;
  /** This holds `Default`, and all that a name stands for. */
  readonly everyGroup: readonly Group[];
  /** Returns the nearest shape that is given for the class or a superclass. */
  shapeOf(type: Class, property: string): Shape | undefined;
}

const OWNER = 'classValidatorRules';

const isClass = (value: unknown): boolean => typeof value === 'function' && value.prototype !== undefined;
const isShape = (value: unknown): boolean =>
  Array.isArray(value) ? value.length === 1 && isShape(value[0]) : isClass(value);

function readGroups(given: ClassValidatorRulesOptions['groups'] = {}): Settings['groups'] {
  demand(OWNER, isRecord(given), '"groups" must give a group for each name: { admin: Admin }.');
  return new Map(
    Object.entries({ create: Create, update: Update, ...given }).map(([name, mapped]) => {
      const groups = [mapped].flat();
      const fit = groups.every((group) => group?.kind === 'group');
      demand(OWNER, fit, `"${name}" must stand for what defineGroup returns, or for a list of those.`);
      return [name, groups];
    }),
  );
}

function readShapes(given: ClassValidatorRulesOptions['nested'] = []): Settings['shapeOf'] {
  const usage = '"nested" must list classes with the types of their properties: [[Order, { lines: [Line] }]].';
  demand(OWNER, Array.isArray(given as unknown), usage);
  const shapes = new Map<unknown, Map<string, Shape>>();
  for (const pair of given) {
    demand(OWNER, Array.isArray(pair as unknown) && isClass(pair[0]) && isRecord(pair[1]), usage);
    const [owner, types] = pair;
    const nested = allMetadataOf(owner)
      .filter(({ type }) => type === 'nestedValidation')
      .map(({ propertyName }) => propertyName);
    for (const [property, shape] of Object.entries(types)) {
      const place = `${owner.name}.${property}`;
      demand(
        OWNER,
        nested.includes(property),
        `${place} has no @ValidateNested. Correct the name.`,
        'UNKNOWN_PROPERTY',
      );
      demand(OWNER, isShape(shape), `the type of ${place} must be a class, or [Class] for a list.`);
    }
    shapes.set(owner, new Map([...(shapes.get(owner) ?? []), ...Object.entries(types)]));
  }
  const inherited = (type: Class | null, property: string): Shape | undefined =>
    type ? (shapes.get(type)?.get(property) ?? inherited(Object.getPrototypeOf(type), property)) : undefined;
  const shapeOf = (type: Class, property: string): Shape | undefined =>
    inherited(type, property) ??
    derivationsOf(type)
      .map(({ from, has }) => (has(property) ? shapeOf(from, property) : undefined))
      .find(Boolean);
  return shapeOf;
}

export function readOptions(options: ClassValidatorRulesOptions): Settings {
  demand(OWNER, isRecord(options as unknown), 'its options must be an object with any of: groups, nested.');
  demandOptions(OWNER, options, ['groups', 'nested']);
  const groups = readGroups(options.groups);
  const everyGroup = [...new Set([Default, ...[...groups.values()].flat()])];
  return { groups, everyGroup, shapeOf: readShapes(options.nested) };
}
