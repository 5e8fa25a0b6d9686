import type { Constraint } from '../model/constraint';
import type { Fields } from '../model/context';
import { demand } from '../model/definition-error';
import { checkCall } from '../model/factory-call';
import { SOME_TEXT, exactly, roughly } from '../model/json-form';
import { isObject } from '../model/objects';
import type { ConstraintOptions } from '../model/spec';
import { builtIn } from './built-in';
import { readDate, whyNoDate } from './calendar';
import { DECIMAL } from './decimal';
import type { Numeric } from './decimal';
import { timeOf } from './values';

interface NumberOptions<O = Fields> extends ConstraintOptions<O> {
  /** A decimal string passes too, such as `numeric` and `bigint` columns give. The default is `false`. */
  readonly text?: boolean;
}

/**
 * The value is a string. Nothing is converted, and null passes.
 *
 * @example
 * \@NotNull() \@IsString() title!: string;
 */
export function IsString<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<string> {
  checkCall('IsString', options, arguments.length);
  const json = exactly({ type: 'string' });
  return builtIn(IsString, 'IsString', options, (value) => typeof value === 'string', { json });
}

/**
 * The value is `true` or `false`. `'true'` and `1` are not.
 *
 * @example
 * \@IsBoolean() subscribed?: boolean;
 */
export function IsBoolean<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<boolean> {
  checkCall('IsBoolean', options, arguments.length);
  const json = exactly({ type: 'boolean' });
  return builtIn(IsBoolean, 'IsBoolean', options, (value) => typeof value === 'boolean', { json });
}

/**
 * The value is an array. To validate its elements, add `Each`.
 *
 * @example
 * \@IsArray() \@Each([IsString()]) tags?: string[];
 */
export function IsArray<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<readonly unknown[]> {
  checkCall('IsArray', options, arguments.length);
  return builtIn(IsArray, 'IsArray', options, (value) => Array.isArray(value), { json: exactly({ type: 'array' }) });
}

/**
 * The value is an object, and no array. To validate its content, use `Valid` or `Conforms`.
 *
 * @example
 * \@Column('jsonb') \@IsObject() settings!: Record<string, unknown>;
 */
export function IsObject<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<object> {
  checkCall('IsObject', options, arguments.length);
  const test = (value: unknown): boolean => isObject(value) && !Array.isArray(value);
  return builtIn(IsObject, 'IsObject', options, test, { json: exactly({ type: 'object' }) });
}

/**
 * The value is a finite number or a bigint. TypeORM loads a `numeric` or `bigint` column as a string, so such a column
 * needs `text: true`.
 *
 * @example
 * \@Column('float8') \@IsNumber() weight!: number;
 * \@Column('numeric') \@IsNumber({ text: true }) price!: string;
 */
export function IsNumber<O extends object = Fields>(options: NumberOptions<O> = {}): Constraint<Numeric> {
  checkCall('IsNumber', options, arguments.length);
  const { text } = { ...options };
  demand('IsNumber', text === undefined || typeof text === 'boolean', '"text" must be true or false.');
  const isDecimal = (value: unknown): boolean => typeof value === 'string' && DECIMAL.test(value);
  const test = (value: unknown): boolean =>
    Number.isFinite(value) || typeof value === 'bigint' || (text === true && isDecimal(value));
  const number = { type: 'number' };
  return builtIn(IsNumber, 'IsNumber', options, test, {
    params: { text },
    own: ['text'],
    json: text ? roughly({ type: ['number', 'string'], pattern: DECIMAL.source }, number) : exactly(number),
    variant: (value) => (isDecimal(value) ? 'text' : undefined),
    unreadable: (value) => (text && typeof value === 'string' ? 'Unreadable.number' : undefined),
  });
}

/**
 * The value is a valid Date, or an ISO 8601 date that is on the calendar, with or without a time.
 *
 * @example
 * \@IsDate() startsAt?: Date | string; // '2030-01-31' and '2030-01-31T09:00:00Z' pass, '2030-02-30' does not
 */
export function IsDate<O extends object = Fields>(options: ConstraintOptions<O> = {}): Constraint<Date | string> {
  checkCall('IsDate', options, arguments.length);
  const test = (value: unknown): boolean =>
    typeof value === 'string' ? readDate(value) !== undefined : !Number.isNaN(timeOf(value));
  const unreadable = (value: unknown): string | undefined => (typeof value === 'string' ? whyNoDate(value) : undefined);
  return builtIn(IsDate, 'IsDate', options, test, { json: SOME_TEXT, unreadable });
}
