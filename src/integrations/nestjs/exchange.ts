import { AsyncLocalStorage } from 'node:async_hooks';
import type { ExecutionContext } from '@nestjs/common';
import type { Application } from './application';

/** What every HTTP platform's request has. */
export interface HttpRequest {
  readonly params?: object;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
}

/** One call of a handler. A pipe is told nothing of it, and neither is a validator that runs in a later write. */
interface Exchange {
  readonly application: Application;
  readonly execution: ExecutionContext;
  /** Absent on other transports. */
  readonly request: HttpRequest | undefined;
}

export const exchanges = new AsyncLocalStorage<Exchange>();

/** For the filter, which runs after the exchange has ended. */
export const applicationsByRequest = new WeakMap<object, Application>();
