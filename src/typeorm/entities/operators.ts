import { InstanceChecker } from 'typeorm';
import type { FindOperator } from 'typeorm';
import type { Condition } from '../../database/key';

/** Reads TypeORM's find operators, as far as a `where` takes them. */

/** What a property's value must be. Its `operand` may be a list, if `isList` is set or no operator says otherwise. */
export interface Test {
  readonly operator: Condition['operator'];
  readonly operand: unknown;
  readonly isList?: boolean;
}

const ORDERS: Readonly<Record<string, Test['operator']>> = {
  lessThan: '<',
  lessThanOrEqual: '<=',
  moreThan: '>',
  moreThanOrEqual: '>=',
};

const OPPOSITES = { not: undefined, '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;

export const isOperator = (value: unknown): value is FindOperator<unknown> => InstanceChecker.isFindOperator(value);

/** Gives the test, or what is wrong with the operator. */
export function testOf(value: unknown): Test | string {
  if (!isOperator(value)) return { operator: undefined, operand: value };
  const { type, child } = value;
  const operand = child ?? value.value;
  if (type === 'isNull') return { operator: undefined, operand: null };
  if (type === 'not') {
    const inner = testOf(operand);
    if (typeof inner === 'string') return inner;
    return { ...inner, operator: inner.operator ? OPPOSITES[inner.operator] : 'not' };
  }
  if (type === 'in') {
    if (!Array.isArray(operand)) return 'In() with no array. Give it one: In([1, 2])';
    if (operand.includes(null))
      return 'null in In(), which SQL never matches. Give a plain array, where null is a value';
    return { operator: undefined, operand, isList: true };
  }
  if (!Object.hasOwn(ORDERS, type))
    return `the operator "${type}". Use Not, In, IsNull, LessThan, MoreThan or their OrEqual forms`;
  return operand === null
    ? 'a comparison with null, which SQL never matches. Use IsNull()'
    : { operator: ORDERS[type], operand, isList: false };
}
