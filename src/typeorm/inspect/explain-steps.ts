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

const nth = (sequence: string, at: number, all: readonly unknown[], step: string): string =>
  `${sequence} ${at + 1}/${all.length}: ${step}`;

function stagesOf({ type: { model } }: Container, { stages = [] }: Plan): [label: string, rules: readonly Rule[]][] {
  const { steps, owners = [] } = model.defaultSequence ?? {};
  if (typeof stages === 'function') {
    return [['DefaultSequence, chosen for each row', model.rules.filter(({ owner }) => owners.includes(owner))]];
  }
  return stages.map((rules, at) => [nth('DefaultSequence', at, stages, (steps as Group[])[at].name), rules]);
}

/** The rules of each step, by its label. A rule is listed where it first runs. */
export function stepsOf(rules: EntityRules, groups: readonly GroupOrSequence[]): Map<string, PlacedRule[]> {
  const steps = new Map<string, PlacedRule[]>();
  const seen = new Set<PlacedRule>();
  const list = (label: string, container: Container, found: readonly Rule[]): void => {
    for (const placed of found.map((rule) => rules.place(container, rule))) {
      if (!seen.has(placed)) remember(steps, label, () => []).push(placed);
      seen.add(placed);
    }
  };
  const visitStep = (label: string, container: Container, step: Step): void => {
    const plan = container.type.planFor(step);
    list(label, container, plan.rules);
    const within = container.prefix ? `${label} > ${container.prefix.slice(0, -1)}` : label;
    for (const [stage, found] of stagesOf(container, plan)) list(`${within} > ${stage}`, container, found);
    for (const { rule, request, converted } of plan.cascades) {
      const placed = rules.place(container, rule);
      const inner = isEmbeddedCascade(placed) && rules.containers.get(`${placed.field?.path}.`);
      if (!inner) list(label, container, [rule]);
      else if (converted.length === 0) for (const each of request.flat()) visitStep(label, inner, each);
      else visitRequest(`${label} > ${placed.field?.path} as `, inner, request, []);
    }
  };
  const visitRequest = (prefix: string, container: Container, request: Request, names: readonly string[]): void =>
    request.forEach((sequence, index) => {
      // A request lists its sequences last.
      const name = names[index - request.length + names.length] ?? 'sequence';
      sequence.forEach((step, at) => {
        const label = sequence.length > 1 ? nth(name, at, sequence, nameOfStep(step)) : nameOfStep(step);
        visitStep(prefix + label, container, step);
      });
    });
  const sequences = [...new Set(groups)].flatMap(({ kind, name }) => (kind === 'sequence' ? name : []));
  visitRequest('', rules.root, requestOf(groups), sequences);
  return steps;
}
