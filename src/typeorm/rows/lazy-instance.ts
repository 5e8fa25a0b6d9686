import type { Fields } from '../../model/context';
import { define } from '../../model/objects';
import { remember } from '../../model/remember';
import type { Container } from '../entities/entity-rules';
import { hasHiddenState } from '../entities/private-state';

/**
 * An entity's constructor is the user's code, which TypeORM does not run for a plain object. So the object that rules
 * read is made without it, and a real instance is built only if a rule reads what the constructor or a setter gives.
 */

interface Knowledge {
  /** Its getters and methods need the work of its setters, or its `#private` fields. */
  readonly isStateful: boolean;
  /** The properties that a new instance is known to lack. */
  readonly unset: Set<string>;
}

const knowledge = new WeakMap<Container, Knowledge>();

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

  get(data: Fields, key: string | symbol, receiver: unknown): unknown {
    const { container } = this;
    const isPlain = typeof key === 'symbol' || key === 'constructor';
    if (isPlain || (container.storedKeys.has(key) && Object.hasOwn(data, key))) return Reflect.get(data, key, receiver);
    const { isStateful, unset } = remember(knowledge, container, () => ({
      isStateful: hasHiddenState(container.type.model),
      unset: new Set(['then', 'toJSON']),
    }));
    const isAnswered = isStateful ? Object.getOwnPropertyDescriptor(data, key)?.get : key in data;
    if (isAnswered || (unset.has(key) && !(key in data))) return Reflect.get(data, key, receiver);
    const instance = (this.instance ??= fill(this.create(), data, container));
    if (!isStateful && instance[key] === undefined) unset.add(key);
    const value = instance[key];
    return typeof value === 'function' && container.type.model.members.has(key) ? value.bind(instance) : value;
  }
}

/**
 * @param data has the class's prototype, and all that is known of the row as its own properties
 * @param create runs the constructor
 */
export const lazyInstance = (container: Container, data: Fields, create: () => Fields): Fields =>
  new Proxy(data, new Construction(container, create));
