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
 * other, are shown markers for our properties. A marker that comes back names a derived class.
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
  /** This renames the marker that the helper holds, once it has been copied. */
  readonly spend: () => void;
}

interface Storage {
  getTargetValidationMetadatas(type: Class, schema: unknown, ...rest: unknown[]): Entry[];
  groupByPropertyName(entries: Entry[]): Record<string, Entry[]>;
  addValidationMetadata(entry: Entry): void;
}

type SpecsOf = (place: string, constraints: readonly AnyConstraint[]) => Spec[];

/** Returns what `own` gives for the class and its superclasses, and what they took from other classes. */
function namesIn(type: Class, own: (owner: Class, type: Class) => Iterable<string>): string[] {
  return [
    ...(lineageOf(type) as Class[]).flatMap((owner) => [...own(owner, type)]),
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

/** TypeORM keeps what its decorators say in a global too, so it need not be loaded here. */
function storedIn(owner: Class): string[] {
  type Stored = Record<'columns' | 'relations' | 'embeddeds', Entry[]>;
  const stored = (globalThis as { typeormMetadataArgsStorage?: Stored }).typeormMetadataArgsStorage;
  return (stored ? [stored.columns, stored.relations, stored.embeddeds] : [])
    .flatMap((entries) => entries.filter(({ target }) => target === owner))
    .map(({ propertyName }) => propertyName);
}

const notedEntities = shared('noted entities', () => new WeakSet<Class>());

const isEntity = (type: Class): boolean => notedEntities.has(type) || storedIn(type).length > 0;

/** Records that a data source stores the class. No decorator says so where an `EntitySchema` maps it. */
export function noteEntity(type: Class): void {
  if (isEntity(type)) return;
  notedEntities.add(type);
  registry.revision++;
}

/** Returns whether the owner's properties are an entity's in this class. A subclass may give them their columns. */
function isStoredIn(owner: Class, type: Class): boolean {
  const lineage = lineageOf(type) as Class[];
  return lineage.slice(lineage.indexOf(owner)).some(isEntity);
}

function hasClassRule(type: Class): boolean {
  return (
    lineageOf(type).some((owner) => declarationsOf(owner)?.constraints.length) ||
    derivationsOf(type).some(({ from }) => hasClassRule(from))
  );
}

/**
 * Splits the properties that have only our decorators into those that the whitelist keeps and those that it drops.
 * Where an entity has class-validator's decorators, they say what a client may send, and ours only what may be stored.
 *
 * @param theirs class-validator's decorators on the class, of every group
 */
function whitelistOf(type: Class, theirs: readonly Entry[]): { kept: string[]; withheld: string[] } {
  const keptIn = (owner: Class, heir: Class): Iterable<string> =>
    theirs.length > 0 && isStoredIn(owner, heir) ? (declarationsOf(owner)?.inputs ?? []) : decoratedIn(owner);
  const ours = [...new Set(namesIn(type, decoratedIn))].filter((name) =>
    theirs.every((it) => it.propertyName !== name),
  );
  const kept = new Set(namesIn(type, keptIn));
  return { kept: ours.filter((name) => kept.has(name)), withheld: ours.filter((name) => !kept.has(name)) };
}

/** Returns the properties of an entity that have our decorators, and that the whitelist drops all the same. */
export function withheldIn(type: Class, theirs: readonly Entry[]): string[] {
  return whitelistOf(type, theirs).withheld;
}

/**
 * `PartialType` reads a marker's name again after it has copied it, and puts `IsOptional` there. That would let a client
 * set a property that was only offered, so by then the marker has a name that `addValidationMetadata` ignores.
 */
function markersFor(type: Class, names: readonly string[]): Marker[] {
  const offered = new Set(names);
  return [...offered].map((propertyName) => {
    const spend = (): void => void (marker.propertyName = MARKER);
    const marker = { type: MARKER, target: type, propertyName, from: type, offered, spend };
    return marker;
  });
}

/** A class rule stands on no property, so its marker must come back whichever ones the helper's filter chooses. */
function withClassMarker(entries: Entry[], marker: Marker): Entry[] {
  const filter = (chooses: (entry: Entry) => boolean): Entry[] => [...entries.filter(chooses), marker];
  return Object.defineProperty([...entries], 'filter', { value: filter });
}

function hook(storage: Storage, specsOf: SpecsOf): void {
  const { getTargetValidationMetadatas: list, groupByPropertyName: group, addValidationMetadata: add } = storage;
  const copied = new WeakMap<object, Set<string>>();
  let listed: { readonly entries: Entry[]; readonly type: Class } | undefined;
  let known = { revision: -1, kept: new WeakMap<Class, string[]>() };

  storage.getTargetValidationMetadatas = function (type, schema, ...rest) {
    const found = list.call(this, type, schema, ...rest);
    if (typeof type !== 'function' || !type.prototype) return found;
    listed = { entries: found, type };
    // Only Nest's helpers pass null. They are offered more: a rule may read a property that has no decorator, and the
    // start says which columns a DTO drops.
    if (schema !== null) return found;
    const ours = namesIn(type, (owner) => [...decoratedIn(owner), ...readIn(owner, specsOf), ...storedIn(owner)]);
    const [forClass, ...markers] = markersFor(type, [
      MARKER,
      ...ours,
      ...found.map(({ propertyName }) => propertyName),
    ]);
    const entries = [...found, ...markers];
    return hasClassRule(type) ? withClassMarker(entries, forClass) : entries;
  };

  // class-validator groups a list as soon as it has it, and its whitelist reads the groups. The list itself stays as it
  // is, so `forbidUnknownValues` still refuses a class that has only our decorators.
  storage.groupByPropertyName = function (entries) {
    const groups = group.call(this, entries);
    if (listed?.entries !== entries) return groups;
    const { type } = listed;
    if (known.revision !== registry.revision) known = { revision: registry.revision, kept: new WeakMap() };
    const kept = remember(known.kept, type, () => whitelistOf(type, list.call(this, type, '', false, false)).kept);
    // class-validator reads the value of each group that it can enumerate, which would run a getter.
    for (const name of kept) Object.defineProperty(groups, name, { value: groups[name] ?? [{ type: MARKER }] });
    return groups;
  };

  storage.addValidationMetadata = function (entry) {
    if (entry.type !== MARKER) return entry.propertyName === MARKER ? undefined : add.call(this, entry);
    const { target, propertyName, from, offered, spend } = entry as Marker;
    spend();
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
