import type { EntityMetadata } from 'typeorm';
import { questionOf } from '../../constraints/database';
import { shapeOf } from '../../engine/cascade';
import { leadsToCleaners } from '../../engine/clean/cleaning';
import type { Engine } from '../../engine/engine';
import type { CascadePlan, PlannedClass } from '../../engine/plan';
import type { Request } from '../../engine/request';
import type { Phase } from '../../model/group';
import type { Rule } from '../../model/rule';
import { hasJudge, withParts } from '../../model/spec';
import type { Spec } from '../../model/spec';
import { lineageOf, toTarget } from '../../model/target';
import { comparedTimesOf } from './compared-times';
import { fieldOf, fieldsOf, ownFieldOf, readField, targetOf } from './fields';
import type { ColumnMetadata, EmbeddedMetadata, Field } from './fields';
import { leadsToRules } from './json-cascades';
import { embeddedTargetOf } from './mappings';
import { privateMembersOf } from './private-state';

/** The entity itself, or one embedded in it. */
export interface Container {
  readonly metadata: EntityMetadata;
  readonly embedded: EmbeddedMetadata | undefined;
  /** Its path with a dot, or nothing. */
  readonly prefix: string;
  readonly type: PlannedClass;
  readonly fields: readonly Field[];
  /** The names and the keys of its fields. */
  readonly storedKeys: ReadonlySet<string>;
  readonly privateMembers: ReadonlySet<string>;
  readonly placed: Map<Rule, PlacedRule>;
}

/** A rule, with its property and its inputs found in the entity's metadata. */
export interface PlacedRule {
  readonly rule: Rule;
  readonly container: Container;
  /** Absent on a class rule, a getter and a method. */
  readonly field: Field | undefined;
  readonly inputs: readonly Field[] | 'all';
  readonly seesStored: boolean;
  /** Its constraints that compare the row's key with others of the entity's own table, as `IsUnique` does. */
  readonly ownKeys: readonly Spec[];
  /** Its constraints that are about several rows, as `RowCount` is. A write runs them once it has sent all its rows. */
  readonly acrossRows: readonly Spec[];
  /** It follows a reference, as `Exists` does, or is made of nothing else. */
  readonly onlyReferences: boolean;
  /** It is the field, if the rule compares what the caller gives for it with what is stored, as `NotStale` does. */
  readonly version: Field | undefined;
  /** The rule must also pass on what these columns keep of a date or a time. */
  readonly comparedTimes: readonly ColumnMetadata[];
}

export interface ReachableRules {
  readonly rules: readonly PlacedRule[];
  /** A `DefaultSequence` function, which may read anything, chooses among them. */
  readonly dynamic: boolean;
}

/** An `IsUnique` on the entity's own column. It may name that entity, as one does that a DTO hands down to it. */
export function isOwnKey(spec: Spec, { owner, property }: Rule, metadata: EntityMetadata): boolean {
  const question = questionOf(spec);
  if (question?.role !== 'key') return false;
  if (!question.entity) return true;
  const lineage: unknown[] = lineageOf(targetOf(metadata));
  return (
    lineage.includes(owner) &&
    lineage.includes(toTarget(question.entity())) &&
    (question.column ?? property) === property
  );
}

/** The rules of one entity and its embeddeds. */
export class EntityRules {
  readonly metadata: EntityMetadata;
  readonly root: Container;
  /** By prefix. */
  readonly containers: ReadonlyMap<string, Container>;
  /** Without the cascades into embeddeds. */
  readonly all: readonly PlacedRule[];
  readonly cleaners: readonly PlacedRule[];
  /** The entity has a cleaner, or a cascade that may lead to one in the same row. */
  readonly mayClean: boolean;
  /** The properties that are not stored, but that rules read. */
  readonly transients: readonly Field[];
  readonly hasEarlyRules: boolean;
  readonly hasVersionRules: boolean;
  readonly hasRulesAcrossRows: boolean;
  readonly hasCrossFieldRules: boolean;
  readonly comparesTimes: boolean;
  /** One of the rules that compare times is a quick test, which the given value alone would pass. */
  readonly hasTimeTests: boolean;
  /** What each kind of write asks for where its caller names no groups. Filled on first use. */
  readonly requests: { [P in Phase]?: Request } = {};
  private readonly engine: Engine;
  private readonly reachable = new WeakMap<Request, ReachableRules>();
  private readonly reachableInStored = new WeakMap<Request, ReachableRules>();

