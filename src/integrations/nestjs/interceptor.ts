import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import { withValidation } from '../../index';
import { chooseLocale } from './accept-language';
import { applicationsByRequest, exchanges } from './application';
import type { Application, HttpRequest } from './application';
import type { ValidationModuleOptions } from './module-options';

type Response = ReturnType<CallHandler['handle']>;

/** Nest runs it after the guards, and around the pipes and the handler: so all their rules see one context. */
export class ExchangeInterceptor implements NestInterceptor {
  constructor(
    private readonly application: Application,
    private readonly options: ValidationModuleOptions,
  ) {}

  async intercept(execution: ExecutionContext, next: CallHandler): Promise<Response> {
    const { application, options } = this;
    const request = execution.getType() === 'http' ? execution.switchToHttp().getRequest<HttpRequest>() : undefined;
    const proceed = (): Response => exchanges.run({ application, execution, request }, () => next.handle());
    if (!request) return proceed();

    applicationsByRequest.set(request, application);
    const context = { params: { ...request.params }, ...(await options.context?.(request as never)) };
    const locale = chooseLocale(String(request.headers['accept-language'] ?? ''), Object.keys(options.messages ?? {}));
    return withValidation({ context, locale }, proceed);
  }
}
