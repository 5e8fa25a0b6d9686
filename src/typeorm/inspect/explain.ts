import type { EntityMetadata } from 'typeorm';
import type { Phase } from '../../model/group';
import { PHASES } from '../../model/lifecycle';
import type { Spec } from '../../model/spec';
import type { EntityRules } from '../entities/entity-rules';
import type { Installation } from '../session/installation';
import type { Session } from '../session/session';
import { explainColumns, explainRule } from './explain-rule';
import type { ExplainedRule } from './explain-rule';
import { stepsOf } from './explain-steps';
import type { StepPlace } from './explain-steps';
import { readSchema, requirePostgres } from './live-schema';

export interface ExplainedPhase {
  groups: string[];
  steps: (StepPlace & { rules: ExplainedRule[] })[];
}

export type Explanation = { entity: string; table: string } & Record<Phase, ExplainedPhase>;

/** The last step of a create and of an update has this label, and the rules that the columns imply. */
export const COLUMNS_STEP = 'columns';

/** A comparison with the stored row has nothing to say in most phases. */
function canFail({ judge, params }: Spec, phase: Phase): boolean {
  if (phase === 'update') return true;
  if (judge.type === 'transition') return phase === 'create' && params.initial !== undefined;
  return judge.type === 'current' ? phase === 'remove' : judge.type !== 'unchanged';
}

function explainPhase(session: Session, rules: EntityRules, phase: Phase): ExplainedPhase {
  const groups = rules.root.type.model.validateOn[phase] ?? session.installation.groups[phase];
  const steps = stepsOf(rules, groups).map(({ rules: found, ...place }) => ({
    ...place,
    rules: found
      .filter(({ rule }) => canFail(rule.spec, phase))
      .sort((first, second) => Number(first.rule.database) - Number(second.rule.database))
      .map((placed): ExplainedRule => ({ id: rules.all.indexOf(placed), ...explainRule(session, placed, phase) })),
  }));
  const columns = phase === 'create' || phase === 'update' ? explainColumns(session, rules.metadata) : [];
  steps.push({ step: COLUMNS_STEP, rules: columns });
  return { groups: groups.map(({ name }) => name), steps: steps.filter((step) => step.rules.length > 0) };
}

/** Tells what each kind of write does to each entity. */
export async function explain(installation: Installation, entities: readonly EntityMetadata[]): Promise<Explanation[]> {
  requirePostgres('explain', installation);
  const session = await readSchema(installation);
  return entities.map((metadata) => {
    const phases = PHASES.map((phase) => [phase, explainPhase(session, installation.rulesOf(metadata), phase)]);
    return { entity: metadata.name, table: metadata.tablePath, ...Object.fromEntries(phases) } as Explanation;
  });
}
