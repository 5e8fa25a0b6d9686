import { Logger } from '@nestjs/common';
import { ConstraintDefinitionError } from '../../core';
import type { Class } from '../values';
import type { Application, Judge } from './application';
import { droppedByPipe, droppedByWhitelist } from './dropped';
import { USE_OUR_HELPERS, USE_THE_BRIDGE, demandNoLostRules, hasUnknownOrigin, isNestsPipe } from './lost-rules';
import { othersAmong, plannedFor } from './pipe';
import { pipesAround } from './placement';
import { routesIn } from './route';
import type { Parameter, Route } from './route';
import { emittedShape, isDataClass, shapeOf } from './shape';
import { transformOf } from './transformer';

function doubtsAbout(type: Class, { declarations, hasMappings }: Judge, hasNestsPipe: boolean): string[] {
  const doubts = [];
  if (hasMappings && hasUnknownOrigin(type)) {
    doubts.push(
      `${type.name} was made by one of Nest's helpers, which drop the rules of "sources". ${USE_OUR_HELPERS}`,
    );
  }
  // Beside `@Valid`, a `@Type` only repeats the class.
  const ignored = declarations
    .of(type)
    .properties.find(({ name, cascade }) => !cascade && transformOf(type, name)?.converts);
  if (ignored && !declarations.isBridged && !hasNestsPipe) {
    doubts.push(`${type.name}.${ignored.name} has @Type or @Transform, which nothing runs. ${USE_THE_BRIDGE}`);
  }
  return doubts;
}

/** Throws where rules are sure to be lost, and returns warnings where they may be. */
function checkParameter(application: Application, route: Route, parameter: Parameter): string[] {
  const globalPipes = application.globalPipes();
  const options = plannedFor(parameter, route, globalPipes)?.options;
  const { element: type } = shapeOf(options?.as) ?? emittedShape(parameter.metatype);
  if (!isDataClass(type) || (!options && parameter.type === 'custom')) return [];
  const judge = application.judge(options?.dataSource);
  const { declarations } = judge;
  const others = othersAmong(pipesAround([parameter], route, globalPipes));
  const reached = [...declarations.reachedFrom(type)];
  const dataSources = [...application.dataSources.values()];
  const withheld = reached.flatMap((each) => droppedByWhitelist(each, others) ?? []);
  if (options) {
    const hasNestsPipe = others.some(isNestsPipe);
    return [
      demandNoLostRules(route.name, type, declarations, others) ?? [],
      withheld,
      reached.flatMap((each) => doubtsAbout(each, judge, hasNestsPipe)),
      reached.flatMap((each) => droppedByPipe(each, declarations, dataSources, hasNestsPipe) ?? []),
    ].flat();
  }
  // An entity's rules run when it is written.
  const isEntity = (each: Class): boolean => dataSources.some((it) => it.hasMetadata(each));
  const unchecked = reached.find((each) => declarations.of(each).hasOwnRules && !isEntity(each));
  if (!unchecked) return withheld;
  return [
    ...withheld,
    `${unchecked.name} has rules that only ConstraintsPipe runs, and ${route.name} takes it without that pipe. ` +
      'Add app.useGlobalPipes(new ConstraintsPipe()).',
  ];
}

/** Looks at every handler's DTOs before the first request. */
export function checkRoutes(application: Application): void {
  const warnings = new Set<string>();
  for (const route of application.nest ? routesIn(application.nest.modules) : []) {
    for (const parameter of route.parameters) {
      try {
        for (const warning of checkParameter(application, route, parameter)) warnings.add(warning);
      } catch (error) {
        // Any other mistake fails the requests of its own route, and need not stop the others.
        if (!(error instanceof ConstraintDefinitionError) || error.code === 'LOST_RULES') throw error;
      }
    }
  }
  for (const warning of warnings) new Logger('ValidationModule').warn(warning);
}
