import type { ClassModel } from '../model/class-model';
import { Default } from '../model/group';
import type { Group } from '../model/group';
import { checkDefaultSequence } from '../model/lifecycle';
import { newList, remember } from '../model/remember';
import type { Rule } from '../model/rule';
import type { CascadeJudge } from '../model/spec';
import { propertyTestsOf } from './property-tests';
import type { PropertyTest } from './property-tests';
import { buildRequest, exactStep, stepOf } from './request';
import type { Request, Step } from './request';

/** A stage holds rules that run together, whichever of them fail, with the groups that are then in force. */
export type Stage = readonly Rule[] & { readonly step: Step };

export const stageOf = (step: Step, rules: readonly Rule[]): Stage => Object.assign([...rules], { step });

type Stages = readonly Stage[];

export interface CascadePlan {
  readonly rule: Rule;
  /** This is all that the child is asked for. */
  readonly request: Request;
  /** This is only the part that conversions gave, for a child that is validated with groups of its own. */
  readonly converted: Request;
  /** The cascade has conversions, by which several steps can ask the child for the same one. */
  readonly repeats: boolean;
}

/** A plan says what one step does to an object of one class. */
export interface Plan {
  /** These run whatever else fails. */
  readonly rules: Stage;
  /** A redefined `Default` becomes these lists, which run in order until one fails. */
  readonly stages: Stages | ((object: object, recover: (error: unknown) => void) => Stages) | undefined;
  readonly cascades: readonly CascadePlan[];
  /** It is set where the plan has only `rules`, and each has a `quickTest`. */
  readonly tests: readonly PropertyTest[] | undefined;
}

const belongs = (rule: Rule, step: Step): boolean => rule.groups.some((group) => step.has(group));

function planStages(model: ClassModel, governed: readonly Rule[], outer: Step): Plan['stages'] {
  const declared = model.defaultSequence?.steps;
  const byGroup = new WeakMap<Group, Stage>();
  const plan = (step: Step): Stage => {
    const rules = governed.filter((rule) => belongs(rule, step));
    return stageOf(exactStep([...outer, ...step]), rules);
  };
  const stagesOf = (groups: readonly Group[]): Stages =>
    groups.map((group) => remember(byGroup, group, () => plan(stepOf(group))));
  if (typeof declared !== 'function') return declared && stagesOf(declared);
  return (object, recover) => {
    try {
      return stagesOf(checkDefaultSequence(model.name, declared(object as never) ?? [Default]));
    } catch (error) {
      recover(error);
      return stagesOf([Default]);
    }
  };
}

function planCascade(rule: Rule, step: Step): CascadePlan {
  const { convert } = rule.spec.judge as CascadeJudge;
  const conversions = convert.filter(([from]) => step.has(from));
  const passedOn = [...step].filter((group) => !conversions.some(([from]) => from === group));
  const targets = conversions.map(([, to]) => to);
  return {
    rule,
    request: buildRequest(targets, passedOn),
    converted: buildRequest(targets),
    repeats: convert.length > 0,
  };
}

function buildPlan(model: ClassModel, step: Step): Plan {
  const owners = step.has(Default) ? model.defaultSequence?.owners : undefined;
  const isGoverned = (rule: Rule): boolean => owners?.includes(rule.owner) ?? false;
  const rules = model.rules.filter((rule) =>
    rule.groups.some((group) => step.has(group) && !(group === Default && isGoverned(rule))),
  );
  const cascades = model.cascades.filter((rule) => rule.groups.length === 0 || belongs(rule, step));
  return {
    rules: stageOf(step, rules),
    stages: owners && planStages(model, model.rules.filter(isGoverned), step),
    cascades: cascades.map((rule) => planCascade(rule, step)),
    tests: owners || cascades.length + model.cleaners.length > 0 ? undefined : propertyTestsOf(rules),
  };
}

/** This holds a class's model with its plans, each of which is built on first use. */
export class PlannedClass {
  readonly model: ClassModel;
  /** These are the model's cleaners, by property. */
  readonly cleaners = new Map<string, Rule[]>();
  private readonly plans = new WeakMap<Step, Plan>();
  private lastStep: Step | undefined;
  private lastPlan: Plan | undefined;

  constructor(model: ClassModel) {
    this.model = model;
    for (const rule of model.cleaners) remember(this.cleaners, rule.property as string, newList).push(rule);
  }

  planFor(step: Step): Plan {
    if (step !== this.lastStep) this.select(step);
    return this.lastPlan as Plan;
  }

  private select(step: Step): void {
    this.lastPlan = remember(this.plans, step, () => buildPlan(this.model, step));
    this.lastStep = step;
  }

  /** Returns every rule and cascade that the request can run on an object of this class. */
  reach(request: Request): { rules: Rule[]; cascades: CascadePlan[] } {
    const plans = request.flat().map((step) => this.planFor(step));
    const owners = this.model.defaultSequence?.owners ?? [];
    const rules = plans.flatMap(({ rules, stages = [] }) => [
      ...rules,
      ...(typeof stages === 'function'
        ? this.model.rules.filter((rule) => owners.includes(rule.owner))
        : stages.flat()),
    ]);
    return { rules: [...new Set(rules)], cascades: plans.flatMap((plan) => plan.cascades) };
  }
}
