import { Module } from '@nestjs/common';
import type { INestApplication, ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';

export interface Answer {
  status: number;
  type: string | null;
  body: any;
  /** Each as `'#/title NotBlank'`. */
  errors: string[] | undefined;
}

/** @param route as `'POST /users'`. A body that is text is sent as it is. */
export async function send(url: string, route: string, body?: unknown, headers: object = {}): Promise<Answer> {
  const [method, path] = route.split(' ');
  const response = await fetch(url + path, {
    method,
    headers: { ...(body !== undefined && { 'content-type': 'application/json' }), ...headers },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });
  const text = await response.text();
  const parsed = text ? JSON.parse(text) : undefined;
  return {
    status: response.status,
    type: response.headers.get('content-type'),
    body: parsed,
    errors: parsed?.errors?.map(({ pointer, code }) => `${pointer} ${code}`),
  };
}

/** Nest applications on loopback, one at a time, each closed after its test. */
export function useNest() {
  const nest = {
    app: undefined as INestApplication,
    url: '',
    /** The warnings and errors that Nest has logged. */
    logged: [] as string[],
    async start(metadata: ModuleMetadata, configure?: (app: INestApplication) => unknown) {
      await close();
      @Module(metadata)
      class Root {}
      const note = (entry) => void nest.logged.push(String(entry));
      const logger = { log: () => undefined, warn: note, error: note };
      nest.logged = [];
      nest.app = await NestFactory.create(Root, new ExpressAdapter(), {
        logger,
        abortOnError: false,
        forceCloseConnections: true,
      });
      configure?.(nest.app);
      await nest.app.listen(0, '127.0.0.1');
      nest.url = await nest.app.getUrl();
    },
    send: (route: string, body?: unknown, headers?: object) => send(nest.url, route, body, headers),
    errors: async (route: string, body?: unknown, headers?: object) => (await nest.send(route, body, headers)).errors,
  };
  async function close() {
    await nest.app?.close();
    nest.app = undefined;
  }
  afterEach(close);
  return nest;
}

/** What `emitDecoratorMetadata` writes for a property, and for the parameters of a method. */
export const Typed = (type: unknown) => Reflect.metadata('design:type', type);
export const Takes = (...types: unknown[]) => Reflect.metadata('design:paramtypes', types);

/** Gives a function whose promises resolve once it has been called this often. */
export function meeting(count: number): () => Promise<void> {
  let open: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return () => {
    if (--count === 0) open();
    return opened;
  };
}
