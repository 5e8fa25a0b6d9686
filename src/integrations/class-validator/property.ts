import { Default } from '../../core';
import type { ConstraintContext, Group } from '../../core';
import type { Class } from '../values';
import { isBuiltIn, mistake } from './metadata';
import type { Metadata } from './metadata';
import type { Settings } from './options';

type Condition = (object: object, value: unknown) => unknown;

const isOptional = ({ name }: Metadata): boolean => name === 'isOptional';
const isCheck = ({ type }: Metadata): boolean => type === 'customValidation' || type === 'isDefined';

/**
 * This holds all the decorators that one property has in one class, inherited ones too, and knows when each of them
 * counts.
 */
export class Property {
  readonly type: Class;
  readonly name: string;
  readonly decorators: readonly Metadata[];
  private readonly conditions: readonly Metadata[];
  private readonly groups: ReadonlyMap<Metadata, readonly Group[] | undefined>;

  constructor(type: Class, decorators: readonly Metadata[], settings: Settings) {
    this.type = type;
    this.name = decorators[0].propertyName;
    this.decorators = decorators;
    this.conditions = this.ofType('conditionalValidation');
    this.groups = new Map(decorators.map((metadata) => [metadata, readGroups(metadata, settings)]));
  }

  get checks(): Metadata[] {
    return this.decorators.filter(isCheck);
  }

  /** It has a `ValidateIf`, which may read any property. */
  get isConditional(): boolean {
    return !this.conditions.every(isOptional);
  }

  ofType(type: string): Metadata[] {
    return this.decorators.filter((metadata) => metadata.type === type);
  }

  /** Returns `undefined` for a decorator that counts in every group, and `[]` where all its names are turned off. */
  groupsOf(metadata: Metadata): readonly Group[] | undefined {
    return this.groups.get(metadata);
  }

  readsOthers(metadata: Metadata): boolean {
    return this.isConditional || metadata.validateIf !== undefined || !isBuiltIn(metadata);
  }

  /** As in class-validator, the class's own decorators replace the inherited ones of their type. */
  counts(metadata: Metadata, ctx: ConstraintContext): boolean {
    const isAsked = (one: Metadata): boolean => this.groupsOf(one)?.some((group) => ctx.groups.includes(group)) ?? true;
    const replaces = (own: Metadata): boolean => own.target === this.type && own.type === metadata.type && isAsked(own);
    return isAsked(metadata) && (metadata.target === this.type || !this.decorators.some(replaces));
  }

  /** @param held what the property holds, where `value` is what its promise gave */
  meetsConditions(value: unknown, ctx: ConstraintContext, held = value): boolean {
    return this.conditions.every((condition) => {
      if (!this.counts(condition, ctx)) return true;
      // IsOptional's own function reads the property, which would load a lazy relation.
      return isOptional(condition) ? held != null : (condition.constraints[0] as Condition)(ctx.object, value);
    });
  }
}

function readGroups(metadata: Metadata, settings: Settings): readonly Group[] | undefined {
  const { always, groups: names = [] } = metadata;
  if (!isCheck(metadata) && (always || names.length === 0)) return undefined;
  if (always) return settings.everyGroup;
  if (names.length === 0) return [Default];
  return names.flatMap((name) => {
    const groups = settings.groups.get(name);
    if (groups) return groups;
    throw mistake(
      'INVALID_GROUP',
      metadata,
      `class-validator's group "${name}" stands for no group here, so its rules would never run. ` +
        `Pass classValidatorRules({ groups: { ${JSON.stringify(name)}: SomeGroup } }), or [] to turn it off.`,
    );
  });
}
