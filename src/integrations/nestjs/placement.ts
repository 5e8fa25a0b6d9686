import { DefaultValuePipe } from '@nestjs/common';
import type { ArgumentMetadata } from '@nestjs/common';
import type { ConstraintsPipeOptions } from './pipe-options';
import type { Parameter, Route } from './route';

/** A placement says what a pipe is to do with one argument. */
export interface Placement {
  /** These are its own options, laid over those of the pipes further out. */
  readonly options: ConstraintsPipeOptions;
  /** The pipe stands on the parameter itself. */
  readonly own: boolean;
  /** It was put there for this argument, so it must not let it pass unvalidated. */
  readonly deliberate: boolean;
}

/** This says how the asking pipe sees an entry in a list of pipes. */
export interface Asker {
  readonly options: ConstraintsPipeOptions;
  is(entry: unknown): boolean;
  /** Returns `undefined` for a pipe of another kind. */
  optionsOf(entry: unknown): ConstraintsPipeOptions | undefined;
}

const [PARAMETER, HANDLER] = [0, 1];

const given = (options: ConstraintsPipeOptions): ConstraintsPipeOptions =>
  Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));

/** What a custom decorator gives is not the client's, and `ParseIntPipe` and its like expect the text as it came. */
function isLeftAlone({ type, data, pipes }: Parameter): boolean {
  return type === 'custom' || (type !== 'body' && !!data && pipes.some((pipe) => !(pipe instanceof DefaultValuePipe)));
}

export function placeOn(
  parameter: Parameter,
  route: Route,
  globalPipes: readonly unknown[],
  asker: Asker,
): Placement | undefined {
  const levels = [parameter.pipes, route.handlerPipes, route.controllerPipes];
  const nearest = levels.findIndex((pipes) => pipes.some(asker.optionsOf));
  if (nearest >= 0 && !levels[nearest].some(asker.is)) return undefined;
  const own = nearest === PARAMETER;
  if (!own && isLeftAlone(parameter)) return undefined;

  const isMain = parameter.type === route.mainInput && !parameter.data;
  const shared = ({ as, partial, ...rest }: ConstraintsPipeOptions): ConstraintsPipeOptions =>
    isMain ? { as, partial, ...rest } : rest;
  const outer = nearest < 0 ? [] : [...levels.slice(nearest + 1), globalPipes].reverse().flat();
  const layers = [
    ...outer.map((pipe) => shared({ ...asker.optionsOf(pipe), constraints: undefined })),
    own ? asker.options : shared(asker.options),
  ];
  const options = Object.assign({}, ...layers.map(given)) as ConstraintsPipeOptions;
  return { options, own, deliberate: own || (nearest === HANDLER && isMain) };
}

/** Returns the pipes that Nest runs on these parameters, the nearest first. */
export function pipesAround(
  parameters: readonly Parameter[],
  route: Route,
  globalPipes: readonly unknown[],
): unknown[] {
  return [...parameters.flatMap(({ pipes }) => pipes), ...route.handlerPipes, ...route.controllerPipes, ...globalPipes];
}

/** Nest does not tell a pipe which parameter it has, only what the parameter is like. */
export function parametersLike({ type, data, metatype }: ArgumentMetadata, route: Route): Parameter[] {
  return route.parameters.filter((it) => it.type === type && it.data === data && it.metatype === metatype);
}

/**
 * Nest runs the global, the controller's, the handler's and the parameter's pipes in turn, and tells none of them where
 * it stands. Only the nearest may act: a global one would refuse a PATCH before its `partial` pipe had seen it.
 *
 * @returns `undefined` if the pipe is to leave the argument alone
 */
export function placementOf(
  argument: ArgumentMetadata,
  route: Route | undefined,
  globalPipes: readonly unknown[],
  asker: Asker,
): Placement | undefined {
  const { type, data } = argument;
  const candidates = route && parametersLike(argument, route);
  if (route && candidates?.length) {
    return candidates.map((parameter) => placeOn(parameter, route, globalPipes, asker)).find(Boolean);
  }
  const { options } = asker;
  const deliberate = Boolean(options.as ?? options.constraints) || (type === 'body' && !data && !route);
  return type === 'custom' && !deliberate ? undefined : { options, own: true, deliberate };
}
