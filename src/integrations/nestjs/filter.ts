import type { ServerResponse } from 'node:http';
import { Catch, HttpException, Inject, Optional } from '@nestjs/common';
import type { ArgumentsHost, ExceptionFilter } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { ConstraintViolationError, ValidationLimitError, createViolation, toProblemDetails } from '../../core';
import { demand, demandOptions } from '../mistakes';
import { isThenable } from '../values';
import { applicationsByRequest } from './application';
import type { ConstraintViolationFilterOptions } from './filter-options';

const OWNER = 'ConstraintViolationFilter';

interface Answer {
  readonly status: number;
  readonly mediaType: string;
  readonly body: unknown;
}

function answerTo(error: ConstraintViolationError, { status = 422, format }: ConstraintViolationFilterOptions): Answer {
  if (!format) return { status, mediaType: 'application/problem+json', body: toProblemDetails(error, { status }) };
  const body = format(error);
  demand(OWNER, body !== undefined && !isThenable(body), '"format" must return the body itself, and no promise.');
  const mediaType = 'application/json';
  if (!(body instanceof HttpException)) return { status, mediaType, body };
  const message = body.getResponse();
  const statusCode = body.getStatus();
  return { status: statusCode, mediaType, body: typeof message === 'object' ? message : { statusCode, message } };
}

/** GraphQL copies the `extensions` of what a resolver throws into its answer. */
function userErrorOf({ message, violations, truncated }: ConstraintViolationError): Error {
  const listed = violations.map(({ path, index, code, message }) => ({ path, index, code, message }));
  const extensions = { code: 'BAD_USER_INPUT', violations: listed, ...(truncated && { truncated }) };
  return Object.assign(new Error(message), { extensions });
}

/**
 * Answers bad data, whether a pipe, a write or PostgreSQL refused it: as `application/problem+json` over HTTP, and as a
 * user error in GraphQL. `ValidationModule` registers one, so you need your own only to answer a route differently.
 *
 * @example
 * \@UseFilters(new ConstraintViolationFilter({ status: 409 }))
 * \@Controller('bookings')
 * class BookingsController {}
 */
@Catch(ConstraintViolationError, ValidationLimitError)
export class ConstraintViolationFilter implements ExceptionFilter {
  @Optional()
  @Inject(HttpAdapterHost)
  private readonly adapterHost?: HttpAdapterHost;
  private readonly options: ConstraintViolationFilterOptions;

  constructor(options: ConstraintViolationFilterOptions = {}) {
    demandOptions(OWNER, options, ['status', 'format']);
    const { status, format } = options;
    demand(
      OWNER,
      format === undefined || typeof format === 'function',
      '"format" must be a function: (error) => body.',
    );
    // This refuses a wrong status at start-up.
    toProblemDetails([], { status });
    this.options = { status, format };
  }

  catch(error: ConstraintViolationError | ValidationLimitError, host: ArgumentsHost): void {
    const refusal =
      error instanceof ValidationLimitError
        ? new ConstraintViolationError([createViolation({ code: 'Limit', message: error.message })])
        : error;
    if (host.getType<string>() === 'graphql') throw userErrorOf(refusal);
    if (host.getType() !== 'http') throw error;
    const [request, response] = host.getArgs<[object, ServerResponse & { raw?: ServerResponse }]>();
    const raw = response.raw ?? response;
    // It is too late for a status, and the client must not take the part that it has for the whole.
    if (raw.headersSent) return void (raw.writableEnded || raw.destroy());

    const nest = applicationsByRequest.get(request)?.nest;
    const answer = answerTo(refusal, { ...this.options, format: this.options.format ?? nest?.answers?.format });
    const [status, mediaType, body] = [
      answer.status,
      `${answer.mediaType}; charset=utf-8`,
      JSON.stringify(answer.body),
    ];
    const adapter = (this.adapterHost ?? nest?.adapterHost)?.httpAdapter;
    if (adapter) {
      adapter.setHeader(response, 'Content-Type', mediaType);
      adapter.reply(response, body, status);
    } else {
      // A filter that is made with `new` has no adapter until the module has seen the request.
      raw.writeHead(status, { 'Content-Type': mediaType }).end(body);
    }
  }
}
