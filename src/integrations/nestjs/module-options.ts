import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import type { InstallOptions, ValidationContext } from '../../index';

export interface ValidationModuleOptions extends InstallOptions {
  /** Names that `TypeOrmModule` knows, or data sources of your own. Default: every one of `TypeOrmModule`. */
  readonly dataSources?: readonly (string | DataSource)[];
  /** What the request adds to `ctx.context`, beside `params`. It runs after the guards. Annotate the parameter. */
  readonly context?: (request: never) => ValidationContext | undefined | PromiseLike<ValidationContext | undefined>;
  /** The status of a refusal. Default 422. */
  readonly status?: number;
}

export interface ValidationModuleAsyncOptions {
  readonly imports?: ModuleMetadata['imports'];
  readonly inject?: FactoryProvider['inject'];
  readonly useFactory: (...services: never[]) => ValidationModuleOptions | PromiseLike<ValidationModuleOptions>;
}
