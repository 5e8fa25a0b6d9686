import { checkConversions, checkReadable } from './check-spec';
import { checkCleaner, isCleaner } from './cleaner';
import { checkedSpecs } from './constraint';
import { ConstraintDefinitionError } from './definition-error';
import { carriedRules } from './derived';
import { flatten, withOverrides } from './flatten';
import type { Overrides } from './flatten';
import type { ValidateOnOptions } from './group';
import { checkDefaultSequence, checkValidateOn } from './lifecycle';
import { declarationsOf } from './registry';
import type { DefaultSequenceDeclaration } from './registry';
import { createRule } from './rule';
import type { Member, Rule } from './rule';
import { checkClassRules } from './rule-source';
import type { ClassRules, Mapping, RuleSource, RuleSourceContext } from './rule-source';
import type { CascadeJudge, Spec } from './spec';
import { lineageOf, membersOf, nameOf, placeOf, toTarget } from './target';
import type { RuleTarget } from './target';
import { inTextColumn } from './text-column';

/** A model holds all that is declared for a class and its superclasses, from every source. */
export interface ClassModel {
  readonly target: RuleTarget;
  readonly name: string;
  readonly rules: readonly Rule[];
  /** These change a value before the rules see it, in this order. */
  readonly cleaners: readonly Rule[];
  /** A property has one cascade, or one for each type among which `when` chooses. */
  readonly cascades: readonly Rule[];
  /** This is the nearest default sequence, with the classes whose rules it governs. */
  readonly defaultSequence?: { readonly steps: DefaultSequenceDeclaration; readonly owners: readonly RuleTarget[] };
  readonly validateOn: ValidateOnOptions;
  /** These are the class's getters, setters and methods. */
  readonly members: ReadonlyMap<string, PropertyDescriptor>;
}

export interface ModelSettings {
  readonly sources: readonly RuleSource[];
  readonly overrides: Overrides;
  readonly mappingOf?: (target: RuleTarget) => Mapping;
}

type SourcedRules = ClassRules & { readonly source: string };

const EMBEDDED: Spec = { kind: {}, code: 'Valid', params: {}, options: {}, judge: { type: 'cascade', convert: [] } };

function rulesOf(owner: RuleTarget, sources: readonly RuleSource[], context: RuleSourceContext): SourcedRules[] {
  const added = sources.flatMap((source) => {
    const rules = source.rulesFor(owner, context);
    return rules ? [{ ...checkClassRules(nameOf(owner), rules), source: source.name ?? 'source' }] : [];
  });
  const declared = declarationsOf(owner);
  if (!declared || added.some((rules) => rules.ignoreDecorators)) return added;
  return [{ ...declared, properties: Object.fromEntries(declared.properties), source: 'decorator' }, ...added];
}

function readerOf(place: string, property: string, descriptor: PropertyDescriptor | undefined): Member['read'] {
  checkReadable(place, descriptor);
  return typeof descriptor?.value === 'function' ? (object) => (object[property] as () => unknown)() : undefined;
}

function typeOf({ judge }: Spec): RuleTarget | undefined {
  return toTarget([(judge as CascadeJudge).shape?.()].flat(Infinity)[0]);
}

/** Two cascades with a condition and different types stay apart, unless a subclass only narrows the type. */
function isAlternative(earlier: Rule, later: Spec, owner: RuleTarget): boolean {
  if (!earlier.spec.options.when && !later.options.when) return false;
  const [first, second] = [typeOf(earlier.spec), typeOf(later)];
  if (first === undefined || second === undefined || first === second) return false;
  return earlier.owner === owner || !lineageOf(second).includes(first);
}

/** Declaring a cascade again adds its conversions, and may narrow its type. */
function mergeCascades(earlier: Spec, later: Spec, place: string): Spec {
  const [first, second] = [earlier.judge, later.judge] as CascadeJudge[];
  const added = second.convert.filter(
    ([from, to]) => !first.convert.some((pair) => pair[0] === from && pair[1] === to),
  );
  const convert = [...first.convert, ...added];
  checkConversions(place, convert);
  const [a, b] = [earlier.options, later.options];
  const [whenA, whenB] = [a.when, b.when];
  return {
    ...later,
    judge: { ...(second.shape ? second : first), convert },
    options: {
      ...a,
      ...b,
      groups: a.groups?.length && b.groups?.length ? [...a.groups, ...b.groups] : undefined,
      when: whenA && whenB && ((object, ctx) => whenA(object, ctx) || whenB(object, ctx)),
      uses: a.uses && b.uses && [...a.uses, ...b.uses],
    },
  };
}

function isSameSequence(a: DefaultSequenceDeclaration, b: DefaultSequenceDeclaration): boolean {
  const [first, second] = [[a].flat(), [b].flat()];
  return first.length === second.length && first.every((step, at) => step === second[at]);
}

