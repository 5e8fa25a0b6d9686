import type { Validation as InstalledValidation } from '../../index';

// Nest injects by class, and the main entry's `Validation` is only a type. These two declarations make it both.
/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging, @typescript-eslint/no-empty-object-type */
export interface Validation extends InstalledValidation {}

/** This token injects what `installValidation` gave for the default data source. */
export abstract class Validation {}
/* eslint-enable */

/** This token injects the validation of every data source. */
export abstract class Validations {
  /**
   * Finds a validation by the name that `TypeOrmModule` knows. Without a name, it returns the default data source's, or
   * else the only one's.
   */
  abstract get(dataSource?: string): Validation;
}
