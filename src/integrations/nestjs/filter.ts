import type { ServerResponse } from 'node:http';
import { Catch, Inject, Optional } from '@nestjs/common';
import type { ArgumentsHost, ExceptionFilter } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { ConstraintViolationError, ValidationLimitError, createViolation, toProblemDetails } from '../../core';
import { demandOptions } from '../mistakes';
import { applicationsByRequest } from './application';

export interface ConstraintViolationFilterOptions {
  /** The default is 422. */
  readonly status?: number;
}

const MEDIA_TYPE = 'application/problem+json; charset=utf-8';

/** This filter answers bad data as `application/problem+json`, whether a pipe, a write or PostgreSQL refused it. */
@Catch(ConstraintViolationError, ValidationLimitError)
export class ConstraintViolationFilter implements ExceptionFilter {
  @Optional()
  @Inject(HttpAdapterHost)
  private readonly adapterHost?: HttpAdapterHost;
  private readonly status: number;

  constructor(options: ConstraintViolationFilterOptions = {}) {
    demandOptions('ConstraintViolationFilter', options, ['status']);
    // This also refuses a wrong status at start-up.
    this.status = toProblemDetails([], options).status;
  }

  catch(error: ConstraintViolationError | ValidationLimitError, host: ArgumentsHost): void {
    if (host.getType() !== 'http') throw error;
    const { status } = this;
    const refusal =
      error instanceof ValidationLimitError ? [createViolation({ code: 'Limit', message: error.message })] : error;
    const body = JSON.stringify(toProblemDetails(refusal, { status }));
    const [request, response] = host.getArgs<[object, ServerResponse & { raw?: ServerResponse }]>();
    const raw = response.raw ?? response;
    // It is too late for a status, and the client must not take the part that it has for the whole.
    if (raw.headersSent) return void (raw.writableEnded || raw.destroy());

    const adapter = (this.adapterHost ?? applicationsByRequest.get(request)?.nest?.adapterHost)?.httpAdapter;
    if (adapter) {
      adapter.setHeader(response, 'Content-Type', MEDIA_TYPE);
      adapter.reply(response, body, status);
    } else {
      // A filter that is made with `new` has no adapter until the module has seen the request.
      raw.writeHead(status, { 'Content-Type': MEDIA_TYPE }).end(body);
    }
  }
}
