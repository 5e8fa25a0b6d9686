import { ConstraintDefinitionError, invalidParameter } from '../model/definition-error';
import { checkOptions } from '../model/options';
import { registry } from '../model/registry';
import { remember } from '../model/remember';
import type { LearningSource, RuleSource } from '../model/rule-source';
import type { AnyConstraint } from '../model/spec';
import { lineageOf } from '../model/target';
import type { Class } from '../model/target';
import { knownProperties } from './known-properties';

interface ReflectMetadata {
  hasOwnMetadata(key: unknown, target: object, property?: string): boolean;
  getOwnMetadata(key: unknown, target: object, property?: string): unknown;
}

const IDENTIFIER = /[\p{ID_Start}$_][\p{ID_Continue}$]*/gu;

function reflectMetadata(): ReflectMetadata {
  if ('getOwnMetadata' in Reflect) return Reflect as unknown as ReflectMetadata;
  const message = `mapMetadata reads Reflect's metadata, which is not there. Put import 'reflect-metadata' first.`;
  throw new ConstraintDefinitionError('NO_METADATA', message);
}

/**
 * Gives rules to another library's decorator, by the key under which it calls `Reflect.defineMetadata`.
 *
 * Metadata cannot be listed, so properties are found by name: in the class's code, among its columns and constraints,
 * and in each validated object. A field that is compiled away is thus unknown until an object has it. If its absence
 * must be a violation, name it in `properties`.
 *
 * @example
 * mapMetadata('max-length', (max: number) => [Size({ max })]);
 */
export function mapMetadata<V = unknown>(
  key: unknown,
  constraintsFor: (
    value: V,
    place: {
      readonly target: Class;
      /** It is `undefined` for metadata on the class. */
      readonly property: string | undefined;
    },
  ) => readonly AnyConstraint[] | null | undefined,
  options: { readonly properties?: readonly string[] } = {},
): RuleSource {
  checkOptions('mapMetadata', options, ['properties']);
  const { properties: listed = [] } = options;
  if (key === undefined || typeof constraintsFor !== 'function' || !Array.isArray(listed)) {
    throw invalidParameter(
      'mapMetadata',
      `call it as mapMetadata(key, (value) => [NotNull()], { properties: ['a'] }).`,
    );
  }
  const reflect = reflectMetadata();
  const found = new WeakMap<Class, Set<string>>();

  /** Keeps the names that carry the metadata, and says whether one of them is new. */
  function probe(target: Class, names: readonly string[]): boolean {
    const known = remember(found, target, () => new Set());
    const before = known.size;
    for (const name of names) if (reflect.hasOwnMetadata(key, target.prototype, name)) known.add(name);
    return known.size > before;
  }

  const source: LearningSource = {
    name: 'mapMetadata',
    rulesFor(target, { columns = [] }) {
      if (typeof target === 'string') return undefined;
      probe(target, [
        ...(String(target).match(IDENTIFIER) ?? []),
        ...knownProperties(target),
        ...columns.map((column) => (column as { propertyName: string }).propertyName),
        ...listed,
      ]);
      const on = (holder: object, property?: string): readonly AnyConstraint[] =>
        constraintsFor(reflect.getOwnMetadata(key, holder, property) as V, { target, property }) ?? [];
      return {
        properties: Object.fromEntries(
          [...(found.get(target) ?? [])].map((name) => [name, on(target.prototype, name)]),
        ),
        constraints: reflect.hasOwnMetadata(key, target) ? on(target) : [],
      };
    },
    learnFrom(object, target) {
      const names = Object.keys(object);
      for (const owner of lineageOf(target)) if (typeof owner !== 'string' && probe(owner, names)) registry.revision++;
    },
  };
  return source;
}
