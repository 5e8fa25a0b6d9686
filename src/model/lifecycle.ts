import { decorated } from './decorator';
import { ConstraintDefinitionError, demand } from './definition-error';
import { Commit, Create, Default, Remove, Update, Warning } from './group';
import { checkGroupsOrSequences, flattenSteps, refuseWarning, withAncestors } from './group';
import type { Group, GroupOrSequence, LifecycleGroups, Phase, ValidateOnOptions } from './group';
import { checkOptions } from './options';
import { declarationsFor } from './registry';
import { nameOf, placeOf } from './target';
import type { Class } from './target';

export type { LifecycleGroups, Phase };

export const PHASES: readonly Phase[] = ['create', 'update', 'remove', 'commit'];

export const STANDARD_GROUPS: Required<LifecycleGroups> = {
  create: [Create],
  update: [Update],
  remove: [Remove],
  commit: [Commit],
};

/** A create and an update run `Warning` anyway, and apart from these groups. */
function refusingGroups(place: string, phase: Phase, list: unknown): GroupOrSequence[] {
  const groups = checkGroupsOrSequences(place, list);
  if (phase === 'remove' || phase === 'commit') refuseWarning(place, groups);
  return groups.filter((group) => group !== Warning);
}

/** Gives a copy without the phases that are `undefined`, so that it can be spread over a fallback. */
export function checkLifecycleGroups(place: string, groups: LifecycleGroups): LifecycleGroups {
  checkOptions(place, groups, PHASES);
  return Object.fromEntries(
    PHASES.filter((phase) => groups[phase] !== undefined).map((phase) => [
      phase,
      refusingGroups(`${place}: "${phase}"`, phase, groups[phase]),
    ]),
  );
}

export function checkValidateOn(place: string, options: ValidateOnOptions): ValidateOnOptions {
  checkOptions(place, options, [...PHASES, 'onlyChanged']);
  const { onlyChanged, ...groups } = options;
  demand(place, onlyChanged === undefined || typeof onlyChanged === 'boolean', '"onlyChanged" must be true or false.');
  return { ...checkLifecycleGroups(place, groups), ...(onlyChanged !== undefined && { onlyChanged }) };
}

export function checkDefaultSequence(className: string, members: unknown): readonly Group[] {
  const place = `${className}: @DefaultSequence`;
  const steps = flattenSteps(place, members);
  const nested = (members as GroupOrSequence[]).find(
    (member) => member !== Default && withAncestors(member.kind === 'group' ? [member] : member.steps).has(Default),
  );
  if (nested) {
    throw new ConstraintDefinitionError(
      'INVALID_DEFAULT_SEQUENCE',
      `${place} holds ${nested.name}, which extends or contains Default, so the sequence would run inside itself. ` +
        'Put it in a defineSequence, and choose that for writes with @ValidateOn.',
    );
  }
  if (!steps.includes(Default)) {
    throw new ConstraintDefinitionError(
      'INVALID_DEFAULT_SEQUENCE',
      `${place} leaves out Default, so constraints with no group would never run. Add Default as one of its steps.`,
    );
  }
  return steps;
}

function checkClass(decorator: string, target: unknown, key: unknown): void {
  const { type, member } = decorated(decorator, target, key);
  if (type === target) return;
  const message = `${placeOf(type, member)}: @${decorator} belongs on a class. Move it above the class.`;
  throw new ConstraintDefinitionError('WRONG_PLACE', message);
}

/**
 * Makes the `Default` group of a class run as a sequence. List `Default` in it, for the rules that name no group. A
 * function chooses the sequence for each object, and `null` from it means `[Default]`.
 *
 * @example
 * \@DefaultSequence([Default, Expensive])
 * class Upload {
 *   \@NotBlank() name!: string;
 *   \@VirusFree({ groups: [Expensive] }) file!: Buffer; // runs only if the name is valid
 * }
 */
export function DefaultSequence<O extends object = Record<string, unknown>>(
  sequence: readonly GroupOrSequence[] | ((object: O) => readonly GroupOrSequence[] | null | undefined),
): (target: Class) => void {
  return (target, key?: unknown) => {
    checkClass('DefaultSequence', target, key);
    const declarations = declarationsFor(target);
    if (declarations.defaultSequence) {
      const message = `${nameOf(target)}: @DefaultSequence is declared twice. Keep one.`;
      throw new ConstraintDefinitionError('INVALID_DEFAULT_SEQUENCE', message);
    }
    declarations.defaultSequence =
      typeof sequence === 'function' ? sequence : checkDefaultSequence(nameOf(target), sequence);
  };
}

/**
 * Chooses the groups that writes of this entity ask for, and whether a `save` runs only the rules that read a changed
 * value. A subclass inherits each option that it leaves out.
 *
 * @example
 * \@Entity()
 * \@ValidateOn({ create: [defineSequence('Creating', [Format, Create])] })
 * class Gateway {}
 */
export function ValidateOn(options: ValidateOnOptions): (target: Class) => void {
  return (target, key?: unknown) => {
    checkClass('ValidateOn', target, key);
    const declarations = declarationsFor(target);
    declarations.validateOn = {
      ...declarations.validateOn,
      ...checkValidateOn(`${nameOf(target)}: @ValidateOn`, options),
    };
  };
}
