import { RequestMethod } from '@nestjs/common';
import { METHOD_METADATA, PATH_METADATA, VERSION_METADATA } from '@nestjs/common/constants';
import type { Route } from '../nestjs/route';
import type { Document, Operation } from './document';

/** An endpoint is an operation of the document, with the handler that it was made from. */
export interface Endpoint {
  readonly method: string;
  readonly operation: Operation;
  readonly route: Route;
}

const listOf = (key: string, target: object): unknown[] => [Reflect.getMetadata(key, target) ?? []].flat();
const segmentsOf = (path: string): string[] => path.split('/').filter(Boolean);

/** Returns the route's paths as OpenAPI writes them, without any prefix or version. */
function templatesOf({ controller, handler }: Route): string[][] {
  return listOf(PATH_METADATA, controller).flatMap((head) =>
    listOf(PATH_METADATA, handler).map((tail) => segmentsOf(`${head}/${tail}`.replace(/[:*](\w+)/g, '{$1}'))),
  );
}

interface Candidate {
  readonly route: Route;
  readonly method: string;
  readonly templates: readonly string[][];
}

/**
 * A document does not name its handlers. Swagger's default `operationId` does, but an application may choose its own,
 * and then the path has to tell. Returns numbers of which the first matters most, or `undefined` for another route.
 */
function likenessOf(
  { route, templates }: Candidate,
  path: string,
  { operationId = '' }: Operation,
): number[] | undefined {
  const { controller, handler } = route;
  const segments = segmentsOf(path);
  const fitting = templates.filter((it) => it.every((part, at) => part === segments.at(at - it.length)));
  const id = `${controller.name}_${handler.name}`;
  const isNamed = operationId === id || operationId.startsWith(`${id}_`) || operationId.startsWith(`${id}[`);
  if (!isNamed && fitting.length === 0) return undefined;
  const own = listOf(VERSION_METADATA, handler);
  const versions = (own.length > 0 ? own : listOf(VERSION_METADATA, controller)).map(String);
  const isVersion = segments.some((part) => versions.some((it) => part === it || part === `v${it}`));
  const longest = Math.max(-1, ...fitting.map(({ length }) => length));
  return [isNamed && longest >= 0, isNamed, longest, isVersion, operationId.includes(handler.name)].map(Number);
}

const compare = (a: readonly number[], b: readonly number[]): number =>
  a.map((number, at) => b[at] - number).find(Boolean) ?? 0;

export function endpointsOf(document: Document, routes: readonly Route[]): Endpoint[] {
  const candidates = routes.flatMap((route): Candidate[] => {
    const method = RequestMethod[Reflect.getMetadata(METHOD_METADATA, route.handler)] as string | undefined;
    return method ? [{ route, method: method.toLowerCase(), templates: templatesOf(route) }] : [];
  });
  return Object.entries(document.paths).flatMap(([path, item]) =>
    Object.entries(item).flatMap(([method, operation]) => {
      if (!(method.toUpperCase() in RequestMethod)) return [];
      const [best] = candidates
        .filter((candidate) => candidate.method === method || candidate.method === 'all')
        .flatMap((candidate) => {
          const likeness = likenessOf(candidate, path, operation);
          return likeness ? [{ route: candidate.route, likeness }] : [];
        })
        .sort((a, b) => compare(a.likeness, b.likeness));
      return best ? [{ method, operation, route: best.route }] : [];
    }),
  );
}
