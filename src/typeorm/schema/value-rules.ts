import { AssertFalse, AssertTrue } from '../../constraints/boolean';
import { NoneOf, OneOf } from '../../constraints/choice';
import { toDecimal } from '../../constraints/decimal';
import type { Decimal } from '../../constraints/decimal';
import { INVISIBLE_RANGES } from '../../constraints/invisible';
import {
  Digits,
  Integer,
  Max,
  Min,
  MultipleOf,
  Negative,
  NegativeOrZero,
  Positive,
  PositiveOrZero,
  Range,
} from '../../constraints/number';
import { NotBlank, NotEmpty, NotNull, Null } from '../../constraints/presence';
import { Size } from '../../constraints/size';
import { Pattern } from '../../constraints/text';
import { IsArray, IsBoolean, IsNumber, IsString } from '../../constraints/types';
import { allOf } from '../../database/formula';
import type { Comparison, Formula } from '../../database/formula';
import type { SchemaObjects, ValueKind } from '../../database/schema-objects';
import type { Column } from '../../database/table';
import { isMadeBy } from '../../model/spec';
import type { Spec } from '../../model/spec';
import { round } from '../rows/round';

/** What the built-in rules of one value demand of the column that holds it. */

export interface Operand {
  readonly column: Column;
  readonly kind: ValueKind;
  readonly objects: SchemaObjects;
}

/** A formula for a value that is not null. One that is not exact accepts more than its rule. */
export interface Demand {
  readonly formula: Formula;
  readonly isExact: boolean;
}

/** Gives the reason where SQL cannot say the rule of this column. */
type Translation = (spec: Spec, operand: Operand) => Demand | string;

const exactly = (formula: Formula): Demand => ({ formula, isExact: true });
export const wrongType = ({ column }: Operand): string => `SQL cannot say it of a column of type ${column.typeLabel}`;
export const isNumber = ({ kind }: Operand): boolean => kind === 'integer' || kind === 'decimal' || kind === 'float';

/** A `bigint` and a `numeric` are read back as strings. */
const isReadAsNumber = ({ kind, column }: Operand): boolean =>
  kind === 'float' || (kind === 'integer' && typeof column.range?.max === 'number');

const isText = ({ kind }: Operand): boolean => kind === 'text' || kind === 'label';

/** Gives what an entity gets for a stored text, or `undefined` where that is not plain to see. */
export function readBack(text: string, operand: Operand): unknown {
  if (isReadAsNumber(operand)) return Number(text);
  if (operand.kind === 'boolean') return /^(t|y|on|1)/i.test(text);
  if (operand.kind === 'list') return text === '{}' ? [] : undefined;
  return isText(operand) || isNumber(operand) ? text : undefined;
}

/** Every type of number has room for such a constant. */
const isModest = (number: unknown): boolean => Math.abs(toDecimal(number)?.point ?? Infinity) <= 30;
const TOO_LARGE = 'its number is too large or too small for SQL';

/** Gives a number one spelling, with no exponent, which `migration:generate --pretty` would tear apart. */
function inDigits(number: unknown): string {
  const { sign, digits, point } = toDecimal(number) as Decimal;
  if (sign === 0) return '0';
  const whole = point > 0 ? digits.slice(0, point).padEnd(point, '0') : '0';
  const fraction = point > 0 ? digits.slice(point) : '0'.repeat(-point) + digits;
  return `${sign < 0 ? '-' : ''}${whole}${fraction && `.${fraction}`}`;
}

/** A floating-point column can hold the number, and gives it back as it is. */
const isKept = ({ column: { rounding } }: Operand, number: string): boolean =>
  typeof rounding !== 'string' || round(number, rounding) === undefined;

const finite = ({ column, kind }: Operand): Formula => kind === 'integer' || { is: 'finite', column: column.name };

