import type { ConstraintDescription } from '../../core';
import { readDate } from '../../internal';
import type { ScalarName, Shape } from './shape';

/** A query, a path and a form send every value as text. GraphQL has types of its own, but sends an `ID` as text. */
export type Encoding = 'json' | 'text' | 'graphql';

const NUMBER = /^-?\d+(?:\.\d+)?$/;
const BOOLEANS = new Map<unknown, boolean>([
  ...['true', 'on', '1'].map((text) => [text, true] as const),
  ...['false', 'off', '0'].map((text) => [text, false] as const),
]);

/** Past 2^53, a number would be a neighbour of the one that was sent. */
function numberOf(text: string): number | undefined {
  return NUMBER.test(text) && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER ? Number(text) + 0 : undefined;
}

/** A checkbox that is not ticked sends nothing, so a form puts a hidden `0` of the same name before it. */
function booleanOf(value: unknown): boolean | undefined {
  if (!Array.isArray(value)) return BOOLEANS.get(value);
  return (value.length === 2 && BOOLEANS.get(value[0]) === false && BOOLEANS.get(value[1])) || undefined;
}

/** Without an offset it is local time, in which TypeORM and pg write a Date: so the day that was sent is stored. */
function dateOf(text: string): Date | undefined {
  const moment = readDate(text);
  if (!moment) return undefined;
  const { shown, offset } = moment;
  return offset === undefined ? new Date(new Date(shown).toISOString().slice(0, -1)) : new Date(shown - offset);
}

/** Gives the value back if it is not exactly one of that type. */
export function readScalar(value: unknown, type: ScalarName, encoding: Encoding): unknown {
  if (type === 'boolean') return (encoding === 'text' ? booleanOf(value) : undefined) ?? value;
  if (typeof value !== 'string') return value;
  if (type === 'date') return dateOf(value) ?? value;
  return (type === 'number' && encoding !== 'json' ? numberOf(value) : undefined) ?? value;
}

export function isScalar(value: unknown, type: ScalarName): boolean {
  return type === 'date' ? typeof value === 'object' && readDate(value) !== undefined : typeof value === type;
}

function isRequiredBy({ constraint, conditional, mode, parts = [] }: ConstraintDescription): boolean {
  if (conditional) return false;
  return mode === 'all' ? parts.some(isRequiredBy) : ['NotNull', 'NotEmpty', 'NotBlank'].includes(constraint);
}

function takesEmptyText({ constraint, params, cleans }: ConstraintDescription): boolean {
  return cleans ?? (constraint === 'Size' ? !params.min : constraint === 'IsString' || constraint === 'allow');
}

/**
 * A browser sends `''` for a field that nobody filled in. That counts as left out, unless it is free text, which can be
 * cleared this way. A required field keeps a value, so that its rule refuses it in a PATCH too.
 */
export function emptyFieldAs(
  { element, lists }: Shape,
  rules: readonly ConstraintDescription[],
): '' | null | undefined {
  const isText = !lists && (element === undefined || element === String || element === Object);
  if (rules.some(isRequiredBy)) return isText ? '' : null;
  return isText && rules.every(takesEmptyText) ? '' : undefined;
}
