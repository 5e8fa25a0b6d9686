import { UNKNOWN_VALUE } from '../../engine/unknown-value';
import type { Fields } from '../../model/context';
import { define, isObject } from '../../model/objects';
import { valueOf } from '../../model/rule';
import type { Draft } from '../drafts/draft';
import { copyValue } from '../entities/copy-value';
import type { Container } from '../entities/entity-rules';
import type { Field } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import type { Call } from '../session/session';
import { dataOf, lazyInstance } from './lazy-instance';

/** Copies the caller's objects, which validation never changes. */

/** An `EntitySchema` with no class takes any object. */
export function isInstance({ type }: Container, object: object): boolean {
  const { target } = type.model;
  return typeof target !== 'function' || object instanceof target;
}

function defineGetter(object: object, key: string, get: () => unknown): void {
  Object.defineProperty(object, key, { get, enumerable: false, configurable: true });
}

function throwUnknown(): never {
  throw UNKNOWN_VALUE;
}

function assign(copy: Fields, key: string, value: unknown): void {
  if (value instanceof SqlValue) defineGetter(copy, key, throwUnknown);
  else define(copy, key, value);
}

function copyTransients(copy: Fields, container: Container, source: Fields): void {
  const { members, rules } = container.type.model;
  const borrowed = isInstance(container, source) ? container.privateMembers : undefined;
  const isData = (key: string): boolean => !members.has(key) || members.get(key)?.set !== undefined;
  const accessors = rules.flatMap(({ property }) => (property && members.has(property) ? property : []));
  for (const key of [...Object.keys(source), ...accessors]) {
    if (isData(key) && !container.storedKeys.has(key) && !borrowed?.has(key)) assign(copy, key, source[key]);
  }
  for (const key of borrowed ?? []) {
    defineGetter(copy, key, () => {
      const member = source[key];
      return typeof member === 'function' ? member.bind(source) : member;
    });
  }
}

/**
 * A new instance of the container's class, with what the source has beside its stored properties.
 *
 * @param values one for each of the container's fields
 */
export function copyOf(session: Call, container: Container, source: Fields | undefined, values: unknown[]): Fields {
  const { embedded, metadata, fields } = container;
  const { target } = container.type.model;
  const copy = (typeof target === 'function' ? Object.create(target.prototype as object) : {}) as Fields;
  if (source) copyTransients(copy, container, dataOf(source));
  fields.forEach((field, index) => assign(copy, field.key, values[index]));
  const create = (): Fields =>
    (embedded ? embedded.create() : metadata.create(session.runner, { fromDeserializer: true })) as Fields;
  return lazyInstance(container, copy, create);
}

function snapshotOf(session: Call, container: Container, source: Fields): Fields {
  const { containers } = session.installation.rulesOf(container.metadata);
  const valueNow = ({ key, path, kind }: Field): unknown => {
    const [value, embedded] = [source[key], containers.get(`${path}.`)];
    if (embedded && isObject(value)) return snapshotOf(session, embedded, value);
    return kind === 'collection' && Array.isArray(value) ? [...(value as unknown[])] : value;
  };
  const snapshot = copyOf(session, container, source, container.fields.map(valueNow));
  for (const rule of container.type.model.rules) {
    const key = rule.property as string;
    if (!rule.spec.options.beforeListeners || !container.privateMembers.has(key)) continue;
    const value = valueOf(rule, snapshot);
    defineGetter(snapshot, key, () => (rule.read ? () => value : value));
  }
  return snapshot;
}

/** Keeps a draft as it is now, for the rules that validate it before the listeners do their work. */
export function freeze(session: Call, draft: Draft): Draft {
  if (!draft.given) return draft;
  return {
    ...draft,
    given: snapshotOf(session, session.installation.rulesOf(draft.metadata).root, draft.given as Fields),
    values: new Map([...draft.values].map(([name, value]) => [name, copyValue(value, 'data')])),
  };
}
