import { isCollection } from '../../model/collection';
import type { Fields, ValidationContext } from '../../model/context';
import { define, isObject } from '../../model/objects';
import type { Path } from '../../model/path';
import { newList, remember } from '../../model/remember';
import { pathOf, valueOf } from '../../model/rule';
import type { Rule } from '../../model/rule';
import { canStandFor, shapeOf } from '../cascade';
import type { Engine } from '../engine';
import { applies } from '../evaluate';
import type { Finding } from '../finding';
import { GraphLimiter } from '../graph-limiter';
import { GraphNode } from '../graph-node';
import type { PlannedClass } from '../plan';
import { RunState } from '../run-state';
import { cleanValue, mapElements } from './clean-value';
import type { Observer } from './clean-value';
import { Copies } from './copies';

/** A value that could not be cleaned. Its path starts at the object that was handed in. */
export type Unclean = Omit<Finding, 'origin' | 'node'>;

/**
 * - `copy` gives the clean values to copies of the objects, and of those that lead to them.
 * - `in place` gives them to the objects themselves, unless those are frozen.
 * - `report` changes nothing, and finds each value that would be changed.
 */
export type Mode = 'copy' | 'in place' | 'report';

/** This is what a write knows about the row that is cleaned. */
export interface Guide {
  /** Tells whether a cleaner is to run, or a cascade to be followed. */
  admits(rule: Rule, holder: Path | undefined, object: object): boolean;
  /** Gives the object as a `when` is to see it. */
  viewOf?(rule: Rule, holder: Path | undefined, object: object): object;
}

/** These let a value be recognised later, also where it is an object that has been edited since. */
export interface Memory {
  snapshot(value: unknown): unknown;
  isSame(first: unknown, second: unknown): boolean;
}

interface Visit {
  readonly original: object;
  readonly type: PlannedClass;
  readonly path: Path | undefined;
  readonly depth: number;
  /** These lead to the object. */
  readonly holders: [Visit, Rule][];
}

interface Walk {
  readonly mode: Mode;
  readonly guide: Guide | undefined;
  readonly visits: Map<object, Visit>;
  readonly unclean: Unclean[];
  /** Each holder of a shared collection goes through it, so `limits.paths` applies. Both are made at the first one. */
  collections?: Set<object>;
  limiter?: GraphLimiter;
}

interface Cleaned {
  readonly value: unknown;
  readonly unclean: readonly Unclean[];
}

/** Collections are entered by recursion, whatever `limits.depth` allows. */
const DEEPEST_COLLECTION = 1000;

/** Tells whether the class, or one that its cascades name, has a cleaner. */
export function leadsToCleaners(engine: Engine, cascade: Rule): boolean {
  const cascades = new Set([cascade]);
  for (const rule of cascades) {
    const { target } = shapeOf(rule);
    const model = target === undefined ? undefined : engine.typeFor(target).model;
    if (model?.cleaners.length) return true;
    for (const next of model?.cascades ?? []) cascades.add(next);
  }
  return false;
}

/** Cleans the objects of one call, with all that their cascades reach. */
export class Cleaning {
  readonly copies = new Copies();
  private readonly engine: Engine;
  private readonly context: ValidationContext | undefined;
  private readonly memory: Memory | undefined;
  private readonly cleaned = new Map<object, Map<string, Cleaned>>();

  /** @param memory with it, an object can be cleaned again after listeners, and only its new values then are */
  constructor(engine: Engine, context: ValidationContext | undefined, memory?: Memory) {
    this.engine = engine;
    this.context = context;
    this.memory = memory;
  }

  clean(root: object, type: PlannedClass, mode: Mode, guide?: Guide): Unclean[] {
    const original = this.copies.originalOf(root);
    const visits = new Map<object, Visit>([[original, { original, type, path: undefined, depth: 0, holders: [] }]]);
    const walk = { mode, guide, visits, unclean: [] };
    for (const visit of visits.values()) {
      for (const [property, cleaners] of visit.type.cleaners) this.cleanProperty(walk, visit, property, cleaners);
      for (const cascade of visit.type.model.cascades) this.follow(walk, visit, cascade);
    }
    if (this.copies.pairs.size > 0 && visits.size > 1) this.linkCopies(walk);
    return walk.unclean;
  }

  private set({ mode }: Walk, { original }: Visit, property: string, value: unknown): void {
    const isCopied = this.copies.pairs.has(original);
    if (isCopied || mode === 'copy' || !Reflect.set(original, property, value)) {
      define(this.copies.copyOf(original), property, value);
    }
  }

