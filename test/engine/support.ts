import { ConstraintDefinitionError, createValidator, defineConstraint } from 'typeorm-constraints/core';
import type { AnyConstraint, Group, Violation } from 'typeorm-constraints/core';

export const validator = createValidator();

/** Each violation as `path code`, in the order found. */
export const brief = (violations: readonly Violation[]): string[] =>
  violations.map(({ path, code }) => `${path} ${code}`.trim());

export const found = (object: object, options?: object): string[] => brief(validator.validateSync(object, options));

/** A constraint that never passes. */
export const Fails = (code: string, ...groups: Group[]) =>
  defineConstraint({ code, nulls: true, validate: () => false })({ groups });

/** An instance of a new class `Box`, whose `value` has these constraints. */
export function box(value: unknown, ...constraints: AnyConstraint[]): { value: any } {
  class Box {
    value = value;
  }
  for (const constraint of constraints.toReversed()) (constraint as any)(Box.prototype, 'value');
  return new Box();
}

/** The definition error that `work` must throw, as `CODE message`. */
export function mistakeOf(work: () => unknown): string {
  try {
    work();
  } catch (error) {
    if (error instanceof ConstraintDefinitionError) return `${error.code} ${error.message}`;
    throw error;
  }
  throw new Error('Nothing was thrown.');
}
