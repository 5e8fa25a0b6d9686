import type { Plan } from '../../engine/plan';
import { requestOf } from '../../engine/request';
import type { Request, Step } from '../../engine/request';
import { withAncestors } from '../../model/group';
import type { Group, GroupOrSequence } from '../../model/group';
import { remember } from '../../model/remember';
import type { Rule } from '../../model/rule';
import { isEmbeddedCascade } from '../entities/entity-rules';
import type { Container, EntityRules, PlacedRule } from '../entities/entity-rules';

/** Without the groups that are only there because another extends them. */
function nameOfStep(step: Step): string {
  const inherited = withAncestors([...step].flatMap((group) => group.extends));
  return [...step].flatMap((group) => (inherited.has(group) ? [] : group.name)).join(' + ');
}

/** Where a step stands among those of a write. */
export interface StepPlace {
  /** It tells the whole way to the step, as in `Create > DefaultSequence 2/3: Format`. */
  readonly step: string;
  /** This is the outermost sequence that the step is part of, and what the step is called in it. */
  readonly sequence?: { readonly name: string; readonly stage: string; readonly isLast: boolean };
}

/** Gives the place of one stage of a sequence. */
function stageOf(outer: StepPlace, name: string, at: number, count: number, stage: string): StepPlace {
  const { step, sequence } = outer;
  return {
    step: `${step}${name} ${at + 1}/${count}: ${stage}`,
    sequence: {
      name: sequence?.name ?? step + name,
      stage: sequence ? `${sequence.stage} > ${stage}` : stage,
      isLast: at === count - 1 && sequence?.isLast !== false,
    },
  };
}

const followedBy = (place: StepPlace, text: string): StepPlace => ({ ...place, step: place.step + text });

function stagesOf(outer: StepPlace, { type }: Container, { stages = [] }: Plan): [StepPlace, readonly Rule[]][] {
  const { steps, owners = [] } = type.model.defaultSequence ?? {};
  if (typeof stages === 'function') {
    const rules = type.model.rules.filter(({ owner }) => owners.includes(owner));
    return [[followedBy(outer, 'DefaultSequence, chosen for each row'), rules]];
  }
  return stages.map((rules, at) => [
    stageOf(outer, 'DefaultSequence', at, stages.length, (steps as Group[])[at].name),
    rules,
  ]);
}

export type PlacedStep = StepPlace & { readonly rules: PlacedRule[] };

/** Gives the steps that have rules, in their order. A rule is listed where it first runs. */
export function stepsOf(rules: EntityRules, groups: readonly GroupOrSequence[]): PlacedStep[] {
  const steps = new Map<string, PlacedStep>();
  const seen = new Set<PlacedRule>();
  const list = (place: StepPlace, container: Container, found: readonly Rule[]): void => {
    for (const placed of found.map((rule) => rules.place(container, rule))) {
      if (!seen.has(placed)) remember(steps, place.step, () => ({ ...place, rules: [] })).rules.push(placed);
      seen.add(placed);
    }
  };
  const visitStep = (place: StepPlace, container: Container, step: Step): void => {
    const plan = container.type.planFor(step);
    list(place, container, plan.rules);
    const within = followedBy(place, container.prefix ? ` > ${container.prefix.slice(0, -1)} > ` : ' > ');
    for (const [stage, found] of stagesOf(within, container, plan)) list(stage, container, found);
    for (const { rule, request, converted } of plan.cascades) {
      const placed = rules.place(container, rule);
      const inner = isEmbeddedCascade(placed) && rules.containers.get(`${placed.field?.path}.`);
      if (!inner) list(place, container, [rule]);
      else if (converted.length === 0) for (const each of request.flat()) visitStep(place, inner, each);
      else visitRequest(followedBy(place, ` > ${placed.field?.path} as `), inner, request, []);
    }
  };
  const visitRequest = (outer: StepPlace, container: Container, request: Request, names: readonly string[]): void =>
    request.forEach((sequence, index) => {
      // A request lists its sequences last.
      const name = names[index - request.length + names.length] ?? 'sequence';
      sequence.forEach((step, at) => {
        const stage = nameOfStep(step);
        const place = sequence.length > 1 ? stageOf(outer, name, at, sequence.length, stage) : followedBy(outer, stage);
        visitStep(place, container, step);
      });
    });
  const sequences = [...new Set(groups)].flatMap(({ kind, name }) => (kind === 'sequence' ? name : []));
  visitRequest({ step: '' }, rules.root, requestOf(groups), sequences);
  return [...steps.values()];
}
