import type { Fields } from './context';
import { usesDatabase } from './flatten';
import { Default, Warning } from './group';
import type { Group } from './group';
import type { Path } from './path';
import { isComparison, withParts } from './spec';
import type { Spec } from './spec';
import type { RuleTarget } from './target';

/** A member says where a constraint was declared, and how its value is reached. */
export interface Member {
  readonly owner: RuleTarget;
  /** It is `undefined` on a class rule. */
  readonly property: string | undefined;
  /** This reads a value that `object[property]` does not give. */
  readonly read: ((object: Fields) => unknown) | undefined;
  /** The member is a getter or a method, so what it reads is unknown. */
  readonly computed: boolean;
  /** This is the name of the rule source. */
  readonly source: string;
  /** The rule is skipped where its value is left out, as under `partial`. */
  readonly optional?: boolean;
}

/** A rule is a constraint in its place on a class. */
export interface Rule extends Member {
  readonly spec: Spec;
  /** The list is empty on a cascade that every group follows. */
  readonly groups: readonly Group[];
  readonly database: boolean;
  /** Its result depends on these properties. */
  readonly inputs: readonly string[] | 'all';
  /** It may look at the stored row, even where the write gives all its inputs. */
  readonly seesStored: boolean;
  /** It is set where passing takes nothing but this function of `object[property]`. */
  readonly quickTest: ((value: unknown) => boolean) | undefined;
  readonly nulls: boolean;
}

/** On a class, such a constraint reads nothing but what it lists. */
const namesInputs = ({ judge, reads }: Spec): boolean => judge.type === 'composition' || Array.isArray(reads);

function inputsOf(spec: Spec, member: Member): Rule['inputs'] {
  const parts = withParts(spec);
  const opaque =
    (member.property === undefined && !parts.every(namesInputs)) ||
    member.computed ||
    parts.some((part) => part.reads === 'all' || (part.options.when && !part.options.uses));
  if (opaque && !spec.options.uses) return 'all';
  const own = member.property === undefined || member.computed ? [] : [member.property];
  const others = parts.flatMap(({ reads, options }) => [
    ...(reads === 'all' ? [] : (reads ?? [])),
    ...(options.uses ?? []),
  ]);
  return [...new Set([...own, ...others])];
}

function seesStored(spec: Spec): boolean {
  const { judge, options } = spec;
  const takesContext =
    judge.type === 'lookup'
      ? judge.showsObject
      : (judge.type === 'class' || judge.type === 'function') && !judge.stateless;
  return Boolean(isComparison(spec) || takesContext || (options.when && options.when.length !== 1));
}

export function createRule(spec: Spec, member: Member): Rule {
  const { judge, options } = spec;
  const direct =
    member.property !== undefined && !member.read && !member.computed && !options.when && !options.beforeListeners;
  return {
    owner: member.owner,
    property: member.property,
    read: member.read,
    computed: member.computed,
    source: member.source,
    optional: member.optional === true,
    spec,
    groups: options.groups?.length ? options.groups : judge.type === 'cascade' ? [] : [Default],
    database: usesDatabase(spec),
    inputs: inputsOf(spec, member),
    seesStored: withParts(spec).some(seesStored),
    quickTest: direct && judge.type === 'test' ? judge.test : undefined,
    nulls: spec.nulls === true,
  };
}

/** Tells whether the rule is in no other group than `Warning`, and so never refuses a write. */
export const onlyWarns = ({ groups }: Rule): boolean => groups.length > 0 && groups.every((group) => group === Warning);

export function valueOf(rule: Member, object: object): unknown {
  if (rule.read) return rule.read(object as Fields);
  return rule.property === undefined ? object : (object as Fields)[rule.property];
}

export function pathOf({ property }: Member, holder: Path | undefined): Path | undefined {
  return property === undefined ? holder : { parent: holder, key: property, element: false };
}