  private cleanProperty(walk: Walk, visit: Visit, property: string, cleaners: readonly Rule[]): void {
    const { memory } = this;
    const { original, type, path } = visit;
    const object = this.copies.latestOf(original) as Fields;
    const given = object[property];
    const known = memory && remember(this.cleaned, original, () => new Map<string, Cleaned>());
    const earlier = known?.get(property);
    if (earlier && memory?.isSame(earlier.value, given))
      return earlier.unclean.forEach((each) => walk.unclean.push(each));

    const found: Record<Parameters<Observer>[0], Unclean[]> = { changed: [], unreadable: [] };
    let value = given;
    for (const rule of given == null ? [] : cleaners) {
      if ((earlier && rule.spec.options.beforeListeners) || walk.guide?.admits(rule, path, object) === false) continue;
      value = cleanValue(rule, rule.spec, value, pathOf(rule, path), (what, spec, before, at) => {
        found[what].push({ spec, rule, value: before, path: at, object: original, entity: type.model.name });
      });
      if (found.unreadable.length > 0) break;
    }
    const isChanged = found.unreadable.length === 0 && !(memory?.isSame ?? Object.is)(value, given);
    const unclean = isChanged && walk.mode === 'report' ? found.changed : found.unreadable;
    if (isChanged && walk.mode !== 'report') this.set(walk, visit, property, value);
    known?.set(property, { value: memory?.snapshot((this.copies.latestOf(original) as Fields)[property]), unclean });
    for (const each of unclean) walk.unclean.push(each);
  }

  /** Cleaners ignore groups and conditions, but where a condition chooses the class, or guards a getter. */
  private isChosen({ guide }: Walk, { original, type, path }: Visit, rule: Rule, object: object): boolean {
    const hasRival = type.model.cascades.some((other) => other !== rule && other.property === rule.property);
    if (!rule.spec.options.when || !(hasRival || rule.computed)) return true;
    const seen = guide?.viewOf?.(rule, path, object) ?? object;
    const node = new GraphNode(original, seen, type, { root: original }, path);
    const site = {
      rule,
      node,
      step: undefined,
      object: seen,
      path: pathOf(rule, path),
      inElement: false,
      held: undefined,
    };
    return applies(new RunState(this.engine, this.context, false, undefined), rule.spec, site);
  }

  private follow(walk: Walk, holder: Visit, rule: Rule): void {
    const { engine, copies } = this;
    const latest = copies.latestOf(holder.original);
    if (walk.guide?.admits(rule, holder.path, latest) === false) return;
    const object = engine.adopt(latest, holder.type);
    if ((!rule.computed && valueOf(rule, object) == null) || !this.isChosen(walk, holder, rule, object)) return;
    const { target } = shapeOf(rule);
    this.mapObjects(walk, valueOf(rule, object), pathOf(rule, holder.path), holder.depth, (child, path, depth) => {
      const original = copies.originalOf(child);
      const type = canStandFor(child, target) ? engine.typeOf(child, target) : undefined;
      if (type && type.model.cleaners.length + type.model.cascades.length > 0) {
        remember(walk.visits, original, () => ({ original, type, path, depth, holders: [] })).holders.push([
          holder,
          rule,
        ]);
      }
      return child;
    });
  }

  /** Maps the objects in a value. It stops at the limit on depth, past which the validation refuses the input. */
  private mapObjects(
    walk: Walk,
    value: unknown,
    start: Path | undefined,
    above: number,
    map: (child: object, path: Path | undefined, depth: number) => object,
  ): unknown {
    const deepest = Math.min(this.engine.limits.depth, above + DEEPEST_COLLECTION);
    let results: Map<object, unknown> | undefined;
    const enter = (each: unknown, path: Path | undefined, depth: number): unknown => {
      if (!isObject(each) || depth > deepest) return each;
      if (!isCollection(each)) return map(each, path, depth);
      if (!(results ??= new Map()).has(each)) {
        const isFirstTime = !(walk.collections ??= new Set()).has(each);
        const limiter = (walk.limiter ??= new GraphLimiter(this.engine.limits));
        walk.collections.add(each);
        const enterElement = (element: unknown, at: Path): unknown => {
          limiter.count(isFirstTime);
          return enter(element, at, depth + 1);
        };
        // A collection may hold itself.
        results.set(each, each).set(each, mapElements(each, path, enterElement));
      }
      return results.get(each);
    };
    return enter(value, start, above + 1);
  }

  /** Whatever holds an object that has a copy must hold the copy, and so may need a copy of its own. */
  private linkCopies(walk: Walk): void {
    const { copies } = this;
    const copied = new Set([...walk.visits.values()].filter(({ original }) => copies.pairs.has(original)));
    const links = new Map<Visit, Rule[]>();
    for (const { holders } of copied) {
      for (const [holder, rule] of holders.filter(([, { read, computed }]) => !read && !computed)) {
        const rules = remember(links, holder, newList);
        if (!rules.includes(rule)) rules.push(rule);
        if (walk.mode !== 'copy' && !Object.isFrozen(holder.original)) continue;
        copies.copyOf(holder.original);
        copied.add(holder);
      }
    }
    for (const [holder, rules] of links) {
      for (const rule of rules) {
        const value = valueOf(rule, copies.latestOf(holder.original));
        const linked = this.mapObjects(walk, value, undefined, holder.depth, (child) => copies.latestOf(child));
        if (linked !== value) this.set(walk, holder, rule.property as string, linked);
      }
    }
  }
}
