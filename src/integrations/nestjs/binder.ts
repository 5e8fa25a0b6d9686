import { ValidationLimitError } from '../../core';
import type { Fields, Segment } from '../../core';
import { classOf, whyNoDate } from '../../internal';
import { isCollection, isRecord } from '../values';
import type { Class } from '../values';
import type { Declarations, Property } from './declarations';
import { emptyFieldAs, isScalar, readScalar } from './forms';
import type { Encoding } from './forms';
import { SCALARS, isDataClass, shapeForText } from './shape';
import type { ScalarName, Shape } from './shape';
import { transformed } from './transformer';

/** A misfit is a value that is not of its declared type, or that is not declared at all. */
export interface Misfit {
  readonly segments: readonly Segment[];
  /** This is the key of its message. */
  readonly problem: string;
}

const PROBLEMS = { number: 'IsNumber', boolean: 'IsBoolean', string: 'IsString' };

function problemOf(value: unknown, scalar: ScalarName | undefined, encoding: Encoding): string {
  if (scalar === undefined) return 'Valid';
  if (scalar === 'date') return whyNoDate(value) as string;
  const isUnreadable = scalar === 'number' && typeof value === 'string' && encoding !== 'json';
  return isUnreadable ? 'Unreadable.number' : PROBLEMS[scalar];
}

/** Binding recurses, and so does `JSON.stringify` when the value is stored, whatever `limits.depth` allows. */
const DEEPEST = 1000;

const isNested = (value: unknown): value is object => Array.isArray(value) || isRecord(value);

export const holdsRecord = (value: unknown): boolean =>
  Array.isArray(value) ? value.some(holdsRecord) : isRecord(value);

/** The validator only counts what it cascades into, but a free-form value can be too deep to store as well. */
export function checkDepth(value: unknown, limit: number): void {
  const most = Math.min(limit, DEEPEST);
  let level = [value].filter(isNested);
  for (let depth = 0; level.length > 0; depth++) {
    if (depth > most) throw new ValidationLimitError('depth', `The input is nested more than ${most} levels deep.`);
    level = [...new Set(level.flatMap((item) => (Object.values(item) as unknown[]).filter(isNested)))];
  }
}

export interface BinderOptions {
  readonly encoding: Encoding;
  readonly partial: boolean;
  readonly unknown: 'strip' | 'refuse';
  /** Nest's own pipe runs on this input too. */
  readonly hasNestsPipe: boolean;
}

/**
 * A binder builds the declared instances from one input. A misfit stays in its place, so that other rules find it
 * present.
 */
export class Binder {
  readonly misfits: Misfit[] = [];
  private readonly path: Segment[] = [];

  constructor(
    private readonly declarations: Declarations,
    private readonly options: BinderOptions,
  ) {}

  /**
   * Binds a property or a parameter. It returns `undefined` for an empty field that counts as left out.
   *
   * @param initial the default value
   */
  bindField(value: unknown, { shape, rules }: Pick<Property, 'shape' | 'rules'>, initial?: unknown): unknown {
    if (this.options.encoding !== 'text') return this.bind(value, shape);
    const implied = shapeForText(shape, rules, initial);
    return this.bind(value === '' && !shape.isLenient ? emptyFieldAs(implied, rules) : value, implied);
  }

  misfit(value: unknown, { element, lists, isLenient }: Shape = {}): unknown {
    if (isLenient) return value;
    const scalar = lists ? undefined : SCALARS.get(element);
    this.misfits.push({ segments: [...this.path], problem: problemOf(value, scalar, this.options.encoding) });
    // Plain data in the place of an instance has no class, which the validator would take for the programmer's fault.
    return !scalar && isNested(value) ? false : value;
  }

