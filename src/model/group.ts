import { ConstraintDefinitionError } from './definition-error';
import { checkOptions } from './options';
import { shared } from './shared';

/**
 * A name for a set of rules, which says when they run. Asking for a group also asks for every group that it extends.
 *
 * @example
 * const Publishing: Group = defineGroup('Publishing');
 * await validator.assert(post, { groups: [Default, Publishing] });
 */
export interface Group {
  readonly kind: 'group';
  readonly name: string;
  readonly extends: readonly Group[];
}

/**
 * Groups that run in order. Validation stops after the first one that has a violation.
 *
 * @example
 * const CheapFirst: Sequence = defineSequence('CheapFirst', [Default, Expensive]);
 */
export interface Sequence {
  readonly kind: 'sequence';
  readonly name: string;
  /** Nested sequences are flattened. */
  readonly steps: readonly Group[];
}

/**
 * What a call or a write can ask for in its `groups`.
 *
 * @example
 * const groups: GroupOrSequence[] = [Create, defineSequence('Steps', [Format, Expensive])];
 */
export type GroupOrSequence = Group | Sequence;

export type Phase = 'create' | 'update' | 'remove' | 'commit';

/**
 * The groups that each kind of write asks for.
 *
 * @example
 * const groups: LifecycleGroups = { create: [Create, Strict], update: [Update] };
 * installValidation(dataSource, { groups });
 */
export type LifecycleGroups = { readonly [P in Phase]?: readonly GroupOrSequence[] };

/**
 * The options of `ValidateOn`, which say how the writes of one entity are validated.
 *
 * @example
 * const lenient: ValidateOnOptions = { update: [Default], onlyChanged: true };
 * mapClass(User, { validateOn: lenient });
 */
export interface ValidateOnOptions extends LifecycleGroups {
  /** A `save` of a stored row runs only the rules that read a changed value, as `update` does. */
  readonly onlyChanged?: boolean;
}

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

/** `Warning` runs apart from the groups that refuse, so nothing may lead to it from one of those. */
export function refuseWarning(place: string, groups: readonly GroupOrSequence[]): void {
  if (groups.length === 0 || !groups.includes(Warning)) return;
  throw new ConstraintDefinitionError(
    'INVALID_GROUP',
    `${place} holds Warning, which runs by itself on every create and update. Name it only in a rule's "groups".`,
  );
}

export function flattenSteps(place: string, members: unknown): readonly Group[] {
  const steps = checkGroupsOrSequences(place, members).flatMap((member) =>
    member.kind === 'sequence' ? member.steps : [member],
  );
  refuseWarning(place, steps);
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
  refuseWarning(`The group ${name}: "extends"`, parents);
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

/**
 * The group of every rule that names no group. It runs on create and on update.
 *
 * @example
 * const Strict = defineGroup('Strict', { extends: [Default] });
 */
export const Default = shared('Default', () => defineGroup('Default'));
/**
 * The group of rules that refuse nothing. It runs on create and on update, and its violations go to `onWarning`.
 *
 * @example
 * class Product {
 *   \@Max(10_000, { groups: [Warning], message: 'is unusually high' }) price!: number;
 * }
 */
export const Warning = shared('Warning', () => defineGroup('Warning'));
/**
 * The group that runs when a row is inserted. It extends `Default`.
 *
 * @example
 * class User {
 *   \@NotNull({ groups: [Create] }) inviteCode!: string | null;
 * }
 */
export const Create = shared('Create', () => defineGroup('Create', { extends: [Default] }));
/**
 * The group that runs when a row is updated. It extends `Default`.
 *
 * @example
 * class Article {
 *   \@NotBlank({ groups: [Update] }) editReason!: string | null;
 * }
 */
export const Update = shared('Update', () => defineGroup('Update', { extends: [Default] }));
/**
 * The group that runs on the stored row when it is deleted or soft-deleted.
 *
 * @example
 * class Invoice {
 *   \@AssertFalse({ groups: [Remove], message: 'a paid invoice cannot be deleted' }) paid!: boolean;
 * }
 */
export const Remove = shared('Remove', () => defineGroup('Remove'));
/**
 * The group that runs just before the transaction commits, on each row that it created or updated.
 *
 * @example
 * class Order {
 *   \@NotNull({ groups: [Commit] }) invoiceNumber!: string | null; // may be null until the commit
 * }
 */
export const Commit = shared('Commit', () => defineGroup('Commit'));