  constructor(engine: Engine, metadata: EntityMetadata) {
    this.engine = engine;
    this.metadata = metadata;
    this.root = this.containerOf(undefined);
    const containers = new Map([['', this.root]]);
    for (const container of containers.values()) {
      for (const rule of container.type.model.cascades) {
        const { embedded } = ownFieldOf(metadata, container.prefix, rule.property as string);
        if (embedded) containers.set(`${embedded.propertyPath}.`, this.containerOf(embedded));
      }
    }
    this.containers = containers;
    this.all = [...containers.values()]
      .flatMap((container) =>
        [...container.type.model.rules, ...container.type.model.cascades].map((rule) => this.place(container, rule)),
      )
      .filter((placed) => !isEmbeddedCascade(placed));
    this.cleaners = [...containers.values()].flatMap((container) =>
      container.type.model.cleaners.map((rule) => this.place(container, rule)),
    );
    this.mayClean = this.cleaners.length > 0 || this.all.some((placed) => isCascade(placed) && !placed.field?.relation);
    this.transients = this.all.flatMap((placed) => namedInputs(placed).filter((input) => input.kind === 'transient'));
    this.hasEarlyRules = this.all.some(({ rule }) => rule.spec.options.beforeListeners);
    this.hasVersionRules = this.all.some(({ version }) => version);
    this.hasRulesAcrossRows = this.all.some(({ acrossRows }) => acrossRows.length > 0);
    const onTimes = this.all.filter(({ comparedTimes }) => comparedTimes.length > 0);
    this.comparesTimes = onTimes.length > 0;
    this.hasTimeTests = onTimes.some(({ rule }) => rule.quickTest);
    this.hasCrossFieldRules = this.all.some(
      ({ field, inputs, ownKeys }) =>
        ownKeys.length === 0 && (inputs === 'all' || inputs.some((input) => input !== field)),
    );
  }

  get name(): string {
    return this.root.type.model.name;
  }

  /** These have a cleaner, or hold objects of a class that has one. */
  get cleanedColumns(): Field[] {
    const cascades = this.all.filter((placed) => isCascade(placed) && leadsToCleaners(this.engine, placed.rule));
    return [...this.cleaners, ...cascades].flatMap(({ field }) => (field?.kind === 'column' ? field : []));
  }

  private containerOf(embedded: EmbeddedMetadata | undefined): Container {
    const { metadata } = this;
    const prefix = embedded ? `${embedded.propertyPath}.` : '';
    const isOwn = ({ path }: Field): boolean => path.startsWith(prefix) && !path.includes('.', prefix.length);
    const type = this.engine.typeFor(embedded ? embeddedTargetOf(embedded) : targetOf(metadata));
    const fields = [...fieldsOf(metadata).values()].filter(isOwn);
    const storedKeys = new Set(fields.flatMap(({ key, path }) => [key, path.slice(prefix.length)]));
    const privateMembers = privateMembersOf(type.model, storedKeys);
    return { metadata, embedded, prefix, type, fields, storedKeys, privateMembers, placed: new Map() };
  }

  /** Whether the object brings something that is not stored, and that a rule may read. */
  readsTransientOf(given: object | undefined): boolean {
    if (this.transients.some((field) => readField(given, field) !== undefined)) return true;
    if (!given || !this.all.some(({ inputs }) => inputs === 'all')) return false;
    const { storedKeys, privateMembers } = this.root;
    const { columns, relationIds } = this.metadata;
    const isLoadedWithRow = (key: string): boolean =>
      [...columns, ...relationIds].some(({ propertyName }) => propertyName === key);
    // TypeORM keeps the state of a lazy relation under names such as `__has_author__`.
    const isTransient = ([key, value]: [string, unknown]): boolean =>
      value !== undefined && !storedKeys.has(key) && !/^__.+__$/.test(key) && !isLoadedWithRow(key);
    return privateMembers.size > 0 || Object.entries(given).some(isTransient);
  }

  place(container: Container, rule: Rule): PlacedRule {
    return container.placed.get(rule) ?? this.placeAnew(container, rule);
  }

