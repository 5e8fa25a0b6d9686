import type { ClassModel } from '../model/class-model';
import { isCleaner } from '../model/cleaner';
import type { GroupOrSequence } from '../model/group';
import type { Phase } from '../model/lifecycle';
import { toPlainData } from '../model/plain-data';
import type { Rule } from '../model/rule';
import type { CascadeJudge, Spec } from '../model/spec';
import { nameOf } from '../model/target';
import type { Class } from '../model/target';
import { shapeOf } from './cascade';

/**
 * One constraint, or a part of one, as `validator.describe` gives it.
 *
 * @example
 * const [size] = validator.describe(User).properties.name;
 * console.log(size.code, size.params, size.groups); // Size { max: 40 } [ 'Default' ]
 */
export interface ConstraintDescription {
  /** This is the constraint's name. */
  constraint: string;
  /** This is the code of its violations. It equals `constraint`, unless this use was given another. */
  code: string;
  params: Record<string, unknown>;
  groups: string[];
  /** This is `'decorator'`, or the name of the rule source. */
  source: string;
  /** This is the class or superclass that declares it. */
  declaredBy: string;
  /** It has a `when`. */
  conditional: boolean;
  /**
   * These are the properties that it names in `uses`, or that it is compared with. The list is absent where there are
   * none.
   */
  uses?: string[];
  /** It runs with the database rules. */
  database: boolean;
  /** It is a cleaner, which changes the value before the rules see it, whatever the groups are. */
  cleans?: true;
  /** This is the template that this use was given. */
  message?: string;
  payload?: unknown;
  /** Only a composition has a mode. One that needs all its parts and is not `single` is listed as those parts. */
  mode?: 'all' | 'any' | 'none';
  single?: boolean;
  /** These are the parts of a composition, or what `Each` asks of the elements. */
  parts?: ConstraintDescription[];
  /** This is what `Each` asks of the keys. */
  keys?: ConstraintDescription[];
}

/**
 * One `Valid` decorator, as `validator.describe` gives it.
 *
 * @example
 * const [{ property, type }] = validator.describe(Order).cascades; // 'lines', 'Line'
 */
export interface CascadeDescription {
  property: string;
  /** The list is empty where every group cascades. */
  groups: string[];
  convert: [from: string, to: string][];
  source: string;
  conditional: boolean;
  /** These are the other properties that its `when` reads, where it names them. */
  uses?: string[];
  /** This is the class of plain data, where it is known. */
  type?: string;
  /**
   * This is that class itself, which you can describe too. It is not enumerable, so the description stays plain data.
   */
  readonly class?: Class;
  /** This many arrays must stand around each object. It is absent where any nesting will do. */
  lists?: number;
}

/**
 * The rules of a class as plain data, which `JSON.stringify` keeps whole. Groups and classes appear by name.
 *
 * @example
 * const { properties } = validator.describe(User);
 * const isRequired = properties.email.some(({ code }) => code === 'NotNull');
 */
export interface ClassDescription {
  name: string;
  /** This lists each property that has a constraint or a cascade, with its constraints. */
  properties: Record<string, ConstraintDescription[]>;
  /** These rules apply to the object as a whole. */
  constraints: ConstraintDescription[];
  cascades: CascadeDescription[];
  defaultSequence?: string[] | 'dynamic';
  validateOn: { [P in Phase]?: string[] } & { onlyChanged?: boolean };
}

const namesOf = (groups: readonly GroupOrSequence[]): string[] => groups.map((group) => group.name);

/** A lookup's scope, such as a tenant, is left out: the NestJS pipe lets a client set what is listed here. */
function usesOf({ judge, options, reads = [] }: Spec): string[] | undefined {
  const names = new Set([...(reads === 'all' || judge.type === 'lookup' ? [] : reads), ...(options.uses ?? [])]);
  return names.size > 0 ? [...names] : undefined;
}

function describeConstraint(rule: Rule, spec = rule.spec): ConstraintDescription {
  const { judge, options } = spec;
  const describeAll = (parts: readonly Spec[]): ConstraintDescription[] =>
    parts.map((part) => describeConstraint(rule, part));
  return {
    constraint: spec.code,
    code: options.code ?? spec.code,
    params: spec.params,
    groups: isCleaner(spec) ? [] : namesOf(rule.groups),
    source: rule.source,
    declaredBy: nameOf(rule.owner),
    conditional: options.when !== undefined,
    uses: usesOf(spec),
    database: rule.database,
    cleans: isCleaner(spec) || undefined,
    message: typeof options.message === 'string' ? options.message : undefined,
    payload: options.payload,
    ...(judge.type === 'composition' && { mode: judge.mode, single: judge.single, parts: describeAll(judge.parts) }),
    ...(judge.type === 'each' && { parts: describeAll(judge.parts), keys: describeAll(judge.keys) }),
  };
}

function describeCascade(rule: Rule): CascadeDescription {
  const { target, lists } = shapeOf(rule);
  return {
    property: rule.property as string,
    groups: namesOf(rule.groups),
    convert: (rule.spec.judge as CascadeJudge).convert.map(([from, to]) => [from.name, to.name]),
    source: rule.source,
    conditional: rule.spec.options.when !== undefined,
    uses: usesOf(rule.spec),
    type: target && nameOf(target),
    lists,
  };
}

export function describeClass(model: ClassModel): ClassDescription {
  const { name, cascades, defaultSequence, validateOn } = model;
  const rules = [...model.cleaners, ...model.rules];
  const on = (property: string | undefined): ConstraintDescription[] =>
    rules.filter((rule) => rule.property === property).map((rule) => describeConstraint(rule));
  const properties = new Set([...model.rules, ...cascades, ...model.cleaners].flatMap((rule) => rule.property ?? []));
  const steps = defaultSequence?.steps;
  const description: ClassDescription = {
    name,
    properties: Object.fromEntries([...properties].map((property) => [property, on(property)])),
    constraints: on(undefined),
    cascades: cascades.map(describeCascade),
    defaultSequence: typeof steps === 'function' ? 'dynamic' : steps && namesOf(steps),
    validateOn: Object.fromEntries(
      Object.entries(validateOn).map(([key, value]) => [key, Array.isArray(value) ? namesOf(value) : value]),
    ),
  };
  const plain = toPlainData(description) as ClassDescription;
  cascades.forEach((rule, index) => {
    const { target } = shapeOf(rule);
    if (typeof target === 'function') Object.defineProperty(plain.cascades[index], 'class', { value: target });
  });
  return plain;
}
