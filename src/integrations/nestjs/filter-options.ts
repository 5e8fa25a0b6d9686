import type { ConstraintViolationError } from '../../core';

/**
 * These options say how a refusal is answered over HTTP. `ValidationModule` takes them too.
 *
 * @example
 * new ConstraintViolationFilter({ status: 400, format: (error) => ({ errors: toFieldErrors(error) }) });
 */
export interface ConstraintViolationFilterOptions {
  /** The default is 422. */
  readonly status?: number;
  /**
   * This returns your own body, which is sent as JSON in place of RFC 9457. It may return an `HttpException`, whose
   * status and body are then used. The default is the module's.
   */
  readonly format?: (error: ConstraintViolationError) => unknown;
}
