import { copyMembers, derive, derivationsOf } from './derived';
import { declarationsOf, registry } from './registry';
import { remember } from './remember';
import { shared } from './shared';
import { withParts } from './spec';
import type { AnyConstraint, Spec } from './spec';
import { lineageOf } from './target';
import type { Class } from './target';

/**
 * NestJS learns what a class declares from class-validator's storage alone. Its `ValidationPipe` drops a property that
 * is not listed there, and its `PartialType`, `PickType` and the like copy only what is. So those two readers, and no
 * other, are shown a marker for each property of ours. A marker that comes back names a derived class.
 *
 * A DTO may be derived before any other entry point is loaded, which is why this is not among the integrations.
 */

/** class-validator keeps its storage in this global, from its first use on. */
const STORAGE = 'classValidatorMetadataStorage';

const MARKER = 'typeorm-constraints';

interface Entry {
  readonly type: string;
  readonly target: Class;
  readonly propertyName: string;
}

interface Marker extends Entry {
  readonly from: Class;
  /** These are all the properties among which the helper chose. */
  readonly offered: ReadonlySet<string>;
}

interface Storage {
  getTargetValidationMetadatas(type: Class, schema: unknown, ...rest: unknown[]): Entry[];
  groupByPropertyName(entries: Entry[]): Record<string, Entry[]>;
  addValidationMetadata(entry: Entry): void;
}

type SpecsOf = (place: string, constraints: readonly AnyConstraint[]) => Spec[];

/** Returns what `own` gives for the class and its superclasses, and what they took from other classes. */
function namesIn(type: Class, own: (owner: Class) => Iterable<string>): string[] {
  return [
    ...(lineageOf(type) as Class[]).flatMap((owner) => [...own(owner)]),
    ...derivationsOf(type).flatMap(({ from, has }) => namesIn(from, own).filter(has)),
  ];
}

const decoratedIn = (owner: Class): Iterable<string> => declarationsOf(owner)?.properties.keys() ?? [];

function readIn(owner: Class, specsOf: SpecsOf): string[] {
  const { properties, constraints = [] } = declarationsOf(owner) ?? {};
  return specsOf(owner.name, [...constraints, ...[...(properties?.values() ?? [])].flat()])
    .flatMap(withParts)
    .filter(({ judge }) => judge.type !== 'lookup')
    .flatMap(({ reads = [], options }) => [...(reads === 'all' ? [] : reads), ...(options.uses ?? [])]);
}

function markersFor(type: Class, names: readonly string[]): Marker[] {
  const offered = new Set(names);
  return [...offered].map((propertyName) => ({ type: MARKER, target: type, propertyName, from: type, offered }));
}

function hook(storage: Storage, specsOf: SpecsOf): void {
  const { getTargetValidationMetadatas: list, groupByPropertyName: group, addValidationMetadata: add } = storage;
  const copied = new WeakMap<object, Set<string>>();
  let listed: { readonly entries: Entry[]; readonly type: Class } | undefined;
  let known = { revision: -1, markers: new WeakMap<Class, Marker[]>() };

  storage.getTargetValidationMetadatas = function (type, schema, ...rest) {
    const found = list.call(this, type, schema, ...rest);
    if (typeof type !== 'function' || !type.prototype) return found;
    listed = { entries: found, type };
    // Only Nest's helpers pass null. They are offered more, since a rule may read a property that has no decorator.
    if (schema !== null) return found;
    const ours = namesIn(type, (owner) => [...decoratedIn(owner), ...readIn(owner, specsOf)]);
    return [...found, ...markersFor(type, [...ours, ...found.map(({ propertyName }) => propertyName)])];
  };

  // class-validator groups a list as soon as it has it, and its whitelist reads the groups. The list itself stays as it
  // is, so `forbidUnknownValues` still refuses a class that has only our decorators.
  storage.groupByPropertyName = function (entries) {
    if (listed?.entries !== entries) return group.call(this, entries);
    const { type } = listed;
    if (known.revision !== registry.revision) known = { revision: registry.revision, markers: new WeakMap() };
    const markers = remember(known.markers, type, () => markersFor(type, namesIn(type, decoratedIn)));
    return group.call(this, markers.length === 0 ? entries : [...entries, ...markers]);
  };

  storage.addValidationMetadata = function (entry) {
    if (entry.type !== MARKER) return add.call(this, entry);
    const { target, propertyName, from, offered } = entry as Marker;
    const names = remember(copied, offered, () => {
      const taken = new Set<string>();
      // Each of Nest's packages gives the class of its PartialType such a name.
      const optional = /^(?:Deep)?Partial/.test(target.name);
      const isWhole = optional || target.name.startsWith('Intersection');
      derive(target, { from, has: (name) => taken.has(name), knows: (name) => offered.has(name), optional, isWhole });
      return taken;
    });
    names.add(propertyName);
    if (namesIn(from, decoratedIn).includes(propertyName)) copyMembers(from, target, (name) => name === propertyName);
  };
}

/** Hooks class-validator's storage once, now or when it is made. class-validator itself is never loaded. */
export function hookClassValidator(specsOf: SpecsOf): void {
  shared('class-validator hook', () => {
    const adopt = (storage: Storage | undefined): void => {
      Object.defineProperty(globalThis, STORAGE, {
        value: storage,
        writable: true,
        enumerable: true,
        configurable: true,
      });
      if (storage) hook(storage, specsOf);
    };
    const storage = (globalThis as { [STORAGE]?: Storage })[STORAGE];
    if (storage) hook(storage, specsOf);
    else Reflect.defineProperty(globalThis, STORAGE, { get: () => undefined, set: adopt, configurable: true });
    return true;
  });
}
