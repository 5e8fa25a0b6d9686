import { Injectable, Logger } from '@nestjs/common';
import type { ArgumentMetadata, PipeTransform } from '@nestjs/common';
import { ConstraintDefinitionError } from '../../core';
import { demand, demandOptions } from '../mistakes';
import { Application, exchanges } from './application';
import { Argument } from './argument';
import type { ConstraintsPipeOptions } from './pipe-options';
import { placementOf } from './placement';
import type { Asker } from './placement';
import { routeOf } from './route';
import type { Route } from './route';
import { emittedShape, isDataClass, shapeOf } from './shape';

const OWNER = 'ConstraintsPipe';
const FORM = /^(?:application\/x-www-form-urlencoded|multipart\/form-data)\b/i;

const warned = new WeakSet<Route>();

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
    demandOptions(OWNER, options, ['as', 'groups', 'partial', 'constraints', 'dataSource']);
    // An `undefined` that is spelt out is a class that a circular import has not defined yet.
    const isType = !('as' in options) || shapeOf(options.as);
    demand(OWNER, isType, '"as" must be a class, Number, Boolean, String, Object, or a list such as [Line].');
    this.#argument = new Argument(options.constraints ?? []);
    const isBuiltByNest = new.target !== ConstraintsPipe || Object.keys(options).length === 0;
    this.#asker = {
      options,
      is: (entry) => entry === this || (entry === new.target && isBuiltByNest),
      optionsOf(entry) {
        if (entry instanceof ConstraintsPipe) return entry.#asker.options;
        const isClass =
          typeof entry === 'function' && (entry === ConstraintsPipe || entry.prototype instanceof ConstraintsPipe);
        return isClass ? {} : undefined;
      },
    };
  }

  async transform(value: unknown, metadata: ArgumentMetadata): Promise<unknown> {
    const application = Application.current();
    const exchange = exchanges.getStore();
    const route = exchange && routeOf(exchange.execution);
    const placement = placementOf(metadata, route, application.nest?.config.getGlobalPipes() ?? [], this.#asker);
    if (!placement) return value;

    const { type, metatype } = metadata;
    const name = type === 'custom' ? undefined : metadata.data || undefined;
    const { as, constraints, dataSource, groups, partial = false } = placement.options;
    const place = [route?.name, `${OWNER} on the ${type}${name ? ` "${name}"` : ''}`].filter(Boolean).join(': ');
    demand(place, placement.own || !constraints, '"constraints" are for one value. Put this pipe on its parameter.');

    const judge = application.judge(dataSource);
    const shape = shapeOf(as) ?? emittedShape(metatype);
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

    const isForm = FORM.test(String(exchange?.request?.headers['content-type']));
    const text = type === 'query' || type === 'param' || (type === 'body' && isForm);
    const scalarsOnly = type !== 'custom' && placement.deliberate && !shape.element;
    return this.#argument.judge(value, judge, {
      name,
      shape: hasNoRules ? {} : shape,
      isWhole,
      scalarsOnly,
      text,
      groups,
      partial,
    });
  }
}
