import { ConstraintDefinitionError } from './definition-error';
import { checkOptions } from './options';
import { shared } from './shared';

/** A group is a name for a set of constraints. Asking for a group also asks for every group that it extends. */
export interface Group {
  readonly kind: 'group';
  readonly name: string;
  readonly extends: readonly Group[];
}

/** A sequence runs its groups in order, and stops after the first one that has a violation. */
export interface Sequence {
  readonly kind: 'sequence';
  readonly name: string;
  /** Nested sequences are flattened. */
  readonly steps: readonly Group[];
}

export type GroupOrSequence = Group | Sequence;

export type Phase = 'create' | 'update' | 'remove' | 'commit';

/** These are the groups that each kind of write asks for. */
export type LifecycleGroups = { readonly [P in Phase]?: readonly GroupOrSequence[] };

const defined = shared('groups', () => new WeakSet<object>());

function register<T extends GroupOrSequence>(group: T): T {
  if (typeof group.name !== 'string' || group.name === '') {
    throw new ConstraintDefinitionError('INVALID_GROUP', `A ${group.kind} needs a name as its first argument.`);
  }
  defined.add(group);
  return Object.freeze(group);
}

export function checkGroupsOrSequences(place: string, list: unknown): readonly GroupOrSequence[] {
  if (!Array.isArray(list)) {
    throw new ConstraintDefinitionError('INVALID_GROUP', `${place} must be an array of groups, such as [Create].`);
  }
  for (const member of list as object[]) {
    if (defined.has(member)) continue;
    const fix =
      member === undefined
        ? 'undefined, as a circular import gives. Define the groups in a module of their own.'
        : 'something that is no group. Pass what defineGroup or defineSequence returns, not its name.';
    throw new ConstraintDefinitionError('INVALID_GROUP', `${place} holds ${fix}`);
  }
  return list as GroupOrSequence[];
}

export function checkGroups(place: string, list: unknown): readonly Group[] {
  return checkGroupsOrSequences(place, list).map((member) => {
    if (member.kind === 'group') return member;
    throw new ConstraintDefinitionError(
      'SEQUENCE_AS_GROUP',
      `${place} holds the sequence ${member.name}, where only a group can stand. Name one of its groups here, ` +
        'and ask for the sequence with @ValidateOn or the "groups" of a call.',
    );
  });
}

export function flattenSteps(place: string, members: unknown): readonly Group[] {
  const steps = checkGroupsOrSequences(place, members).flatMap((member) =>
    member.kind === 'sequence' ? member.steps : [member],
  );
  const repeated = steps.find((step, index) => steps.indexOf(step) !== index);
  if (repeated) {
    throw new ConstraintDefinitionError('REPEATED_GROUP', `${place} names ${repeated.name} twice. List it once.`);
  }
  return Object.freeze(steps);
}

/** Returns the groups with all that they extend, at any depth. */
export function withAncestors(groups: Iterable<Group>): Set<Group> {
  const all = new Set(groups);
  for (const group of all) for (const parent of group.extends) all.add(parent);
  return all;
}

/**
 * Defines a group.
 *
 * @example
 * const Strict = defineGroup('Strict', { extends: [Default] });
 */
export function defineGroup(name: string, options: { extends?: readonly Group[] } = {}): Group {
  checkOptions(`The group ${name}`, options, ['extends']);
  const parents = checkGroups(`The group ${name}: "extends"`, options.extends ?? []);
  return register({ kind: 'group', name, extends: Object.freeze(parents) });
}

/**
 * Defines a sequence. Each step covers the whole object graph before the next one starts.
 *
 * @example
 * const Steps = defineSequence('Steps', [Required, Create, Expensive]);
 */
export function defineSequence(name: string, members: readonly GroupOrSequence[]): Sequence {
  const steps = flattenSteps(`The sequence ${name}`, members);
  if (steps.length === 0) {
    throw new ConstraintDefinitionError('INVALID_GROUP', `The sequence ${name} is empty. List at least one group.`);
  }
  return register({ kind: 'sequence', name, steps });
}

/** Every constraint that names no group belongs to this one. */
export const Default = shared('Default', () => defineGroup('Default'));
/** This group runs when a row is inserted. It extends `Default`. */
export const Create = shared('Create', () => defineGroup('Create', { extends: [Default] }));
/** This group runs when a row is updated. It extends `Default`. */
export const Update = shared('Update', () => defineGroup('Update', { extends: [Default] }));
/** This group runs on the stored row when it is removed or soft-removed. */
export const Remove = shared('Remove', () => defineGroup('Remove'));
/** This group runs just before the transaction commits, on each row that it created or updated. */
export const Commit = shared('Commit', () => defineGroup('Commit'));
