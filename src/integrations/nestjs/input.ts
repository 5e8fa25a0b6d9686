import { declareInput, derivationsOf } from '../../internal';
import { demand } from '../mistakes';
import type { Class } from '../values';
import { isDataClass, shapeOf } from './shape';
import type { Scalar, Shape } from './shape';

/** It is kept as metadata, where another copy of this package finds it too. */
const INPUTS = 'typeorm-constraints:inputs';

const ownInputsOf = (prototype: object): Map<string, Shape | undefined> =>
  (Reflect.getOwnMetadata(INPUTS, prototype) as Map<string, Shape | undefined> | undefined) ?? new Map();

/**
 * Lets a client set a property that has no constraint, and says what its value must be. Query, path and form text is
 * turned into that type.
 *
 * @example
 * class Search {
 *   \@Input(Boolean) archived?: boolean;
 *   \@Input([Number]) ids?: number[];
 * }
 */
export function Input(type?: Scalar | readonly [Scalar]): (target: object, property: string) => void {
  demand('@Input', typeof type !== 'object' || Array.isArray(type), 'call it: @Input(), or @Input(Number).');
  return (target, property) => {
    const isProperty = typeof target === 'object' && typeof property === 'string';
    demand('@Input', isProperty, 'it stands on a property. For a parameter, use new ConstraintsPipe({ as: Number }).');
    const shape = shapeOf(type);
    demand(
      `${target.constructor.name}.${property}`,
      type === undefined || (shape && !isDataClass(shape.element)),
      '@Input takes Number, Boolean, String, Date or a list such as [Number]. For a class, use @Valid({ type }).',
    );
    declareInput(target.constructor as Class, property);
    Reflect.defineMetadata(INPUTS, ownInputsOf(target).set(property, shape), target);
  };
}

/** Returns what `@Input` says in a class, its superclasses and the classes that it was derived from. */
export function inputsOf(type: Class): Map<string, Shape | undefined> {
  const entries: [string, Shape | undefined][] = [];
  for (let at = type.prototype as object | null; at; at = Object.getPrototypeOf(at) as object | null) {
    entries.unshift(...ownInputsOf(at));
  }
  const taken = derivationsOf(type).flatMap(({ from, has }) => [...inputsOf(from)].filter(([name]) => has(name)));
  return new Map([...taken, ...entries]);
}
