import { createValidator } from 'typeorm-constraints/core';
import type { AnyConstraint, Constraint, ValidatorOptions, Violation } from 'typeorm-constraints/core';

/** Validates values as the property `value` of a class that has only this constraint. */
export function checker(constraint: AnyConstraint, options: ValidatorOptions = {}): (value: unknown) => Violation[] {
  class Holder {
    // The comparisons need something to compare with.
    readonly number = 0;
    readonly date = '2000-01-01';
    readonly time = '12:00';
    constructor(readonly value: unknown) {}
  }
  (constraint as Constraint)(Holder.prototype, 'value');
  const validator = createValidator(options);
  return (value) => validator.validateSync(new Holder(value));
}

export function passes(constraint: AnyConstraint, value: unknown, options?: ValidatorOptions): boolean {
  return checker(constraint, options)(value).length === 0;
}

/** A failure lists the values that got the wrong result. */
export function expectResults(
  constraint: AnyConstraint,
  valid: readonly unknown[],
  invalid: readonly unknown[],
  options?: ValidatorOptions,
): void {
  const check = checker(constraint, options);
  expect({
    refused: valid.filter((value) => check(value).length > 0),
    accepted: invalid.filter((value) => check(value)[0]?.code !== constraint.code),
  }).toEqual({ refused: [], accepted: [] });
}

export const SEEDED = { seed: 20240229, numRuns: 300 };
