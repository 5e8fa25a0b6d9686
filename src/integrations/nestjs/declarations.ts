import { ConstraintDefinitionError } from '../../core';
import type { CascadeDescription, ConstraintDescription, Validator } from '../../core';
import type { Class } from '../values';
import { inputsOf } from './input';
import { emittedShape, isDataClass } from './shape';
import type { Shape } from './shape';

/** A client may set this property. */
export interface Property {
  readonly name: string;
  readonly shape: Shape;
  readonly rules: readonly ConstraintDescription[];
  readonly hasSetter: boolean;
}

interface DeclaredClass {
  readonly properties: readonly Property[];
  /** It has a rule, or an `@Input`. */
  readonly isDeclared: boolean;
}

function memberOf(type: Class, name: string): PropertyDescriptor | undefined {
  for (let at = type.prototype as object; Object.getPrototypeOf(at); at = Object.getPrototypeOf(at) as object) {
    const member = Object.getOwnPropertyDescriptor(at, name);
    if (member) return member;
  }
  return undefined;
}

function usedBy({
  uses = [],
  parts = [],
  keys = [],
}: Pick<ConstraintDescription, 'uses' | 'parts' | 'keys'>): string[] {
  return [...uses, ...[...parts, ...keys].flatMap(usedBy)];
}

function ambiguous(owner: Class, property: string): ConstraintDefinitionError {
  return new ConstraintDefinitionError(
    'UNKNOWN_CLASS',
    `${owner.name}.${property}: @Valid names several types, so ConstraintsPipe cannot know which class to build. ` +
      'Add @Input() to have the value validated as it came, with its unknown keys.',
  );
}

/**
 * This class knows which properties a client may set: those that a constraint of any group stands on or uses, or
 * `@Input`.
 */
export class Declarations {
  private readonly classes = new WeakMap<Class, DeclaredClass>();

  constructor(private readonly validator: Validator) {}

  of(type: Class): DeclaredClass {
    let declared = this.classes.get(type);
    if (!declared) this.classes.set(type, (declared = this.read(type)));
    return declared;
  }

  private read(type: Class): DeclaredClass {
    const { properties, cascades, constraints } = this.validator.describe(type);
    const rulesByName = new Map(Object.entries(properties));
    const inputs = inputsOf(type);
    const used = [...[...rulesByName.values()].flat(), ...constraints, ...cascades].flatMap(usedBy);
    const names = [...new Set([...rulesByName.keys(), ...inputs.keys(), ...used])];
    const settable = names.flatMap((name): Property[] => {
      const member = name === 'constructor' ? undefined : memberOf(type, name);
      // A client cannot replace the getter or the method that a rule reads.
      if (member && !member.set) return [];
      const emitted = emittedShape(Reflect.getMetadata('design:type', type.prototype as object, name));
      const [cascade, alternative] = cascades.filter(({ property }) => property === name);
      if (alternative && !inputs.has(name)) throw ambiguous(type, name);
      // Without `@Valid`, an object is a value like any other, and is handed on whole.
      const plain = inputs.get(name) ?? (isDataClass(emitted.element) ? {} : emitted);
      const shape = cascade && !alternative ? this.cascadeShape(type, cascade, emitted) : plain;
      return [{ name, shape, rules: rulesByName.get(name) ?? [], hasSetter: member !== undefined }];
    });
    return { properties: settable, isDeclared: names.length + constraints.length > 0 };
  }

  private cascadeShape(owner: Class, cascade: CascadeDescription, emitted: Shape): Shape {
    if (cascade.class) return { element: cascade.class as Class, lists: cascade.lists };
    if (cascade.type === undefined && isDataClass(emitted.element)) return emitted;
    throw new ConstraintDefinitionError(
      'UNKNOWN_CLASS',
      `${owner.name}.${cascade.property}: ConstraintsPipe cannot know which class to build. ` +
        'Name it: @Valid({ type: () => Address }), or () => [Address] for a list.',
    );
  }
}