  private placeAnew(container: Container, rule: Rule): PlacedRule {
    const { metadata, prefix } = container;
    const field =
      rule.property === undefined || rule.computed ? undefined : ownFieldOf(metadata, prefix, rule.property);
    const inputOf = (name: string): Field =>
      name === rule.property && field ? field : fieldOf(metadata, prefix, name);
    // What a getter reads is unknown, so a rule that reads one reads everything.
    const isGetter = (name: string): boolean => {
      const member = container.type.model.members.get(name);
      return member !== undefined && !member.set && inputOf(name).kind === 'transient';
    };
    const placed: PlacedRule = {
      rule,
      container,
      field,
      inputs: rule.inputs === 'all' || rule.inputs.some(isGetter) ? 'all' : rule.inputs.map(inputOf),
      seesStored: rule.seesStored || (field?.kind === 'column' && this.childSeesStored(rule)),
      onlyReferences: withParts(rule.spec).every(
        (spec) => spec.judge.type === 'composition' || questionOf(spec)?.role === 'reference',
      ),
      version: hasJudge(rule.spec, 'current') ? field : undefined,
      comparedTimes: comparedTimesOf(rule, inputOf),
      acrossRows: withParts(rule.spec).filter((spec) => questionOf(spec)?.role === 'rows'),
      ownKeys: withParts(rule.spec).filter((spec) => isOwnKey(spec, rule, metadata)),
    };
    container.placed.set(rule, placed);
    return placed;
  }

  /** For `Valid` on a JSON column. */
  private childSeesStored(rule: Rule): boolean {
    if (rule.spec.judge.type !== 'cascade') return false;
    const { target } = shapeOf(rule);
    const model = target === undefined ? undefined : this.engine.typeFor(target).model;
    return !model || model.cascades.length > 0 || model.rules.some((inner) => inner.seesStored);
  }

  /** Gives the rules that a request can run on a row. A remove and a commit see the row only as it is stored. */
  reachableBy(request: Request, phase?: Phase | 'warning'): ReachableRules {
    const isStored = phase === 'remove' || phase === 'commit';
    return (isStored ? this.reachableInStored : this.reachable).get(request) ?? this.findReachable(request, isStored);
  }

  /** A transformer may turn the stored value into an instance of any class. */
  private isIdleInStored({ field }: PlacedRule, cascade: CascadePlan): boolean {
    return field?.kind === 'column' && !field.columns[0].transformer && !leadsToRules(this.engine, cascade);
  }

  private findReachable(request: Request, isStored: boolean): ReachableRules {
    const rules = new Set<PlacedRule>();
    let dynamic = false;
    const visit = (container: Container, asked: Request): void => {
      const reached = container.type.reach(asked);
      dynamic ||= asked.flat().some((step) => typeof container.type.planFor(step).stages === 'function');
      for (const rule of reached.rules) rules.add(this.place(container, rule));
      for (const cascade of reached.cascades) {
        const placed = this.place(container, cascade.rule);
        if (isEmbeddedCascade(placed))
          visit(this.containers.get(`${placed.field?.path}.`) as Container, cascade.request);
        else if (!isStored || !this.isIdleInStored(placed, cascade)) rules.add(placed);
      }
    };
    visit(this.root, request);
    const reach = { rules: [...rules], dynamic };
    (isStored ? this.reachableInStored : this.reachable).set(request, reach);
    return reach;
  }
}

/** TypeORM fills the table of a closure tree before it writes the row, and that fails on a cycle. So it is also sought first. */
export const guardsClosure = ({ field, container, acrossRows }: PlacedRule): boolean =>
  acrossRows.length > 0 &&
  container.metadata.treeType === 'closure-table' &&
  field?.columns[0]?.relationMetadata?.isTreeParent === true;

export const isCascade = ({ rule }: PlacedRule): boolean => rule.spec.judge.type === 'cascade';

/** A cascade into a relation reads no column of its own row. */
export const readsColumns = (placed: PlacedRule): boolean => !isCascade(placed) || placed.field?.kind === 'column';

export const isEmbeddedCascade = (placed: PlacedRule): boolean =>
  isCascade(placed) && placed.field?.kind === 'embedded';

/** The inputs that a rule names. One that reads everything names only its own property. */
export const namedInputs = ({ inputs, field }: PlacedRule): readonly Field[] =>
  inputs === 'all' ? (field ? [field] : []) : inputs;

/** It reads the stored row, whatever the write gives. */
export const alwaysReadsRow = ({ seesStored, inputs }: PlacedRule): boolean => seesStored || inputs === 'all';

/** It is one rule, as the entities of one table have it. */
export function isSameDeclaration({ rule, container }: PlacedRule, other: PlacedRule): boolean {
  const isSamePlace =
    rule.owner === other.rule.owner &&
    rule.property === other.rule.property &&
    container.prefix === other.container.prefix;
  const [own, others] = [rule.spec, other.rule.spec];
  return isSamePlace && own.params === others.params && (own.judge === others.judge || own.judge.type === 'cascade');
}
