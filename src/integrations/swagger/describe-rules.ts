import type { INestApplicationContext } from '@nestjs/common';
import { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import { demand } from '../mistakes';
import { Application } from '../nestjs/application';
import { plannedFor } from '../nestjs/pipe';
import { routesIn } from '../nestjs/route';
import type { Parameter } from '../nestjs/route';
import { emittedShape, isDataClass, shapeOf } from '../nestjs/shape';
import { isRecord } from '../values';
import type { Document, Operation, ParameterObject } from './document';
import { endpointsOf } from './operations';
import type { Endpoint } from './operations';
import { refusalFor } from './refusal';
import { Schemas } from './schemas';
import type { Described } from './schemas';

const OWNER = 'describeRules';
const WRITING_METHODS = ['post', 'put', 'patch', 'delete'];

function applicationOf(app: INestApplicationContext): Application {
  const modules = app.get(ModulesContainer);
  const known = [...Application.open].find(({ nest }) => nest?.modules === modules);
  return known ?? new Application({}, new Map(), { modules, config: app.get(ApplicationConfig) });
}

/** Tests keep several applications open. The document is of the one that has most of its routes, or else the newest. */
function findEndpoints(document: Document, app: INestApplicationContext | undefined): [Application, Endpoint[]] {
  const applications = app ? [applicationOf(app)] : [...Application.open].reverse();
  const problem = 'it found no application with ValidationModule. Import that, or call describeRules(document, app).';
  demand(OWNER, applications.length > 0, problem);
  return applications
    .map((it): [Application, Endpoint[]] => [it, endpointsOf(document, it.nest ? routesIn(it.nest.modules) : [])])
    .reduce((best, next) => (next[1].length > best[1].length ? next : best));
}

const find = ({ parameters = [] }: Operation, place: string, name: string): ParameterObject | undefined =>
  parameters.find((parameter) => parameter.in === place && parameter.name === name);

function setParameter(operation: Operation, place: string, name: string, { schema, required }: Described): void {
  let parameter = find(operation, place, name);
  if (!parameter) (operation.parameters ??= []).push((parameter = { name, in: place }));
  Object.assign(parameter, { schema, required: required || place === 'path' || parameter.required === true });
}

/** Returns whether the parameter can be refused. */
function describeParameter(
  application: Application,
  schemas: Schemas,
  endpoint: Endpoint,
  parameter: Parameter,
): boolean {
  const { operation, route } = endpoint;
  const { type, data: name, metatype } = parameter;
  const planned = plannedFor(parameter, route, application.globalPipes())?.options;
  const { as, constraints = [], dataSource, groups, partial } = planned ?? {};
  const usage = { judge: application.judge(dataSource), groups, partial };
  const shape = shapeOf(as) ?? emittedShape(metatype);
  const { element } = shape;
  // A class is described even without a pipe: it may be an entity, or the global pipe may be added later.
  const hasRules = isDataClass(element)
    ? usage.judge.declarations.of(element).isDeclared
    : planned !== undefined && (constraints.length > 0 || (element !== undefined && element !== Object));
  // OpenAPI has no place for one property of a body, nor for what a custom decorator reads.
  if (!hasRules || type === 'custom' || (type === 'body' && name)) return hasRules && planned !== undefined;

  const place = type === 'query' ? 'query' : 'path';
  const written = (key: string): ParameterObject['schema'] => find(operation, place, key)?.schema;
  if (type === 'body') {
    const content = ((operation.requestBody ??= { required: true }).content ??= { 'application/json': {} });
    for (const media of Object.values(content)) {
      media.schema = schemas.valueOf(shape, constraints, usage, media.schema).schema;
    }
  } else if (name) {
    setParameter(operation, place, name, schemas.valueOf(shape, constraints, usage, written(name)));
  } else if (isDataClass(element)) {
    for (const [key, each] of schemas.propertiesOf(element, usage, written)) setParameter(operation, place, key, each);
  }
  return true;
}

/**
 * Returns a copy of an OpenAPI document that shows the rules of each route's DTOs and parameters: required properties,
 * lengths, ranges, patterns, formats and choices. It also adds the 422 answer. Call it after `app.useGlobalPipes`.
 *
 * @param document what `SwaggerModule.createDocument` returns
 * @param app needed only without `ValidationModule`, or where several applications are open
 *
 * @example
 * const document = SwaggerModule.createDocument(app, new DocumentBuilder().build());
 * SwaggerModule.setup('docs', app, describeRules(document));
 */
export function describeRules<T extends { openapi: string; paths: object }>(
  document: T,
  app?: INestApplicationContext,
): T {
  const isDocument = isRecord(document) && typeof document.openapi === 'string' && isRecord(document.paths);
  demand(OWNER, isDocument, 'it takes what SwaggerModule.createDocument returns.');
  // Swagger's document shares objects between operations, and this copy does not.
  const copy = JSON.parse(JSON.stringify(document)) as Document;
  const [application, endpoints] = findEndpoints(copy, app);
  const answers = application.nest?.answers ?? {};
  const schemas = new Schemas(copy);
  let refusal: object | undefined;
  for (const endpoint of endpoints) {
    const { method, operation, route } = endpoint;
    const validated = route.parameters
      .toSorted((a, b) => a.index - b.index)
      .filter((parameter) => describeParameter(application, schemas, endpoint, parameter));
    const mayWrite = WRITING_METHODS.includes(method) && application.dataSources.size > 0;
    if (validated.length === 0 && !mayWrite) continue;
    (operation.responses ??= {})[answers.status ?? 422] ??= refusal ??= refusalFor(schemas, answers);
  }
  return copy as unknown as T;
}
