import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { exactly } from '../model/json-form';
import { isObject } from '../model/objects';
import type { ConstraintOptions } from '../model/spec';
import { builtIn, isListOf } from './built-in';

type Choice = string | number | bigint | boolean | null;

/** This widens `'a' | 'b'` to `string`, because the property may well be wider than the choices. */
type Widened<V> = V extends string ? string : V extends number ? number : V extends bigint ? bigint : boolean;

function isChoice(value: unknown): boolean {
  return value === null || Number.isFinite(value) || ['string', 'bigint', 'boolean'].includes(typeof value);
}

function choicesOf(source: unknown): unknown[] {
  if (!isObject(source)) return [];
  if (Symbol.iterator in source) return [...(source as Iterable<unknown>)];
  // A numeric enum also maps each number back to its name.
  const isReverse = (key: string, name: unknown): boolean =>
    typeof name === 'string' && typeof source[name] === 'number' && String(source[name]) === key;
  return Object.entries(source).flatMap(([key, value]) => (isReverse(key, value) ? [] : [value]));
}

/** The value is one of a list, or one of the values of an enum. Nothing is converted: `'1'` is not `1`. */
export function OneOf<V extends Choice, O extends object = Fields>(
  valuesOrEnum: readonly V[] | ReadonlySet<V> | Readonly<Record<string, V>>,
  options: ConstraintOptions<O> = {},
): Constraint<Widened<NonNullable<V>>> {
  checkCall('OneOf', valuesOrEnum, arguments.length, 2);
  const choices = new Set(choicesOf(valuesOrEnum));
  const problem = `it needs an enum, or a list of at least one string, number or boolean: OneOf(['open', 'closed']).`;
  demand('OneOf', isListOf([...choices], isChoice), problem);
  const values = [...choices].map((choice) => (typeof choice === 'bigint' ? String(choice) : choice));
  const inJson = [...choices].filter((choice) => choice !== null && typeof choice !== 'bigint');
  const json = exactly(inJson.length > 0 && { enum: inJson });
  return builtIn(OneOf, 'OneOf', options, (value) => choices.has(value), { params: { values }, json });
}
