import type { Finding } from '../../engine/finding';
import type { ValidationContext } from '../../model/context';
import { ConstraintDefinitionError } from '../../model/definition-error';
import type { Rule } from '../../model/rule';
import type { CascadeJudge } from '../../model/spec';
import { nameOf } from '../../model/target';
import { isCascade } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import type { Gate } from './audit-run';

/**
 * A rule that an audit could not run on stored rows.
 *
 * @example
 * validation.audit(User, { onSkip: (rule: SkippedRule) => console.warn(rule.message) });
 */
export interface SkippedRule {
  entity: string;
  /** The property, or `''` for the entity itself. */
  path: string;
  code: string;
  reason: 'context' | 'beforeListeners' | 'notStored' | 'conversion';
  /** A whole sentence, which names the rule. */
  message: string;
}

const REASONS: Readonly<Record<SkippedRule['reason'], string>> = {
  context: 'it reads a context, and none was given',
  beforeListeners: 'it validates the value before the listeners, which is not what is stored',
  notStored: 'it reads a property that is not stored',
  conversion: 'related rows are audited by their own Default rules, not by the groups that it converts to',
};

const NO_CONTEXT = new Error('This audit has no context.');

interface Place {
  readonly rule: Rule;
  readonly prefix: string;
  readonly entity: string;
}

type Attempt = (context: ValidationContext, gate: Gate) => Promise<Finding[][]>;

function reasonAgainst(placed: PlacedRule): SkippedRule['reason'] | undefined {
  const { rule, field, inputs } = placed;
  if ([field, ...(inputs === 'all' ? [] : inputs)].some((each) => each?.kind === 'transient')) return 'notStored';
  if (rule.spec.options.beforeListeners) return 'beforeListeners';
  const converts = isCascade(placed) && field?.relation && (rule.spec.judge as CascadeJudge).convert.length > 0;
  return converts ? 'conversion' : undefined;
}

/** Keeps the rules that cannot run on a stored row out of an audit, and names each once. */
export class SkippedRules {
  private readonly context: ValidationContext | undefined;
  private readonly report: (skipped: SkippedRule) => void;
  private readonly needContext = new Set<Rule>();
  private readonly early = new Set<Rule>();
  private readonly named = new Set<string>();

  constructor(context: ValidationContext | undefined, report: (skipped: SkippedRule) => void) {
    this.context = context;
    this.report = report;
  }

  private name({ rule, prefix, entity }: Place, reason: SkippedRule['reason']): void {
    const path = rule.property === undefined ? prefix.slice(0, -1) : prefix + rule.property;
    const code = rule.spec.options.code ?? rule.spec.code;
    const identity = JSON.stringify([nameOf(rule.owner), path, code, reason]);
    const message = `${path ? `${entity}.${path}` : entity}: @${code} is not audited: ${REASONS[reason]}.`;
    if (!this.named.has(identity)) this.report({ entity, path, code, reason, message });
    this.named.add(identity);
  }

  /** Names those whose declaration shows that they cannot run. A stored row never concerns them. */
  sift(rules: readonly PlacedRule[]): void {
    for (const placed of rules) {
      const { rule, container } = placed;
      const reason = reasonAgainst(placed);
      if (reason) this.name({ rule, prefix: container.prefix, entity: container.metadata.name }, reason);
    }
  }

  /** Gives nothing if a rule read the context that is not there. It is stopped at that moment. */
  private async attempt(run: Attempt, admits: (place: Place) => boolean): Promise<Finding[][] | undefined> {
    let wasRead = false;
    const refuse = (): never => {
      wasRead = true;
      throw NO_CONTEXT;
    };
    const gate: Gate = (rule, prefix, { rules }) => {
      if (this.needContext.has(rule)) return false;
      const place = { rule, prefix, entity: rules.metadata.name };
      if (!rule.spec.options.beforeListeners) return rule.quickTest !== undefined || admits(place);
      if (!this.early.has(rule)) this.name(place, 'beforeListeners');
      this.early.add(rule);
      return false;
    };
    try {
      const findings = await run(this.context ?? new Proxy({}, { get: refuse, has: refuse, ownKeys: refuse }), gate);
      return wasRead ? undefined : findings;
    } catch (error) {
      if (wasRead) return undefined;
      throw error;
    }
  }

  /**
   * Only running a rule shows that it needs a context, and the context cannot tell who reads it. So the rules that had
   * started are let in one by one, until it is read again.
   */
  async without(run: Attempt): Promise<Finding[][]> {
    for (;;) {
      const started = new Map<Rule, Place>();
      const findings = await this.attempt(run, (place) => started.has(place.rule) || !!started.set(place.rule, place));
      if (findings) return findings;
      const admitted = new Set<Rule>();
      const before = this.needContext.size;
      for (const place of started.values()) {
        admitted.add(place.rule);
        if (await this.attempt(run, ({ rule }) => admitted.has(rule))) continue;
        this.needContext.add(place.rule);
        this.name(place, 'context');
      }
      if (this.needContext.size === before) {
        throw new ConstraintDefinitionError('NO_CONTEXT', 'audit: a rule reads the context at times. Pass "context".');
      }
    }
  }
}
