import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import type { InstallOptions, ValidationContext } from '../../index';

export interface ValidationModuleOptions extends InstallOptions {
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
  /** A refusal gets this status. The default is 422. */
  readonly status?: number;
}

export interface ValidationModuleAsyncOptions {
  readonly imports?: ModuleMetadata['imports'];
  readonly inject?: FactoryProvider['inject'];
  readonly useFactory: (...services: never[]) => ValidationModuleOptions | PromiseLike<ValidationModuleOptions>;
}
