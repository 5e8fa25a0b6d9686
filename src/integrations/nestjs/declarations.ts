import { ConstraintDefinitionError } from '../../core';
import type { CascadeDescription, ConstraintDescription, Validator } from '../../core';
import { CLASS_VALIDATOR, derivationsOf, lineageOf, remember } from '../../internal';
import type { Class } from '../values';
import { inputsOf } from './input';
import { validatorEntriesOf } from './other-metadata';
import { emittedShape, isDataClass } from './shape';
import type { Shape } from './shape';
import { isExcluded, transformOf } from './transformer';
import type { Transform } from './transformer';

/** A client may set this property. */
export interface Property {
  readonly name: string;
  readonly shape: Shape;
  readonly rules: readonly ConstraintDescription[];
  readonly cascade: CascadeDescription | undefined;
  readonly hasSetter: boolean;
  /** It is set where class-transformer gives the value. */
  readonly transform: Transform | undefined;
  /** It has only class-validator's decorators and there is no bridge, so it is kept only for Nest's own pipe. */
  readonly isForNest: boolean;
}

interface DeclaredClass {
  readonly properties: readonly Property[];
  /** It has a rule, or an `@Input`. */
  readonly isDeclared: boolean;
  /** It has rules that only this package runs. */
  readonly hasOwnRules: boolean;
  /** It has nothing but class-validator's decorators, so it is read as Nest's own pipe reads it. */
  readonly isLenient: boolean;
  readonly transforms: boolean;
}

const isOwn = ({ source }: { readonly source: string }): boolean => source !== CLASS_VALIDATOR;

/** Returns what `emitDecoratorMetadata` wrote for the property, here or in a class that this one was derived from. */
function emittedTypeOf(type: Class, name: string): unknown {
  return (
    Reflect.getMetadata('design:type', type.prototype as object, name) ??
    derivationsOf(type)
      .map(({ from, has }) => (has(name) ? emittedTypeOf(from, name) : undefined))
      .find(Boolean)
  );
}

/** Returns the properties that a `PickType` named, as far as this class still has them. */
function pickedIn(type: Class): string[] {
  return derivationsOf(type).flatMap(({ from, has, named = [] }) => [...named, ...pickedIn(from).filter(has)]);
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

/** Without `@Valid`, an object is a value like any other, and is handed on whole. */
function valueShape(emitted: Shape, transform: Transform | undefined, isLenient: boolean): Shape {
  const isKept = isDataClass(emitted.element) || (isLenient && (transform?.converts || emitted.element === Date));
  return { ...(!isKept && emitted), isLenient };
}

function cascadeShape(
  owner: Class,
  cascade: CascadeDescription,
  emitted: Shape,
  transform: Transform | undefined,
  isLenient: boolean,
): Shape {
  const byInstance = transform?.converts;
  if (cascade.class) return { element: cascade.class as Class, lists: cascade.lists, byInstance };
  const declared = isDataClass(emitted.element) ? emitted.element : undefined;
  if (byInstance) return { element: transform.type ?? declared, byInstance, isLenient };
  if (cascade.type === undefined && declared) return emitted;
  const fix = isOwn(cascade)
    ? '@Valid({ type: () => Address }), or () => [Address] for a list'
    : '@Type(() => Address) beside @ValidateNested';
  throw new ConstraintDefinitionError(
    'UNKNOWN_CLASS',
    `${owner.name}.${cascade.property}: ConstraintsPipe cannot know which class to build. Name it: ${fix}.`,
  );
}

/**
 * This class knows which properties a client may set: those that a constraint of any group stands on or uses, or
 * `@Input`.
 */
export class Declarations {
  private readonly classes = new WeakMap<Class, DeclaredClass>();

  /** @param isBridged the validator runs class-validator's decorators, and so the pipe runs class-transformer's */
  constructor(
    private readonly validator: Validator,
    readonly isBridged: boolean,
  ) {}

  of(type: Class): DeclaredClass {
    return remember(this.classes, type, () => this.read(type));
  }

  /** Returns the class, and every class that the pipe builds below it. */
  reachedFrom(type: Class): Set<Class> {
    const reached = new Set([type]);
    for (const each of reached) {
      for (const { shape } of this.of(each).properties) if (isDataClass(shape.element)) reached.add(shape.element);
    }
    return reached;
  }

  /**
   * Returns the properties that the chosen rules stand on or read, and those with `@Input`. A rule that a derived class
   * took may read a property that was left out, which a client must not bring back.
   */
  private namesOf(type: Class, counts: typeof isOwn): string[] {
    const { properties, cascades, constraints } = this.validator.describe(type);
    const derived = (lineageOf(type) as Class[]).find((owner) => derivationsOf(owner).length > 0);
    const taken = derivationsOf(type).flatMap(({ from, has }) => this.namesOf(from, counts).filter(has));
    const inherited = derived === undefined ? [] : this.validator.describe(derived).cascades;
    const ruled = Object.keys(properties).filter((name) =>
      [...properties[name], ...cascades.filter(({ property }) => property === name)].some(counts),
    );
    const readers = [
      ...[...Object.values(properties).flat(), ...constraints].filter(({ declaredBy }) => declaredBy !== derived?.name),
      ...cascades.filter(({ property }) => !inherited.some((cascade) => cascade.property === property)),
    ];
    return [...ruled, ...inputsOf(type).keys(), ...readers.filter(counts).flatMap(usedBy), ...taken];
  }

  private read(type: Class): DeclaredClass {
    const description = this.validator.describe(type);
    const { cascades, constraints } = description;
    const rulesByName = new Map(Object.entries(description.properties));
    const inputs = inputsOf(type);
    const names = [...this.namesOf(type, () => true), ...pickedIn(type)];
    const ours = new Set(this.namesOf(type, isOwn));
    const theirs = new Set(validatorEntriesOf(type).map(({ propertyName }) => propertyName));
    const properties = [...new Set([...names, ...theirs])].flatMap((name): Property[] => {
      const member = name === 'constructor' ? undefined : memberOf(type, name);
      // A client cannot replace the getter or the method that a rule reads.
      if ((member && !member.set) || (this.isBridged && isExcluded(type, name))) return [];
      const [cascade, alternative] = cascades.filter(({ property }) => property === name);
      if (alternative && !inputs.has(name)) throw ambiguous(type, name);
      const rules = rulesByName.get(name) ?? [];
      const transform = this.isBridged ? transformOf(type, name) : undefined;
      const isLenient = theirs.has(name) && !ours.has(name);
      const emitted = emittedShape(emittedTypeOf(type, name));
      const shape =
        cascade && !alternative
          ? cascadeShape(type, cascade, emitted, transform, isLenient)
          : (inputs.get(name) ?? valueShape(emitted, transform, isLenient));
      return [
        { name, shape, rules, cascade, hasSetter: member !== undefined, transform, isForNest: !names.includes(name) },
      ];
    });
    const hasOwnRules = [...[...rulesByName.values()].flat(), ...cascades, ...constraints].some(isOwn);
    return {
      properties,
      isDeclared: names.length + constraints.length > 0,
      hasOwnRules,
      isLenient: theirs.size > 0 && !hasOwnRules && ours.size === 0,
      transforms: properties.some(({ transform }) => transform),
    };
  }
}