function between(operand: Operand, min: unknown, max: unknown, inclusive = true): Demand | string {
  if (!isNumber(operand)) return wrongType(operand);
  const bounds = Object.entries({ '>': min, '<': max }).filter(([, bound]) => bound !== undefined);
  if (!bounds.every(([, bound]) => isModest(bound))) return TOO_LARGE;
  const tests = bounds.map(([sign, bound]): Formula => {
    const comparison = (inclusive || !isKept(operand, String(bound)) ? `${sign}=` : sign) as Comparison;
    return { is: 'bound', column: operand.column.name, comparison, number: inDigits(bound) };
  });
  return {
    // PostgreSQL sorts NaN above every number.
    formula: allOf(...tests, bounds.length > 1 || finite(operand)),
    isExact: bounds.every(([, bound]) => isKept(operand, String(bound))),
  };
}

function rounded({ column: { name, rounding }, kind }: Operand, places: number): Formula {
  if (kind === 'integer' || (typeof rounding === 'object' && rounding.scale <= places)) return true;
  return { is: 'rounded', column: name, places };
}

const digits: Translation = ({ params }, operand) => {
  const { integer, fraction } = params as { integer: number; fraction: number };
  const bounds = between(operand, `-1e${integer}`, `1e${integer}`, false);
  if (typeof bounds === 'string') return bounds;
  if (operand.kind === 'float' && fraction > 0) return { formula: bounds.formula, isExact: false };
  return isModest(`1e${fraction}`) ? exactly(allOf(bounds.formula, rounded(operand, fraction))) : TOO_LARGE;
};

function sized(operand: Operand, min = 0, max = Infinity): Demand | string {
  const { column, kind } = operand;
  if (!['text', 'label', 'list', 'bytes'].includes(kind)) return wrongType(operand);
  const test = (comparison: Comparison, count: number): Formula => ({
    is: 'size',
    column: column.name,
    comparison,
    count,
  });
  const longest = kind === 'text' ? (column.maxLength ?? Infinity) : Infinity;
  return exactly(allOf(min === 0 || test('>=', min), max >= longest || test('<=', max)));
}

function matching(operand: Operand, source: string, flags: string): Demand | string {
  if (!isText(operand)) return wrongType(operand);
  const translated = operand.objects.patternFor(source, flags);
  if (!translated) return 'the database would read its pattern otherwise';
  const { pattern, isExact } = translated;
  return { formula: { is: 'matching', column: operand.column.name, pattern }, isExact };
}

/** Gives the text of each value that the column can hold. */
export function choicesFor(values: readonly unknown[], operand: Operand): string[] | undefined {
  const { column, kind } = operand;
  const texts = [...new Set(values.filter((value) => value !== null).map(String))];
  if (isNumber(operand)) {
    const numbers = texts.filter((text) => toDecimal(text));
    return numbers.every(isModest) ? [...new Set(numbers.map(inDigits))] : undefined;
  }
  // The database has other spellings for a boolean, such as 1 and 'f'.
  if (kind === 'boolean') return texts.every((text) => text === 'true' || text === 'false') ? texts : undefined;
  if (kind === 'uuid') return texts.every((text) => column.fit(text) === 'fits') ? texts : undefined;
  // A lone surrogate is stored as U+FFFD.
  const isStorable = (text: string): boolean => !text.includes('\0') && !/\p{Cs}/u.test(text);
  return isText(operand) && texts.every(isStorable) ? texts : undefined;
}

/** The rule converts nothing, so only a choice in the form in which the column is read back is the same to both. */
function isReadBackAs(value: unknown, operand: Operand): boolean {
  const { kind } = operand;
  if (value === null) return true;
  if (isReadAsNumber(operand)) return typeof value === 'number' && isKept(operand, String(value));
  if (kind === 'boolean') return typeof value === 'boolean';
  // TypeORM reads the label of a numeric enum as a number.
  return (kind === 'text' || (kind === 'label' && !toDecimal(value))) && typeof value === 'string';
}

const oneOf: Translation = ({ judge, params }, operand) => {
  const { column } = operand;
  const given = params.values as unknown[];
  const values = choicesFor(given, operand);
  if (!values) return wrongType(operand);
  const test: Formula = values.length > 0 && { is: 'among', column: column.name, values, negated: false };
  return {
    formula: column.labels?.every((label) => values.includes(label)) || test,
    // A bigint is a string among the parameters.
    isExact: given.every((value) => isReadBackAs(value, operand) && judge.type === 'test' && judge.test(value)),
  };
};