export function buildClassModel(target: RuleTarget, settings: ModelSettings): ClassModel {
  const lineage = lineageOf(target);
  const members = membersOf(target);
  const mappings = lineage.map((owner) => settings.mappingOf?.(owner));
  const embeddeds = new Map(mappings.flatMap((mapping) => [...(mapping?.embeddeds ?? [])]));
  const relations = new Map(mappings.flatMap((mapping) => [...(mapping?.relations ?? [])]));
  const texts = new Map(mappings.flatMap((mapping) => [...(mapping?.texts ?? [])]));
  const rules: Rule[] = [];
  const cleaners: Rule[] = [];
  const cascades: Rule[] = [];
  let defaultSequence: ClassModel['defaultSequence'];
  let validateOn: ValidateOnOptions = {};

  function memberOf(owner: RuleTarget, property: string | undefined, source: string): Member {
    if (property === undefined) return { owner, property, source, read: undefined, computed: false };
    const storedAs = relations.get(property)?.storedAs ?? property;
    if (storedAs !== property) return { owner, property, source, read: (object) => object[storedAs], computed: false };
    const descriptor = members.get(property);
    const read = readerOf(placeOf(owner, property), property, descriptor);
    return { owner, property, source, read, computed: Boolean(read ?? (descriptor?.get && !descriptor.set)) };
  }

  function addCascade(spec: Spec, member: Member): void {
    const property = member.property as string;
    const at = cascades.findIndex((rule) => rule.property === property && !isAlternative(rule, spec, member.owner));
    const earlier = cascades[at] as Rule | undefined;
    const merged = earlier ? mergeCascades(earlier.spec, spec, placeOf(member.owner, property)) : spec;
    const judge = merged.judge as CascadeJudge;
    const mapped = judge.shape ? undefined : (embeddeds.get(property) ?? relations.get(property)?.target);
    const typed = mapped ? { ...judge, shape: () => mapped, anyNesting: relations.has(property) } : judge;
    const takesIds = judge.takesIds === true || relations.has(property);
    const rule = createRule({ ...merged, judge: { ...typed, takesIds } }, member);
    cascades[earlier ? at : cascades.length] = rule;
  }

  function addCleaner(spec: Spec, member: Member): void {
    checkCleaner(placeOf(member.owner, member.property), spec, member.computed);
    cleaners.push(createRule(spec, member));
  }

  function add(owner: RuleTarget, property: string | undefined, constraints: unknown, source: string): void {
    const place = placeOf(owner, property);
    for (const spec of checkedSpecs(place, constraints ?? [], property === undefined ? 'class' : 'property')) {
      const member = memberOf(owner, property, source);
      for (const piece of flatten(place, withOverrides(spec, settings.overrides))) {
        if (piece.judge.type === 'cascade') addCascade(piece, member);
        else if (isCleaner(piece)) addCleaner(piece, member);
        else rules.push(createRule(inTextColumn(piece, texts.get(property as string)), member));
      }
    }
  }

  function addDerived(owner: RuleTarget, depth: number): void {
    const isEntity = (type: RuleTarget): boolean =>
      lineageOf(type).some((each) => settings.mappingOf?.(each).columns.length);
    const taken: Rule[] = [];
    for (const derivation of declarationsOf(owner)?.derivations ?? []) {
      const original = buildClassModel(derivation.from, settings);
      const isWritten = isEntity(derivation.from) && !isEntity(target);
      // Two classes of an intersection may have one superclass.
      const carried = carriedRules(
        target,
        derivation,
        [...original.cleaners, ...original.rules, ...original.cascades],
        isWritten,
      ).filter((rule) => !taken.some((other) => other.owner === rule.owner && other.property === rule.property));
      for (const { spec, property, source, optional } of carried) {
        const member = { ...memberOf(owner, property, source), optional: optional || derivation.optional };
        if (spec.judge.type === 'cascade') addCascade(spec, member);
        else if (isCleaner(spec)) addCleaner(spec, member);
        else rules.push(createRule(spec, member));
      }
      taken.push(...carried);
      const steps = original.defaultSequence?.steps;
      if (!steps) continue;
      if (defaultSequence && !isSameSequence(defaultSequence.steps, steps)) {
        const message = `${nameOf(target)} is made of two classes that each have a @DefaultSequence. Keep one.`;
        throw new ConstraintDefinitionError('INVALID_DEFAULT_SEQUENCE', message);
      }
      defaultSequence = { steps, owners: lineage.slice(0, depth + 1) };
    }
  }

  lineage.forEach((owner, depth) => {
    addDerived(owner, depth);
    for (const declared of rulesOf(owner, settings.sources, { columns: mappings[depth]?.columns, subclass: target })) {
      const { properties = {}, constraints, source, defaultSequence: sequence } = declared;
      for (const [property, list] of Object.entries(properties)) add(owner, property, list, source);
      add(owner, undefined, constraints, source);
      if (sequence) {
        const steps = typeof sequence === 'function' ? sequence : checkDefaultSequence(nameOf(owner), sequence);
        defaultSequence = { steps, owners: lineage.slice(0, depth + 1) };
      }
      validateOn = {
        ...validateOn,
        ...checkValidateOn(`${nameOf(owner)}: validateOn`, declared.validateOn ?? {}),
      };
    }
  });
  for (const property of embeddeds.keys()) {
    if (cascades.some((rule) => rule.property === property)) continue;
    addCascade(EMBEDDED, memberOf(target, property, 'embedded'));
  }
  return {
    target,
    name: nameOf(target),
    rules,
    cleaners,
    cascades,
    defaultSequence,
    validateOn,
    members,
  };
}
