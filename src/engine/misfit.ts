import { createRule } from '../model/rule';
import type { Spec } from '../model/spec';
import { GraphNode } from './graph-node';
import { PlannedClass, stageOf } from './plan';
import type { Plan } from './plan';
import type { Step } from './request';

const NO_OBJECT: Spec = {
  kind: {},
  code: 'Valid',
  params: {},
  options: {},
  nulls: true,
  judge: { type: 'test', test: () => false },
};

export class Misfit extends PlannedClass {
  override planFor(step: Step): Plan {
    return { rules: stageOf(step, this.model.rules), stages: undefined, cascades: [], tests: undefined };
  }
}

/** Builds a root that stands for input which is no object. It fails in every group. */
export function misfitNode({ model }: PlannedClass, value: unknown): GraphNode {
  const read = (): unknown => value ?? null;
  const rule = createRule(NO_OBJECT, {
    owner: model.target,
    property: undefined,
    read,
    computed: false,
    source: 'shape',
  });
  return new GraphNode({}, {}, new Misfit({ ...model, rules: [rule], cleaners: [], cascades: [] }), { root: value });
}
