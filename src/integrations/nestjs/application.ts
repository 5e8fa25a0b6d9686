import { AsyncLocalStorage } from 'node:async_hooks';
import type { ExecutionContext } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost } from '@nestjs/core';
import type { DataSource } from 'typeorm';
import { ConstraintDefinitionError, createValidator, installValidation } from '../../index';
import type { InstallOptions } from '../../index';
import { demand } from '../mistakes';
import { DEFAULT_NAME } from './data-sources';
import { Declarations } from './declarations';
import type { Validation, Validations } from './validations';

/** A pipe works with these. */
export interface Judge {
  readonly validation: Validation;
  readonly declarations: Declarations;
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
}

export const exchanges = new AsyncLocalStorage<Exchange>();

/** The filter needs this, since it runs after the exchange has ended. */
export const applicationsByRequest = new WeakMap<object, Application>();

function withoutDatabase(options: InstallOptions): Validation {
  const {
    groups,
    deriveFromColumns,
    mapErrors,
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
    synchronizeRules: refuse,
    uninstall: () => undefined,
  });
}

function judgeFor(dataSource: DataSource | undefined, options: InstallOptions): Judge {
  const validation = dataSource ? installValidation(dataSource, options) : withoutDatabase(options);
  const declarations = new Declarations(validation);
  const { depth = 256, violations = 1000 } = options.limits ?? {};
  return { validation, declarations, limits: { depth, violations: options.failFast ? 1 : violations } };
}

/** This holds the validation of one Nest application. */
export class Application implements Validations {
  private static readonly running = new Set<Application>();
  private static standIn: Application | undefined;
  private readonly judges = new Map<string, Judge>();
  private readonly main: Judge;

  constructor(
    options: InstallOptions,
    readonly dataSources: ReadonlyMap<string, DataSource>,
    readonly nest?: { readonly config: ApplicationConfig; readonly adapterHost: HttpAdapterHost },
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
