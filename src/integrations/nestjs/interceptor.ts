import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import { withValidation } from '../../index';
import { chooseLocale } from './accept-language';
import { applicationsByRequest, exchanges } from './application';
import type { Application, HttpRequest } from './application';
import type { ValidationModuleOptions } from './module-options';

type Response = ReturnType<CallHandler['handle']>;

interface Call {
  readonly request?: HttpRequest;
  readonly scope?: object;
  readonly params?: object;
}

function callOf(execution: ExecutionContext): Call {
  const type = execution.getType<string>();
  if (type === 'http') {
    const request = execution.switchToHttp().getRequest<HttpRequest>();
    return { request, scope: request, params: request.params };
  }
  if (type !== 'graphql') return {};
  // A resolver gets the parent, the arguments, the context and the info. A federation's reference has no arguments.
  const args = execution.getArgs<(object | undefined)[]>();
  const scope = args.at(-2) as { req?: Partial<HttpRequest> } | undefined;
  // A subscription over a socket has a `req` that is no HTTP request.
  const request = scope?.req?.headers ? (scope.req as HttpRequest) : undefined;
  return { request, scope, params: args.length > 3 ? args[1] : undefined };
}

/** Nest runs it after the guards, and around the pipes and the handler: so all their rules see one context. */
export class ExchangeInterceptor implements NestInterceptor {
  constructor(
    private readonly application: Application,
    private readonly options: ValidationModuleOptions,
  ) {}

  async intercept(execution: ExecutionContext, next: CallHandler): Promise<Response> {
    const { application, options } = this;
    const { request, scope, params } = callOf(execution);
    const proceed = (): Response => exchanges.run({ application, execution, request, scope }, () => next.handle());
    if (!scope) return proceed();

    applicationsByRequest.set(scope, application);
    const context = { params: { ...params }, ...(request && (await options.context?.(request as never))) };
    const locale = chooseLocale(String(request?.headers['accept-language'] ?? ''), Object.keys(options.messages ?? {}));
    return withValidation({ context, locale }, proceed);
  }
}
