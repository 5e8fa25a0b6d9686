import { en } from '../locales/en';
import { buildClassModel } from '../model/class-model';
import type { ModelSettings } from '../model/class-model';
import type { Fields } from '../model/context';
import { ConstraintDefinitionError } from '../model/definition-error';
import { define } from '../model/objects';
import { registry } from '../model/registry';
import { remember } from '../model/remember';
import type { LearningSource } from '../model/rule-source';
import type { Validate } from '../model/spec';
import { classOf } from '../model/target';
import type { Class, RuleTarget } from '../model/target';
import { toViolation } from './finding';
import type { Finding } from './finding';
import { DEFAULT_LIMITS } from './graph-limiter';
import type { Limits } from './graph-limiter';
import { Messages } from './messages';
import type { ValidatorOptions } from './options';
import { PlannedClass } from './plan';
import type { Violation } from './violation';

/** A Promise, a Map and a Set have no rules, so whatever they hold would pass unseen. */
function refuseContainer(target: RuleTarget): RuleTarget {
  if (typeof target === 'string') return target;
  // The class is known by its own tag, which it has in every realm and a subclass has not.
  const tag = Object.getOwnPropertyDescriptor(target.prototype ?? {}, Symbol.toStringTag)?.value as string;
  if (!['Promise', 'Map', 'Set'].includes(tag)) return target;
  const fix = tag === 'Promise' ? 'Await it first.' : 'Validate each item.';
  throw new ConstraintDefinitionError('UNKNOWN_CLASS', `A ${tag} has no rules of its own. ${fix}`);
}

/** The engine holds what the calls of one validator share: its settings, and the models and plans built so far. */
export class Engine {
  readonly resolve: ValidatorOptions['resolve'];
  readonly clock: () => Date;
  readonly failFast: boolean;
  readonly limits: Limits;
  readonly settings: ModelSettings;
  private readonly locale: string;
  private readonly messages: Messages;
  private readonly learners: readonly LearningSource[];
  private revision = -1;
  private classes = new WeakMap<Class, PlannedClass>();
  private schemas = new Map<string, PlannedClass>();
  private lastPrototype: unknown;
  private lastType: PlannedClass | undefined;

  constructor(options: ValidatorOptions, mappingOf?: ModelSettings['mappingOf']) {
    const { depth, violations, paths } = DEFAULT_LIMITS;
    const { limits } = options;
    this.resolve = options.resolve;
    this.clock = options.clock ?? (() => new Date());
    this.failFast = options.failFast ?? false;
    this.limits = {
      depth: limits?.depth ?? depth,
      violations: limits?.violations ?? violations,
      paths: limits?.paths ?? paths,
    };
    this.locale = options.locale ?? 'en';
    this.messages = new Messages(en, options.messages ?? {});
    this.settings = {
      sources: [...(options.sources ?? [])],
      overrides: new Map<object, Validate>(options.overrides),
      mappingOf,
    };
    this.learners = this.settings.sources.filter((source): source is LearningSource => 'learnFrom' in source);
    // The method is replaced here, so that other validators pay nothing for it.
    if (this.learners.length > 0) this.typeOf = this.typeAfterLearning;
  }

  /** Forgets every model, for when what they were built from has changed. */
  reset(): void {
    this.revision = registry.revision;
    this.classes = new WeakMap();
    this.schemas = new Map();
    this.lastPrototype = undefined;
  }

  typeFor(target: RuleTarget): PlannedClass {
    if (this.revision !== registry.revision) this.reset();
    const build = (): PlannedClass => new PlannedClass(buildClassModel(refuseContainer(target), this.settings));
    return typeof target === 'string' ? remember(this.schemas, target, build) : remember(this.classes, target, build);
  }

  /**
   * Returns the object's own class, unless it is no instance of the expected one. Plain data of no known class gives
   * `undefined`.
   */
  typeOf(object: object, expected: RuleTarget | undefined): PlannedClass | undefined {
    if (expected !== undefined && (typeof expected === 'string' || !(object instanceof expected))) {
      return this.typeFor(expected);
    }
    const prototype: unknown = Object.getPrototypeOf(object);
    if (prototype !== this.lastPrototype || this.revision !== registry.revision) {
      const own = classOf(object);
      this.lastType = own && this.typeFor(own);
      this.lastPrototype = prototype;
    }
    return this.lastType;
  }

  private typeAfterLearning(object: object, expected: RuleTarget | undefined): PlannedClass | undefined {
    const target = Engine.prototype.typeOf.call(this, object, expected)?.model.target;
    if (target === undefined) return undefined;
    for (const source of this.learners) source.learnFrom(object, target);
    return this.typeFor(target);
  }

  /** Gives plain data the getters and methods of its class. The data cannot replace them. */
  adopt(object: object, { model: { target, members } }: PlannedClass): object {
    if (members.size === 0 || object instanceof (target as Class)) return object;
    const instance = Object.create((target as Class).prototype as object) as object;
    for (const key of Object.keys(object)) {
      const member = members.get(key);
      if (!member || member.set) define(instance, key, (object as Fields)[key]);
    }
    return instance;
  }

  toViolations(findings: readonly Finding[], locale = this.locale): Violation[] {
    return findings.map((finding) => toViolation(finding, this.messages, locale));
  }
}