  private bind(value: unknown, shape: Shape): unknown {
    if (value == null) return value;
    const { element, lists, byInstance } = shape;
    const { encoding } = this.options;
    const isBuilt = byInstance || isDataClass(element);
    if (Array.isArray(value) && lists !== 0) {
      if (!lists && !isBuilt) return value;
      return value.map((item, index) => this.bindItem(index, item, { ...shape, lists: lists && lists - 1 }));
    }
    if (byInstance && !lists && isCollection(value) && !Array.isArray(value)) return this.bindCollection(value, shape);
    // A query cannot tell a list of one from a single value.
    if (lists) return encoding === 'text' ? this.bind([value], shape) : this.misfit(value, shape);
    const scalar = SCALARS.get(element);
    if (scalar) {
      const read = readScalar(value, scalar, encoding);
      return isScalar(read, scalar) ? read : this.misfit(value, shape);
    }
    if (!isBuilt) return value;
    // A relation may be given by its id, which the validator knows.
    if (!isRecord(value)) return lists === undefined ? value : this.misfit(value, shape);
    const type = (byInstance ? classOf(value) : undefined) ?? element;
    return type ? this.build(type, value) : value;
  }

  private bindCollection(items: Set<unknown> | Map<unknown, unknown>, shape: Shape): unknown {
    if (!('get' in items)) return new Set([...items].map((item, index) => this.bindItem(index, item, shape)));
    return new Map([...items].map(([key, item]) => [key, this.bindItem(String(key), item, shape)]));
  }

  private bindItem(segment: Segment, value: unknown, shape: Shape): unknown {
    this.path.push(segment);
    // No list of a declared type has holes, and no rule would find one: null passes them.
    const isHole = value == null && shape.element !== undefined && shape.element !== Object;
    const bound = isHole ? this.misfit(value, shape) : this.bind(value, shape);
    this.path.pop();
    return bound;
  }

  private build(type: Class, sent: Fields): object {
    const { partial, unknown, hasNestsPipe } = this.options;
    const { properties: declared, transforms } = this.declarations.of(type);
    const properties = hasNestsPipe ? declared : declared.filter(({ isForNest }) => !isForNest);
    // A constructor that takes arguments cannot be called, so its class gives no defaults.
    const instance = (
      type.length === 0 ? Reflect.construct(type, []) : Object.create(type.prototype as object)
    ) as Fields;
    const defaults = new Map(Object.entries(instance));
    for (const [name, value] of defaults) {
      if (value === undefined || (partial && typeof value !== 'function')) delete instance[name];
    }
    // An instance has been through class-transformer: as a part of its parent, or in Nest's own pipe.
    const isPlain = classOf(sent) === undefined;
    const converted = isPlain && transforms ? transformed(type, sent) : sent;
    for (const property of properties) {
      const { name, transform, hasSetter } = property;
      const data = transform ? converted : sent;
      const isSent = Object.hasOwn(sent, isPlain ? (transform?.sentAs ?? name) : name);
      if (!(isSent || (transform?.isExposed && !partial)) || data[name] === undefined) continue;
      const misfitsBefore = this.misfits.length;
      this.path.push(name);
      const value = this.bindField(data[name], property, defaults.get(name));
      this.path.pop();
      if (value === undefined) continue;
      if (!hasSetter)
        Object.defineProperty(instance, name, { value, enumerable: true, writable: true, configurable: true });
      // A setter may rely on the declared type.
      else if (this.misfits.length === misfitsBefore) instance[name] = value;
    }
    if (unknown === 'refuse') {
      const known = properties.map(({ name, transform }) => (isPlain ? (transform?.sentAs ?? name) : name));
      // An instance also holds its own default values, which no client sent.
      this.refuseOthers(sent, new Set(isPlain ? known : [...known, ...defaults.keys()]));
    }
    return instance;
  }

  private refuseOthers(sent: Fields, known: ReadonlySet<string>): void {
    for (const [name, value] of Object.entries(sent)) {
      if (value === undefined || known.has(name)) continue;
      this.misfits.push({ segments: [...this.path, name], problem: 'Unknown' });
    }
  }
}
