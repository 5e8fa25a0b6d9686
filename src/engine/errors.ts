import { brand } from '../model/brand';
import type { Violation } from './violation';

const LISTED = 5;

function summarize(violations: readonly Violation[], truncated: boolean): string {
  const lines = violations.slice(0, LISTED).map(({ index, entity, path, message }) => {
    const place = [index === undefined ? '' : `[${index}]`, path || entity].filter(Boolean).join(' ');
    return place ? `${place}: ${message}` : message;
  });
  const rest = violations.length - lines.length;
  const more = rest > 0 ? [`and ${truncated ? 'over ' : ''}${rest} more`] : truncated ? ['and more'] : [];
  return `Validation failed: ${[...lines, ...more].join('; ')}`;
}

interface ConstraintViolationErrorOptions {
  readonly truncated?: boolean;
  readonly transactionAborted?: boolean;
  readonly driverError?: unknown;
}

/**
 * The data breaks a rule. A write that throws this error has stored nothing.
 *
 * @example
 * try {
 *   await users.save(user);
 * } catch (error) {
 *   if (!(error instanceof ConstraintViolationError)) throw error;
 *   console.log(toFieldErrors(error)); // { email: ['is already taken'] }
 * }
 */
export class ConstraintViolationError extends Error {
  readonly violations: Violation[];
  /** There were more violations than `limits.violations`. */
  readonly truncated: boolean;
  /** PostgreSQL itself refused the statement inside a transaction, which can now only be rolled back. */
  readonly transactionAborted: boolean;
  readonly #driverError: unknown;

  constructor(violations: readonly Violation[], options: ConstraintViolationErrorOptions = {}) {
    super(summarize(violations, options.truncated ?? false));
    this.violations = [...violations];
    this.truncated = options.truncated ?? false;
    this.transactionAborted = options.transactionAborted ?? false;
    this.#driverError = options.driverError;
  }

  /**
   * This is the database's error, where the violation was mapped from one. It holds values, so it is never serialised.
   */
  get driverError(): unknown {
    return this.#driverError;
  }

  static {
    this.prototype.name = 'ConstraintViolationError';
    brand(this, 'ConstraintViolationError');
  }
}

/**
 * The input is nested too deep or shares too many objects to be validated, or is too large for one SQL statement.
 *
 * @example
 * if (error instanceof ValidationLimitError) response.status(413).send(error.message);
 */
export class ValidationLimitError extends Error {
  /** This is the key of `limits` that the input exceeded, or `parameters` for the database's limit on one statement. */
  readonly limit: 'depth' | 'paths' | 'parameters';

  constructor(limit: ValidationLimitError['limit'], message: string) {
    super(message);
    this.limit = limit;
  }

  static {
    this.prototype.name = 'ValidationLimitError';
    brand(this, 'ValidationLimitError');
  }
}
