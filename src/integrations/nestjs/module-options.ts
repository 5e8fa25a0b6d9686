import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import type { InstallOptions, ValidationContext } from '../../index';
import type { ConstraintViolationFilterOptions } from './filter-options';

/**
 * The options of `ValidationModule`: those of `installValidation`, those of the filter, and these.
 *
 * @example
 * const options: ValidationModuleOptions = { context: (request: Request) => ({ user: request.user }), status: 400 };
 * ValidationModule.forRoot(options);
 */
export interface ValidationModuleOptions extends InstallOptions, ConstraintViolationFilterOptions {
  /**
   * These are names that `TypeOrmModule` knows, or data sources of your own. The default is every one of
   * `TypeOrmModule`.
   */
  readonly dataSources?: readonly (string | DataSource)[];
  /**
   * This returns what the request adds to `ctx.context`, beside `params`. It runs after the guards. Annotate the
   * parameter.
   */
  readonly context?: (request: never) => ValidationContext | undefined | PromiseLike<ValidationContext | undefined>;
}

/**
 * The options of `ValidationModule.forRootAsync`, for settings that come from a provider.
 *
 * @example
 * ValidationModule.forRootAsync({
 *   inject: [ConfigService],
 *   useFactory: (config: ConfigService) => ({ locale: config.get('LOCALE') }),
 * });
 */
export interface ValidationModuleAsyncOptions {
  readonly imports?: ModuleMetadata['imports'];
  readonly inject?: FactoryProvider['inject'];
  readonly useFactory: (...services: never[]) => ValidationModuleOptions | PromiseLike<ValidationModuleOptions>;
}
