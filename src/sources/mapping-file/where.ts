import { isRecord } from '../../model/objects';

/** JSON has no functions, so a file writes `Not(In([1, 2]))` as `{ "$not": { "$in": [1, 2] } }`. */

/**
 * Gives what TypeORM's function of that name would, since this package's core cannot import it. `literal` is the value
 * as it was written, which is what a JSON column means by a key that is no operator.
 */
function toOperator(literal: unknown): unknown {
  const keys = isRecord(literal) ? Object.keys(literal) : [];
  if (!keys.some((key) => key.startsWith('$'))) return literal;
  const type = keys.join(', ').replace(/^\$/, '');
  const value = (literal as Record<string, unknown>)[keys[0]];
  const isOperator = { '@instanceof': Symbol.for('FindOperator'), literal };
  if (type !== 'isNull') return { ...isOperator, type, value: type === 'not' ? toOperator(value) : value };
  if (value === false) return { ...isOperator, type: 'not', value: null };
  return { ...isOperator, type: value === true ? type : `${type}: ${JSON.stringify(value)}` };
}

export function withOperators(conditions: object): object {
  return Object.fromEntries(Object.entries(conditions).map(([name, value]) => [name, toOperator(value)]));
}
