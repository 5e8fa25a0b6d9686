import { Injectable, Logger } from '@nestjs/common';
import type { ArgumentMetadata, PipeTransform } from '@nestjs/common';
import { ConstraintDefinitionError } from '../../core';
import { demand, demandOptions } from '../mistakes';
import { Application, exchanges } from './application';
import { Argument } from './argument';
import type { Encoding } from './forms';
import { demandNoLostRules, isNestsPipe } from './lost-rules';
import type { ConstraintsPipeOptions } from './pipe-options';
import { parametersLike, pipesAround, placeOn, placementOf } from './placement';
import type { Asker, Placement } from './placement';
import { routeOf } from './route';
import type { Parameter, Route } from './route';
import { emittedShape, isDataClass, shapeOf } from './shape';

const OWNER = 'ConstraintsPipe';
const FORM = /^(?:application\/x-www-form-urlencoded|multipart\/form-data)\b/i;

const warned = new WeakSet<Route>();
const optionsByPipe = new WeakMap<object, ConstraintsPipeOptions>();

/** Returns `undefined` for a pipe of another kind. */
function optionsOf(entry: unknown): ConstraintsPipeOptions | undefined {
  if (typeof entry !== 'function') return optionsByPipe.get(entry as object);
  return entry === ConstraintsPipe || entry.prototype instanceof ConstraintsPipe ? {} : undefined;
}

function encodingOf({ type }: ArgumentMetadata): Encoding {
  const exchange = exchanges.getStore();
  if (exchange?.execution.getType<string>() === 'graphql') return 'graphql';
  const isForm = type === 'body' && FORM.test(String(exchange?.request?.headers['content-type']));
  return type === 'query' || type === 'param' || isForm ? 'text' : 'json';
}

/** Returns the pipes of other kinds, any of which may run class-validator's decorators. */
export const othersAmong = (pipes: readonly unknown[]): unknown[] => pipes.filter((entry) => !optionsOf(entry));

/** Says what the nearest `ConstraintsPipe` will do with a parameter, before any request has come. */
export function plannedFor(parameter: Parameter, route: Route, globalPipes: readonly unknown[]): Placement | undefined {
  const nearest = pipesAround([parameter], route, globalPipes).find(optionsOf);
  const options = optionsOf(nearest);
  return options && placeOn(parameter, route, globalPipes, { options, optionsOf, is: (entry) => entry === nearest });
}

/**
 * This pipe validates a body, a query or a parameter, and hands on an instance with only the declared properties. Where
 * several apply to one parameter, the nearest acts, with the options of the others as its defaults.
 *
 * @example
 * update(\@Body(new ConstraintsPipe({ as: TicketInput, partial: true })) patch: Partial<TicketInput>) {}
 */
@Injectable()
export class ConstraintsPipe implements PipeTransform<unknown, Promise<unknown>> {
  readonly #asker: Asker;
  readonly #argument: Argument;

  constructor(options: ConstraintsPipeOptions = {}) {
    demandOptions(OWNER, options, ['as', 'groups', 'partial', 'unknown', 'constraints', 'dataSource']);
    // An `undefined` that is spelt out is a class that a circular import has not defined yet.
    const isType = !('as' in options) || shapeOf(options.as);
    demand(OWNER, isType, '"as" must be a class, Number, Boolean, String, Date, Object, or a list such as [Line].');
    demand(OWNER, [undefined, 'strip', 'refuse'].includes(options.unknown), `"unknown" must be 'strip' or 'refuse'.`);
    this.#argument = new Argument(options.constraints ?? []);
    const isBuiltByNest = new.target !== ConstraintsPipe || Object.keys(options).length === 0;
    this.#asker = { options, optionsOf, is: (entry) => entry === this || (entry === new.target && isBuiltByNest) };
    optionsByPipe.set(this, options);
  }

  async transform(value: unknown, metadata: ArgumentMetadata): Promise<unknown> {
    const application = Application.current();
    const exchange = exchanges.getStore();
    const route = exchange && routeOf(exchange.execution);
    const globalPipes = application.globalPipes();
    const placement = placementOf(metadata, route, globalPipes, this.#asker);
    if (!placement) return value;

    const { type, metatype } = metadata;
    const name = type === 'custom' ? undefined : metadata.data || undefined;
    const { as, constraints, dataSource, groups, partial = false, unknown = 'strip' } = placement.options;
    const place = [route?.name, `${OWNER} on the ${type}${name ? ` "${name}"` : ''}`].filter(Boolean).join(': ');
    demand(place, placement.own || !constraints, '"constraints" are for one value. Put this pipe on its parameter.');

    const judge = application.judge(dataSource);
    const shape = shapeOf(as) ?? emittedShape(metatype);
    const others = othersAmong(route ? pipesAround(parametersLike(metadata, route), route, globalPipes) : globalPipes);
    if (isDataClass(shape.element)) demandNoLostRules(place, shape.element, judge.declarations, others);
    const isWhole = type !== 'custom' && name === undefined;
    const hasNoRules = isDataClass(shape.element) && !judge.declarations.of(shape.element).isDeclared;
    const isSingleValue = !isWhole && constraints !== undefined;
    if (!isSingleValue && (hasNoRules || !shape.element)) {
      const problem = hasNoRules
        ? `${place}: ${shape.element?.name} has no constraint and no @Input, so no property would be handed on.`
        : `${place} cannot know its type. Name it: new ${OWNER}({ as: CreateUser }), or as: [CreateUser] for a list.`;
      if (placement.deliberate) throw new ConstraintDefinitionError('UNKNOWN_CLASS', problem);
      if (route && isWhole && (metatype === undefined || metatype === Array) && !warned.has(route)) {
        warned.add(route);
        new Logger(OWNER).warn(`${problem} It is not validated.`);
      }
      if (isWhole || !shape.lists) return value;
    }

    const scalarsOnly = type !== 'custom' && placement.deliberate && !shape.element;
    return this.#argument.judge(value, judge, {
      name,
      shape: hasNoRules ? {} : shape,
      isWhole,
      scalarsOnly,
      encoding: encodingOf(metadata),
      groups,
      partial,
      unknown,
      hasNestsPipe: others.some(isNestsPipe),
    });
  }
}
