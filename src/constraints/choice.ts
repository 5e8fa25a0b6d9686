import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { exactly, roughly } from '../model/json-form';
import { isObject } from '../model/objects';
import type { ConstraintOptions } from '../model/spec';
import { builtIn, isListOf } from './built-in';
import { toDecimal } from './decimal';

type Choice = string | number | bigint | boolean | null;

/** This widens `'a' | 'b'` to `string`, because the property may well be wider than the choices. */
type Widened<V> = V extends string ? string : V extends number ? number : V extends bigint ? bigint : boolean;

function isChoice(value: unknown): boolean {
  return value === null || Number.isFinite(value) || ['string', 'bigint', 'boolean'].includes(typeof value);
}

const toParam = (choice: unknown): unknown => (typeof choice === 'bigint' ? String(choice) : choice);

function choicesOf(source: unknown): unknown[] {
  if (!isObject(source)) return [];
  if (Symbol.iterator in source) return [...(source as Iterable<unknown>)];
  // A numeric enum also maps each number back to its name.
  const isReverse = (key: string, name: unknown): boolean =>
    typeof name === 'string' && typeof source[name] === 'number' && String(source[name]) === key;
  return Object.entries(source).flatMap(([key, value]) => (isReverse(key, value) ? [] : [value]));
}

/** A list of the choices would puzzle someone who sent one of them in another type, such as `'1'` for `1`. */
const WRONG_TYPE: Readonly<Record<string, string | undefined>> = {
  string: 'IsString',
  number: 'IsNumber.text',
  boolean: 'IsBoolean',
};

/**
 * The value is one of a list, or one of the values of an enum. Nothing is converted: `'1'` is not `1`.
 *
 * @example
 * \@Column() \@OneOf(['open', 'closed']) status!: string;
 * \@Column('text') \@OneOf(Role) role!: Role;
 */
export function OneOf<V extends Choice, O extends object = Fields>(
  valuesOrEnum: readonly V[] | ReadonlySet<V> | Readonly<Record<string, V>>,
  options: ConstraintOptions<O> = {},
): Constraint<Widened<NonNullable<V>>> {
  checkCall('OneOf', valuesOrEnum, arguments.length, 2);
  const choices = new Set(choicesOf(valuesOrEnum));
  const problem = `it needs an enum, or a list of at least one string, number or boolean: OneOf(['open', 'closed']).`;
  demand('OneOf', isListOf([...choices], isChoice), problem);
  const values = [...choices].map(toParam);
  const inJson = [...choices].filter((choice) => choice !== null && typeof choice !== 'bigint');
  const json = exactly(inJson.length > 0 && { enum: inJson });
  const unreadable = (value: unknown): string | undefined => {
    const twin = isChoice(value) ? [...choices].find((choice) => String(choice) === String(value)) : undefined;
    return typeof twin === typeof value || typeof value === 'bigint' ? undefined : WRONG_TYPE[typeof twin];
  };
  return builtIn(OneOf, 'OneOf', options, (value) => choices.has(value), { params: { values }, json, unreadable });
}

/** A column of numbers also reads `' 16'`, `'1_6'` and `'0x10'`. */
function toPlainSpelling(text: string): string {
  const plain = text.trim().replaceAll('_', '');
  const [, sign, whole] = /^([+-]?)(0(?:x[\da-f]{1,64}|o[0-7]{1,96}|b[01]{1,256}))$/i.exec(plain) ?? [];
  return whole === undefined ? plain : sign + BigInt(whole);
}

/** Equal numbers have one key, however they are written. */
function numberKeyOf(value: unknown): string | undefined {
  const decimal = toDecimal(typeof value === 'string' ? toPlainSpelling(value) : value);
  return decimal && `${decimal.sign} ${decimal.digits} ${decimal.point}`;
}

const keysOf = (values: readonly unknown[]): Set<unknown> => new Set(values.flatMap((one) => numberKeyOf(one) ?? []));

/**
 * The value is none of a list, and none of the values of an enum. A number is refused in every form, so `NoneOf([0])`
 * refuses the `'0.00'` of a `numeric` column too. Two strings are compared as text.
 *
 * @example
 * \@Column() \@NoneOf(['admin', 'root']) handle!: string;
 */
export function NoneOf<V extends NonNullable<Choice>, O extends object = Fields>(
  valuesOrEnum: readonly V[] | ReadonlySet<V> | Readonly<Record<string, V>>,
  options: ConstraintOptions<O> = {},
): Constraint<V extends number | bigint ? number | bigint | string : Widened<V>> {
  checkCall('NoneOf', valuesOrEnum, arguments.length, 2);
  const banned = new Set(choicesOf(valuesOrEnum));
  const list = [...banned];
  const problem = `it needs an enum, or a list of at least one string, number or boolean: NoneOf(['admin', 'root']).`;
  demand('NoneOf', isListOf(list, isChoice), problem);
  demand('NoneOf', !banned.has(null), 'it never sees null. Take that out of the list, and add NotNull().');
  const [numbers, numbersAndTexts] = [keysOf(list.filter((one) => typeof one !== 'string')), keysOf(list)];
  const test = (value: unknown): boolean => {
    if (!isChoice(value) || banned.has(value)) return false;
    const keys = typeof value === 'string' ? numbers : numbersAndTexts;
    return keys.size === 0 || !keys.has(numberKeyOf(value));
  };
  const values = list.map(toParam);
  const schema = { type: ['string', 'number', 'boolean'], not: { enum: [...new Set(values)] } };
  return builtIn(NoneOf, 'NoneOf', options, test, {
    params: { values },
    json: numbersAndTexts.size === 0 ? exactly(schema) : roughly(schema),
    variant: (value) => (isChoice(value) ? undefined : 'type'),
  });
}
