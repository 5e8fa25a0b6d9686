import { isCollection } from '../model/collection';
import type { Collection } from '../model/collection';
import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { exactly, roughly } from '../model/json-form';
import { isObject } from '../model/objects';
import { withoutUndefined } from '../model/options';
import type { ConstraintOptions } from '../model/spec';
import { ValueSet } from '../model/value-set';
import { builtIn, forText, isCount } from './built-in';
import { countOf, isBytes, timeOf } from './values';
import type { Sized } from './values';

interface SizeOptions<O = Fields> extends ConstraintOptions<O> {
  readonly min?: number;
  readonly max?: number;
}

interface UniqueElementsOptions<O = Fields> extends ConstraintOptions<O> {
  /** The rule compares this property of each element, in place of the element. */
  readonly by?: string;
}

function codePointsOf(text: string): number {
  let count = 0;
  for (let at = 0; at < text.length; count++) at += (text.codePointAt(at) as number) > 0xffff ? 2 : 1;
  return count;
}

function fitsText(text: string, min: number, max: number): boolean {
  // A code point takes one or two units, so the length alone often decides.
  const { length } = text;
  if (length <= max && length >= 2 * min - 1) return true;
  if (length < min || length > 2 * max) return false;
  const count = codePointsOf(text);
  return count >= min && count <= max;
}

function unitOf(value: unknown): string | undefined {
  if (typeof value === 'string') return 'characters';
  if (isCollection(value)) return 'items';
  return isBytes(value) ? 'bytes' : undefined;
}

/**
 * The size is within the bounds, both included: the code points of a string (as `varchar(n)` counts), the items of an
 * array, Set or Map, or the bytes of a buffer. In a column of text, only a text passes.
 *
 * @example
 * \@Column() \@Size({ min: 3, max: 30 }) handle!: string;
 */
export function Size<O extends object = Fields>(options: SizeOptions<O>): Constraint<Sized> {
  checkCall('Size', options, arguments.length);
  const { min, max } = { ...options };
  demand('Size', min !== undefined || max !== undefined, 'it needs "min", "max" or both: Size({ max: 30 }).');
  demand('Size', min === undefined || isCount(min), '"min" must be a whole number from 0.');
  demand('Size', max === undefined || isCount(max), '"max" must be a whole number from 0. For no limit, leave it out.');
  const least = min ?? 0;
  const most = max ?? Infinity;
  demand('Size', least <= most, `"min" (${min}) is above "max" (${max}). Swap them.`);

  const test = (value: unknown): boolean => {
    if (typeof value === 'string') return fitsText(value, least, most);
    const count = countOf(value);
    return count >= least && count <= most;
  };
  const bounds = min === undefined ? 'max' : max === undefined ? 'min' : min === max ? 'exact' : 'between';
  const variant = (value: unknown): string | undefined => {
    const unit = unitOf(value);
    return unit && `${bounds}.${unit}`;
  };
  const json = exactly({
    type: ['string', 'array'],
    ...(min !== undefined && { minLength: min, minItems: min }),
    ...(max !== undefined && { maxLength: max, maxItems: max }),
  });
  return builtIn(Size, 'Size', options, test, {
    params: { min, max },
    own: ['min', 'max'],
    variant,
    json,
    forText: forText(test, withoutUndefined({ minLength: min, maxLength: max })),
  });
}

/** JSON Schema compares objects by their content, and `allDiffer` by identity. */
const UNIQUE_ITEMS = roughly(
  { type: 'array', anyOf: [{ uniqueItems: true }, { contains: { type: ['object', 'array'] } }] },
  { type: 'array', uniqueItems: true },
);

function allDiffer(collection: Collection, by: string | undefined): boolean {
  const [values, times] = [new ValueSet(), new ValueSet()];
  for (const element of collection.values()) {
    const key = by !== undefined && isObject(element) ? element[by] : element;
    // Rows that have no id yet are not copies of each other.
    if (by !== undefined && key == null) continue;
    const time = timeOf(key);
    const [seen, identity] = Number.isNaN(time) ? [values, key] : [times, time];
    if (!seen.addNew(identity)) return false;
  }
  return true;
}

/**
 * No element comes twice. Dates are compared by their time, and other objects by identity, or else `by` a property.
 *
 * @example
 * \@UniqueElements({ by: 'sku' }) lines!: Line[];
 */
export function UniqueElements<O extends object = Fields>(
  options: UniqueElementsOptions<O> = {},
): Constraint<Collection> {
  checkCall('UniqueElements', options, arguments.length);
  const { by } = { ...options };
  demand('UniqueElements', by === undefined || typeof by === 'string', `"by" must name a property: { by: 'id' }.`);
  const test = (value: unknown): boolean => isCollection(value) && allDiffer(value, by);
  const json = by === undefined ? UNIQUE_ITEMS : roughly({ type: 'array' });
  return builtIn(UniqueElements, 'UniqueElements', options, test, {
    params: { by },
    own: ['by'],
    json,
    unreadable: (value) => (isCollection(value) ? undefined : 'IsArray'),
  });
}
