import { ConstraintViolationError, createViolation, defineConstraint } from '../../core';
import type { Constraint, Validator, Violation } from '../../core';
import type { Misfit } from './binder';

type Segments = Misfit['segments'];

// These are named after the built-in ones whose messages they share, in every language.
const wrongType = (code: string, type: string): Constraint =>
  defineConstraint({ code, defaults: { type }, nulls: true, validate: () => false })({ code: 'Type' });
const WrongShape = defineConstraint({ code: 'Valid', nulls: true, validate: () => false });

class Expected {
  @wrongType('IsNumber', 'number') number: unknown;
  @wrongType('IsBoolean', 'boolean') boolean: unknown;
  @wrongType('IsString', 'string') string: unknown;
  @WrongShape() shape: unknown;
}

function moved(violation: Violation, path: Segments): Violation {
  const { code, message, template, params, payload, entity, value, root, object } = violation;
  const copy = createViolation({ path, code, message: () => message, params, payload, entity, value, root, object });
  return Object.assign(copy, { template });
}

export interface Findings {
  readonly misfits: readonly Misfit[];
  /** This holds what the rules refused. */
  readonly error: ConstraintViolationError | undefined;
  /** This many segments stand before the parameter's own value in the paths of that error. */
  readonly offset: number;
}

/**
 * Builds one error for all that is wrong with a parameter. A misfit replaces what the rules said about the same value.
 *
 * @param prefix the parameter's name, if it has one
 */
export async function refusalOf(
  validator: Validator,
  { misfits, error, offset }: Findings,
  prefix: Segments,
  limit: number,
): Promise<ConstraintViolationError> {
  const listed = misfits.slice(0, limit);
  const wordings = new Map<string, Violation>();
  for (const expected of new Set(listed.map((misfit) => misfit.expected))) {
    const [wording] = await validator.validateValue(Expected, expected, null);
    delete wording.entity;
    wordings.set(expected, wording);
  }
  const misfitting = new Set(listed.map(({ segments }) => JSON.stringify(segments)));
  const violations = [
    ...listed.map(({ segments, expected }) => moved(wordings.get(expected) as Violation, [...prefix, ...segments])),
    ...(error?.violations ?? [])
      .filter(({ segments }) => !misfitting.has(JSON.stringify(segments.slice(offset))))
      .map((violation) => moved(violation, [...prefix, ...violation.segments.slice(offset)])),
  ];
  const truncated = error?.truncated === true || Math.max(misfits.length, violations.length) > limit;
  return new ConstraintViolationError(violations.slice(0, limit), { truncated });
}
