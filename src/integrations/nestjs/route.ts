import type { ArgumentMetadata, ExecutionContext } from '@nestjs/common';
import { METHOD_METADATA, PARAMTYPES_METADATA, PIPES_METADATA, ROUTE_ARGS_METADATA } from '@nestjs/common/constants';
import { RouteParamtypes } from '@nestjs/common/enums/route-paramtypes.enum';
import type { ModulesContainer } from '@nestjs/core';
import { lineageOf, remember } from '../../internal';
import type { Class } from '../values';

/** This is a parameter of a handler, with the pipes that stand on it: instances or classes. */
export interface Parameter extends ArgumentMetadata {
  readonly index: number;
  readonly pipes: readonly unknown[];
}

/** A route is a handler, as its decorators describe it. */
export interface Route {
  readonly controller: Class;
  readonly handler: { readonly name: string };
  /** The name reads like `UsersController.create`. */
  readonly name: string;
  readonly parameters: readonly Parameter[];
  /** This is the whole body, or else the whole query, or else all path parameters. */
  readonly mainInput: ArgumentMetadata['type'] | undefined;
  readonly handlerPipes: readonly unknown[];
  readonly controllerPipes: readonly unknown[];
}

type RouteArguments = Record<string, { index: number; data?: string; pipes?: unknown[] }>;

const KINDS = new Map<number, ArgumentMetadata['type']>([
  [RouteParamtypes.BODY, 'body'],
  [RouteParamtypes.QUERY, 'query'],
  [RouteParamtypes.PARAM, 'param'],
]);

/** A decorator that wraps a method may not keep its name. */
function keyOf(prototype: object | null, handler: { name: string }): string {
  if (!prototype) return handler.name;
  const found = Object.entries(Object.getOwnPropertyDescriptors(prototype)).find(([, { value }]) => value === handler);
  return found?.[0] ?? keyOf(Object.getPrototypeOf(prototype) as object | null, handler);
}

function readRoute(controller: Class, handler: Route['handler']): Route {
  const key = keyOf(controller.prototype as object, handler);
  const types = (Reflect.getMetadata(PARAMTYPES_METADATA, controller.prototype as object, key) ?? []) as never[];
  const declared = (Reflect.getMetadata(ROUTE_ARGS_METADATA, controller, key) ?? {}) as RouteArguments;
  const parameters = Object.entries(declared).map(([id, { index, data, pipes = [] }]): Parameter => ({
    type: KINDS.get(Number(id.split(':', 1)[0])) ?? 'custom',
    metatype: types[index],
    data,
    index,
    pipes,
  }));
  return {
    controller,
    handler,
    name: `${controller.name}.${key}`,
    parameters,
    mainInput: [...KINDS.values()].find((kind) => parameters.some(({ type, data }) => type === kind && !data)),
    handlerPipes: (Reflect.getMetadata(PIPES_METADATA, handler) ?? []) as unknown[],
    controllerPipes: (Reflect.getMetadata(PIPES_METADATA, controller) ?? []) as unknown[],
  };
}

/** Routes are keyed by controller first, since two of them may inherit one handler. */
const routes = new WeakMap<object, Map<object, Route>>();

function routeFor(controller: Class, handler: Route['handler']): Route {
  const byHandler = remember(routes, controller, () => new Map<object, Route>());
  return remember(byHandler, handler, () => readRoute(controller, handler));
}

export function routeOf(execution: ExecutionContext): Route {
  return routeFor(execution.getClass(), execution.getHandler());
}

function routesOf(controller: Class): Route[] {
  const methods = new Map(
    (lineageOf(controller) as Class[]).flatMap(({ prototype }) =>
      Object.entries(Object.getOwnPropertyDescriptors(prototype)),
    ),
  );
  return [...methods]
    .filter(([key, { value }]) => key !== 'constructor' && typeof value === 'function')
    .filter(
      ([key, { value }]) =>
        Reflect.hasMetadata(ROUTE_ARGS_METADATA, controller, key) || Reflect.hasMetadata(METHOD_METADATA, value),
    )
    .map(([, { value }]) => routeFor(controller, value));
}

/** Returns the handlers of all controllers, and those of GraphQL's resolvers, which are providers. */
export function routesIn(modules: ModulesContainer): Route[] {
  const types = [...modules.values()]
    .flatMap(({ controllers, providers }) => [...controllers.values(), ...providers.values()])
    .map(({ metatype }) => metatype as Class | null);
  return [...new Set(types)].flatMap((type) => (type?.prototype ? routesOf(type) : []));
}