const noneOf: Translation = (spec, operand) => {
  const { column, kind } = operand;
  const { judge, params } = spec;
  const given = params.values as unknown[];
  // The rule compares two strings as texts, so another spelling of such a choice passes, and is stored as the choice.
  const isRefusedInAnyForm = (value: unknown): boolean => {
    if (kind === 'boolean') return typeof value === 'boolean';
    if (!isNumber(operand)) return typeof value === 'string';
    const isNumeric = typeof value === 'number' || (judge.type === 'test' && !judge.test(`${String(value)}e0`));
    return isNumeric && toDecimal(value) !== undefined && isKept(operand, String(value));
  };
  const values = kind === 'uuid' ? undefined : choicesFor(given.filter(isRefusedInAnyForm), operand);
  if (!values?.length) return wrongType(operand);
  return {
    formula: { is: 'among', column: column.name, values, negated: true },
    isExact:
      kind !== 'float' &&
      given.every(
        (value) =>
          isReadBackAs(value, operand) && isRefusedInAnyForm(value) && (isNumber(operand) || !toDecimal(value)),
      ),
  };
};

const multipleOf: Translation = ({ params: { step } }, operand) => {
  if (operand.kind !== 'integer' && operand.kind !== 'decimal') return wrongType(operand);
  return isModest(step) ? exactly({ is: 'multiple', column: operand.column.name, of: inDigits(step) }) : TOO_LARGE;
};

const notBlank: Translation = (_, operand) =>
  isText(operand)
    ? exactly({
        is: 'matching',
        column: operand.column.name,
        pattern: operand.objects.patternOutside(INVISIBLE_RANGES),
      })
    : wrongType(operand);

const equalTo =
  (value: boolean): Translation =>
  (_, operand) =>
    operand.kind === 'boolean'
      ? exactly({ is: 'among', column: operand.column.name, values: [String(value)], negated: false })
      : wrongType(operand);

/** The column gives back nothing else. */
const typed =
  (kind: ValueKind): Translation =>
  (_, operand) =>
    operand.kind === kind ? exactly(true) : wrongType(operand);

const isFiniteNumber: Translation = ({ params }, operand) =>
  isNumber(operand)
    ? { formula: finite(operand), isExact: params.text === true || isReadAsNumber(operand) }
    : wrongType(operand);

const VALUE_RULES: readonly (readonly [factory: object, Translation])[] = [
  [NotNull, () => exactly(true)],
  [Null, () => exactly(false)],
  [NotEmpty, (_, operand) => sized(operand, 1)],
  [NotBlank, notBlank],
  [IsString, typed('text')],
  [IsBoolean, typed('boolean')],
  [IsArray, typed('list')],
  [IsNumber, isFiniteNumber],
  [AssertTrue, equalTo(true)],
  [AssertFalse, equalTo(false)],
  [Size, ({ params }, operand) => sized(operand, params.min as number, params.max as number)],
  [Min, ({ params }, operand) => between(operand, params.min, undefined, params.inclusive as boolean)],
  [Max, ({ params }, operand) => between(operand, undefined, params.max, params.inclusive as boolean)],
  [Range, ({ params }, operand) => between(operand, params.min, params.max)],
  [Positive, (_, operand) => between(operand, 0, undefined, false)],
  [PositiveOrZero, (_, operand) => between(operand, 0, undefined)],
  [Negative, (_, operand) => between(operand, undefined, 0, false)],
  [NegativeOrZero, (_, operand) => between(operand, undefined, 0)],
  [
    Integer,
    (_, operand) => (isNumber(operand) ? exactly(allOf(rounded(operand, 0), finite(operand))) : wrongType(operand)),
  ],
  [Digits, digits],
  [MultipleOf, multipleOf],
  [OneOf, oneOf],
  [NoneOf, noneOf],
  [Pattern, ({ params }, operand) => matching(operand, params.pattern as string, params.flags as string)],
];

/** Gives `undefined` for any rule but these. */
export function demandOfValue(spec: Spec, operand: Operand): Demand | string | undefined {
  return VALUE_RULES.find(([factory]) => isMadeBy(spec, factory))?.[1](spec, operand);
}
