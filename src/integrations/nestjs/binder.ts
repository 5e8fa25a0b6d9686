import { ValidationLimitError } from '../../core';
import type { Fields, Segment } from '../../core';
import { isRecord } from '../values';
import type { Class } from '../values';
import type { Declarations } from './declarations';
import { SCALARS, isDataClass, shapeForText } from './shape';
import type { Shape } from './shape';

type Segments = readonly Segment[];

/** A misfit is a value that is not of its declared type. */
export interface Misfit {
  readonly segments: Segments;
  readonly expected: 'number' | 'boolean' | 'string' | 'shape';
}

/** Binding recurses, and so does `JSON.stringify` when the value is stored, whatever `limits.depth` allows. */
const DEEPEST = 1000;
const NUMBER = /^-?\d+(?:\.\d+)?$/;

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

/** Gives the text back if it is not exactly a value of the type. Past 2^53, a number would be a neighbour of it. */
function fromText(text: string, type: Misfit['expected']): unknown {
  if (type === 'boolean') return text === 'true' || (text === 'false' ? false : text);
  return type === 'number' && NUMBER.test(text) && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER
    ? Number(text) + 0
    : text;
}

interface BinderOptions {
  /** Every value arrived as text. */
  readonly text: boolean;
  readonly partial: boolean;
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

  bind(value: unknown, { element, lists }: Shape): unknown {
    if (value == null) return value;
    const scalar = SCALARS.get(element);
    if (Array.isArray(value) && lists !== 0) {
      if (!lists && !isDataClass(element)) return value;
      return value.map((item, index) => this.bindAt(index, item, { element, lists: lists && lists - 1 }));
    }
    // A query cannot tell a list of one from a single value.
    if (lists) return this.options.text ? this.bind([value], { element, lists }) : this.misfit(value, 'shape');
    if (scalar) {
      const converted = this.options.text && typeof value === 'string' ? fromText(value, scalar) : value;
      return typeof converted === scalar ? converted : this.misfit(value, scalar);
    }
    if (!isDataClass(element)) return value;
    if (isRecord(value)) return this.build(element, value);
    // A relation may be given by its id, which the validator knows.
    return lists === undefined ? value : this.misfit(value, 'shape');
  }

  misfit(value: unknown, expected: Misfit['expected']): unknown {
    this.misfits.push({ segments: [...this.path], expected });
    // Plain data in the place of an instance has no class, which the validator would take for the programmer's fault.
    return expected === 'shape' && isNested(value) ? false : value;
  }

  private bindAt(segment: Segment, value: unknown, shape: Shape): unknown {
    this.path.push(segment);
    // No list of a declared type has holes, and no rule would find one: null passes them.
    const isHole =
      value == null && typeof segment === 'number' && shape.element !== undefined && shape.element !== Object;
    const bound = isHole ? this.misfit(value, SCALARS.get(shape.element) ?? 'shape') : this.bind(value, shape);
    this.path.pop();
    return bound;
  }

  private build(type: Class, data: Fields): object {
    const { text, partial } = this.options;
    // A constructor that takes arguments cannot be called, so its class gives no defaults.
    const instance = (
      type.length === 0 ? Reflect.construct(type, []) : Object.create(type.prototype as object)
    ) as Fields;
    const defaults = new Map(Object.entries(instance));
    for (const [name, value] of defaults) {
      if (value === undefined || (partial && typeof value !== 'function')) delete instance[name];
    }
    for (const { name, shape, rules, hasSetter } of this.declarations.of(type).properties) {
      if (!Object.hasOwn(data, name) || data[name] === undefined) continue;
      const misfitsBefore = this.misfits.length;
      const value = this.bindAt(name, data[name], text ? shapeForText(shape, rules, defaults.get(name)) : shape);
      if (!hasSetter)
        Object.defineProperty(instance, name, { value, enumerable: true, writable: true, configurable: true });
      // A setter may rely on the declared type.
      else if (this.misfits.length === misfitsBefore) instance[name] = value;
    }
    return instance;
  }
}
