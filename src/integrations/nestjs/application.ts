import { AsyncLocalStorage } from 'node:async_hooks';
import type { ExecutionContext } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import type { DataSource } from 'typeorm';
import { ConstraintDefinitionError, createValidator, installValidation } from '../../index';
import type { InstallOptions } from '../../index';
import { CLASS_VALIDATOR } from '../../internal';
import { demand } from '../mistakes';
import { DEFAULT_NAME } from './data-sources';
import { Declarations } from './declarations';
import type { ConstraintViolationFilterOptions } from './filter-options';
import type { Validation, Validations } from './validations';

/** A pipe works with these. */
export interface Judge {
  readonly validation: Validation;
  readonly declarations: Declarations;
  /** It has rules that no decorator shows. */
  readonly hasMappings: boolean;
  readonly limits: { readonly depth: number; readonly violations: number };
}

/** Every HTTP platform's request has these. */
export interface HttpRequest {
  readonly params?: object;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
}

/**
 * An exchange is one call of a handler. A pipe is told nothing of it, and neither is a validator that runs in a later
 * write.
 */
interface Exchange {
  readonly application: Application;
  readonly execution: ExecutionContext;
  /** It is `undefined` on other transports. */
  readonly request: HttpRequest | undefined;
  /** A request-scoped provider gets this as its `REQUEST`: the request, or GraphQL's context. */
  readonly scope: object | undefined;
}

/** These are the parts of Nest that belong to one application. */
interface Nest {
  readonly config: ApplicationConfig;
  readonly modules: ModulesContainer;
  readonly adapterHost?: HttpAdapterHost;
  /** This says how the module answers a refusal. */
  readonly answers?: ConstraintViolationFilterOptions;
}

export const exchanges = new AsyncLocalStorage<Exchange>();

/** The filter needs this, since it runs after the exchange has ended. */
export const applicationsByRequest = new WeakMap<object, Application>();

function withoutDatabase(options: InstallOptions): Validation {
  const {
    groups,
    deriveFromColumns,
    mapErrors,
    databaseErrors,
    precheck,
    onlyChanged,
    onWarning,
    reportOnly,
    applyToSchema,
    ...validatorOptions
  } = options;
  const refuse = (): never => {
    const message = 'ValidationModule has no default data source. Import TypeOrmModule, or use Validations.get(name).';
    throw new ConstraintDefinitionError('NO_DATABASE', message);
  };
  return Object.assign(createValidator(validatorOptions), {
    check: refuse,
    audit: refuse,
    assertCommit: refuse,
    synchronizeRules: refuse,
    uninstall: () => undefined,
  });
}

function judgeFor(dataSource: DataSource | undefined, options: InstallOptions): Judge {
  const validation = dataSource ? installValidation(dataSource, options) : withoutDatabase(options);
  const names = (options.sources ?? []).map(({ name }) => name);
  const declarations = new Declarations(validation, names.includes(CLASS_VALIDATOR));
  const hasMappings = names.some((name) => name !== CLASS_VALIDATOR);
  const { depth = 256, violations = 1000 } = options.limits ?? {};
  return { validation, declarations, hasMappings, limits: { depth, violations: options.failFast ? 1 : violations } };
}

/** This holds the validation of one Nest application. */
export class Application implements Validations {
  /** These are the applications that have been created and not closed, the oldest first. */
  static readonly open = new Set<Application>();
  private static readonly running = new Set<Application>();
  private static standIn: Application | undefined;
  private readonly judges = new Map<string, Judge>();
  private readonly main: Judge;

  constructor(
    options: InstallOptions,
    readonly dataSources: ReadonlyMap<string, DataSource>,
    readonly nest?: Nest,
  ) {
    for (const [name, dataSource] of dataSources) this.judges.set(name, judgeFor(dataSource, options));
    const only = this.judges.size === 1 ? [...this.judges.values()][0] : undefined;
    this.main = this.judges.get(DEFAULT_NAME) ?? only ?? judgeFor(undefined, options);
  }

  /** A pipe may also run where no global interceptor does: in a gateway, in a unit test, or without the module. */
  static current(): Application {
    const application = exchanges.getStore()?.application;
    if (application) return application;
    const [only, other] = Application.running;
    demand('ConstraintsPipe', !other, 'several applications are running, and this is no handler of one of them.');
    return only ?? (Application.standIn ??= new Application({}, new Map()));
  }

  start(): void {
    Application.running.add(this);
  }

  stop(): void {
    Application.running.delete(this);
    Application.open.delete(this);
  }

  /** A request-scoped pipe is listed as its class. */
  globalPipes(): unknown[] {
    const config = this.nest?.config;
    return config
      ? [...config.getGlobalPipes(), ...config.getGlobalRequestPipes().map(({ metatype }) => metatype)]
      : [];
  }

  judge(dataSource?: string): Judge {
    const judge = dataSource === undefined ? this.main : this.judges.get(dataSource);
    const known = [...this.judges.keys()].join(', ') || 'none';
    demand('ValidationModule', judge, `it validates no data source "${dataSource}". It has: ${known}.`);
    return judge;
  }

  get(dataSource?: string): Validation {
    return this.judge(dataSource).validation;
  }
}
