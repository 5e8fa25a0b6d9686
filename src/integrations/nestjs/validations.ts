import type { Validation as InstalledValidation } from '../../index';

// Nest injects by class, and the main entry's `Validation` is only a type. These two declarations make it both.
/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-empty-object-type */
export interface Validation extends InstalledValidation {}

/**
 * Injects the validator of the default data source, which is what `installValidation` returns.
 *
 * @example
 * class Imports {
 *   constructor(private readonly validation: Validation) {}
 *   preview(row: Member) {
 *     return this.validation.validate(row);
 *   }
 * }
 */
export abstract class Validation {}
/* eslint-enable */

/**
 * Injects the validators of all data sources.
 *
 * @example
 * class Archive {
 *   constructor(private readonly validations: Validations) {}
 *   check() {
 *     return this.validations.get('archive').check();
 *   }
 * }
 */
export abstract class Validations {
  /**
   * Finds a validation by the name that `TypeOrmModule` knows. Without a name, it returns the default data source's, or
   * else the only one's.
   */
  abstract get(dataSource?: string): Validation;
}
