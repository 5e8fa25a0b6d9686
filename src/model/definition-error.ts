import { brand } from './brand';

/**
 * A programmer's mistake: a rule that is declared wrongly, or that cannot be enforced. Bad data never causes it. Its
 * message names the fix, and `docs/errors.md` lists the codes.
 *
 * @example
 * Size({ min: 5, max: 2 }); // throws a ConstraintDefinitionError with the code 'INVALID_PARAMETER'
 */
export class ConstraintDefinitionError extends Error {
  /** This is the kind of mistake, such as `UNKNOWN_PROPERTY`. */
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }

  static {
    this.prototype.name = 'ConstraintDefinitionError';
    brand(this, 'ConstraintDefinitionError');
  }
}

/** Builds the error for a factory's arguments, which are checked before the class and the property are known. */
export function invalidParameter(constraint: string, problem: string): ConstraintDefinitionError {
  return new ConstraintDefinitionError('INVALID_PARAMETER', `${constraint}: ${problem}`);
}

/** Refuses an impossible parameter. */
export function demand(code: string, holds: unknown, problem: string): asserts holds {
  if (!holds) throw invalidParameter(code, problem);
}
