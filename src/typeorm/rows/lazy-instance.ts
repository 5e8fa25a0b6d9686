import { UNKNOWN_VALUE } from '../../engine/unknown-value';
import type { Fields } from '../../model/context';
import { define } from '../../model/objects';
import { remember } from '../../model/remember';
import type { Container } from '../entities/entity-rules';
import { hasHiddenState, maySetOthers } from '../entities/private-state';

/**
 * An entity's constructor is the user's code, which TypeORM does not run for a plain object. So the object that rules
 * read is made without it, and a real instance is built only if a rule reads what the constructor or a setter gives.
 */

interface Knowledge {
  /** Its getters and methods need the work of its setters, or state that only the constructor makes. */
  isStateful: boolean;
  /** The other properties that the constructor sets. They are known once it has run. */
  extras: string[] | undefined;
}

const knowledge = new WeakMap<Container, Knowledge>();
const DATA = Symbol('data');
/** Code asks any object for these. */
const PROBED = new Set(['then', 'toJSON']);

/** Gives what is known of an object without constructing it. */
export const dataOf = <T extends object | undefined>(object: T): T =>
  (object as { [DATA]?: T } | undefined)?.[DATA] ?? object;

function fill(instance: Fields, data: Fields, { type }: Container): Fields {
  for (const [key, property] of Object.entries(Object.getOwnPropertyDescriptors(data))) {
    const value: unknown = property.value;
    if (property.get) Object.defineProperty(instance, key, property);
    else if (!type.model.members.get(key)?.set) define(instance, key, value);
    else if (value !== undefined && instance[key] !== value) instance[key] = value;
  }
  return instance;
}

class Construction implements ProxyHandler<Fields> {
  private readonly container: Container;
  private readonly create: () => Fields;
  private instance: Fields | undefined;

  constructor(container: Container, create: () => Fields) {
    this.container = container;
    this.create = create;
  }

  private get known(): Knowledge {
    const { container } = this;
    return remember(knowledge, container, () => ({
      isStateful: hasHiddenState(container.type.model),
      extras: maySetOthers(container.type.model, container.storedKeys) ? undefined : [],
    }));
  }

  private instanceFor(data: Fields): Fields {
    if (this.instance) return this.instance;
    const fresh = this.create();
    this.known.extras ??= Object.keys(fresh).filter(
      (key) => fresh[key] !== undefined && !this.container.storedKeys.has(key),
    );
    return (this.instance = fill(fresh, data, this.container));
  }

  private read(data: Fields, key: string): unknown {
    const instance = this.instanceFor(data);
    const value = instance[key];
    return typeof value === 'function' && this.container.type.model.members.has(key) ? value.bind(instance) : value;
  }

  /** A getter or a method that fails may need a real instance, as one does that keeps its state in a WeakMap. */
  private attempt(lazily: () => unknown, really: () => unknown): unknown {
    try {
      return lazily();
    } catch (error) {
      if (error === UNKNOWN_VALUE) throw error;
      const result = really();
      this.known.isStateful = true;
      return result;
    }
  }

  get(data: Fields, key: string | symbol, receiver: unknown): unknown {
    const { storedKeys, type } = this.container;
    if (typeof key === 'symbol' || key === 'constructor') return key === DATA ? data : Reflect.get(data, key, receiver);
    if (storedKeys.has(key) && Object.hasOwn(data, key)) return data[key];
    const own = Object.getOwnPropertyDescriptor(data, key);
    if (own && (own.get || !this.known.isStateful)) return Reflect.get(data, key, receiver);
    if (PROBED.has(key) && !(key in data)) return undefined;
    if (this.known.isStateful || storedKeys.has(key)) return this.read(data, key);
    if (!(key in data)) return this.known.extras?.includes(key) === false ? undefined : this.read(data, key);
    const method: unknown = type.model.members.get(key)?.value;
    if (typeof method !== 'function')
      return this.attempt(
        () => Reflect.get(data, key, receiver),
        () => this.read(data, key),
      );
    return (...args: unknown[]) =>
      this.attempt(
        () => method.apply(receiver, args),
        () => method.apply(this.instanceFor(data), args),
      );
  }

  has(data: Fields, key: string | symbol): boolean {
    return key in data || this.ownKeys(data).includes(key);
  }

  ownKeys(data: Fields): (string | symbol)[] {
    if (this.known.extras?.length !== 0) {
      const instance = this.instanceFor(data);
      for (const key of this.known.extras ?? []) if (!Object.hasOwn(data, key)) define(data, key, instance[key]);
    }
    return Reflect.ownKeys(data);
  }
}

/**
 * @param data has the class's prototype, and all that is known of the row as its own properties
 * @param create runs the constructor
 */
export const lazyInstance = (container: Container, data: Fields, create: () => Fields): Fields =>
  new Proxy(data, new Construction(container, create));
