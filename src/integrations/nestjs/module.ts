import { Global, Inject, Logger, Module, Optional } from '@nestjs/common';
import type { DynamicModule, FactoryProvider, Type } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModuleRef, ModulesContainer } from '@nestjs/core';
import { demand, demandOptions } from '../mistakes';
import { Application } from './application';
import { Container } from './container';
import { findDataSources, tokensOfOthers } from './data-sources';
import { ConstraintViolationFilter } from './filter';
import { ExchangeInterceptor } from './interceptor';
import type { ValidationModuleAsyncOptions, ValidationModuleOptions } from './module-options';
import { checkRoutes } from './start-up';
import { Validation, Validations } from './validations';

const OPTIONS = Symbol('ValidationModuleOptions');

/**
 * These are injected as optional, since Nest's own error for a class from another copy of itself does not name the
 * cause.
 */
const NEST = [ModuleRef, ModulesContainer, ApplicationConfig, HttpAdapterHost].map((token) => ({
  token,
  optional: true,
}));
const TWO_COPIES =
  'the application runs on another copy of @nestjs/core than this package has loaded. Remove the duplicate. ' +
  'tsx makes one when it runs an ES module: run the application as CommonJS, or compile it first.';

const configured = new WeakSet<ApplicationConfig>();

/** This is a factory, not a lifecycle hook, so that it has finished before the first `onModuleInit` of any module. */
async function install(
  options: ValidationModuleOptions,
  moduleRef: ModuleRef | undefined,
  modules: ModulesContainer,
  config: ApplicationConfig,
  adapterHost: HttpAdapterHost,
): Promise<Application> {
  demand('ValidationModule', moduleRef, TWO_COPIES);
  demand('ValidationModule', typeof options === 'object' && options !== null, 'its options must be an object.');
  demand('ValidationModule', !configured.has(config), 'it is imported twice. Once covers every data source.');
  configured.add(config);
  const { dataSources, context, status, format, resolve, ...installOptions } = options;
  demand('ValidationModule', !context || typeof context === 'function', '"context" must be a function of the request.');

  const container = new Container(moduleRef);
  const application = new Application(
    { ...installOptions, resolve: resolve ?? ((type) => container.resolve(type as Type)) },
    await findDataSources(moduleRef, modules, dataSources),
    { config, modules, adapterHost, answers: { status, format } },
  );
  // TypeOrmModule has synchronized before the rules were known, and has left their constraints as they were.
  for (const [name, { isInitialized, options: settings }] of application.dataSources) {
    if (isInitialized && settings.synchronize && settings.type === 'postgres') {
      await application.get(name).synchronizeRules();
    }
  }
  // These go ahead of every APP_INTERCEPTOR and APP_FILTER: the interceptor surrounds the others, and any other filter
  // wins.
  config.addGlobalInterceptor(new ExchangeInterceptor(application, options));
  config.addGlobalFilter(Object.assign(new ConstraintViolationFilter({ status, format }), { adapterHost }));
  Application.open.add(application);
  return application;
}

/**
 * This module validates every write of the application's data sources, with validators from Nest's container. It also
 * gives each request's context to the rules, and answers a refusal as `application/problem+json`. Import it once.
 *
 * @example
 * \@Module({ imports: [TypeOrmModule.forRoot(options), ValidationModule.forRoot()] })
 * class AppModule {}
 */
@Global()
@Module({})
export class ValidationModule {
  readonly #application: Application;

  private constructor(
    @Inject(Validations) validations: Validations,
    @Inject(OPTIONS) private readonly options: ValidationModuleOptions,
    @Optional() @Inject(ModulesContainer) private readonly modules: ModulesContainer,
  ) {
    this.#application = validations as Application;
  }

  static forRoot(options: ValidationModuleOptions = {}): DynamicModule {
    return ValidationModule.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync(options: ValidationModuleAsyncOptions): DynamicModule {
    demandOptions('ValidationModule.forRootAsync', options, ['imports', 'inject', 'useFactory']);
    const { imports = [], inject = [], useFactory } = options;
    demand('ValidationModule.forRootAsync', typeof useFactory === 'function', 'it needs a "useFactory".');
    const providers: FactoryProvider[] = [
      { provide: OPTIONS, inject, useFactory },
      {
        provide: Validations,
        inject: [OPTIONS, ...NEST],
        useFactory: install,
      },
      { provide: Validation, inject: [Validations], useFactory: (validations: Validations) => validations.get() },
    ];
    // Nest's type asks for a public constructor, but only Nest calls it.
    const module = ValidationModule as unknown as Type;
    return { module, imports, providers, exports: [Validation, Validations] };
  }

  // Nest finds its hooks by name, so they need not be public.
  private onModuleInit(): void {
    checkRoutes(this.#application);
    this.#application.start();
    if (this.options.dataSources) return;
    for (const token of tokensOfOthers(this.modules, this.#application.dataSources.values())) {
      const fix = 'Inject it into forRootAsync, and list it in "dataSources".';
      new Logger('ValidationModule').warn(
        `The data source ${token} is not from TypeOrmModule, and is not validated. ${fix}`,
      );
    }
  }

  private onApplicationShutdown(): void {
    this.#application.stop();
  }
}
