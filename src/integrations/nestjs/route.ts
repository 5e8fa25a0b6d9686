import type { ArgumentMetadata, ExecutionContext } from '@nestjs/common';
import { PARAMTYPES_METADATA, PIPES_METADATA, ROUTE_ARGS_METADATA } from '@nestjs/common/constants';
import { RouteParamtypes } from '@nestjs/common/enums/route-paramtypes.enum';

/** This is a parameter of a handler, with the pipes that stand on it: instances or classes. */
export interface Parameter extends ArgumentMetadata {
  readonly pipes: readonly unknown[];
}

/** A route is a handler, as its decorators describe it. */
export interface Route {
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

function readRoute(execution: ExecutionContext): Route {
  const [controller, handler] = [execution.getClass(), execution.getHandler()];
  const key = keyOf(controller.prototype as object, handler);
  const types = (Reflect.getMetadata(PARAMTYPES_METADATA, controller.prototype as object, key) ?? []) as never[];
  const declared = (Reflect.getMetadata(ROUTE_ARGS_METADATA, controller, key) ?? {}) as RouteArguments;
  const parameters = Object.entries(declared).map(([id, { index, data, pipes = [] }]): Parameter => ({
    type: KINDS.get(Number(id.split(':', 1)[0])) ?? 'custom',
    metatype: types[index],
    data,
    pipes,
  }));
  return {
    name: `${controller.name}.${key}`,
    parameters,
    mainInput: [...KINDS.values()].find((kind) => parameters.some(({ type, data }) => type === kind && !data)),
    handlerPipes: (Reflect.getMetadata(PIPES_METADATA, handler) ?? []) as unknown[],
    controllerPipes: (Reflect.getMetadata(PIPES_METADATA, controller) ?? []) as unknown[],
  };
}

/** Routes are keyed by controller first, since two of them may inherit one handler. */
const routes = new WeakMap<object, Map<object, Route>>();

export function routeOf(execution: ExecutionContext): Route {
  const byHandler = routes.get(execution.getClass()) ?? new Map<object, Route>();
  const route = byHandler.get(execution.getHandler()) ?? readRoute(execution);
  routes.set(execution.getClass(), byHandler.set(execution.getHandler(), route));
  return route;
}
