import type { EntityMetadata } from 'typeorm';
import { Warning } from '../../model/group';
import type { Phase } from '../../model/group';
import { PHASES } from '../../model/lifecycle';
import type { Spec } from '../../model/spec';
import type { EntityRules } from '../entities/entity-rules';
import type { Installation } from '../session/installation';
import type { Session } from '../session/session';
import { explainColumns, explainRule, holderOf } from './explain-rule';
import type { ExplainedRule } from './explain-rule';
import { groupsOf, stepsOf } from './explain-steps';
import type { PlacedStep, StepPlace } from './explain-steps';
import { readSchema, requirePostgres } from './live-schema';

export interface ExplainedPhase {
  groups: string[];
  steps: (StepPlace & { rules: ExplainedRule[] })[];
}

export interface Explanation extends Record<Phase, ExplainedPhase> {
  entity: string;
  table: string;
  /** No write runs these, unless its caller asks for one of their groups. */
  onRequest: ExplainedRule[];
  /** A `save` of a stored row runs only the rules that read a changed value. */
  onlyChanged: boolean;
}

/** The last step of a create and of an update has this label, and the rules that the columns imply. */
export const COLUMNS_STEP = 'columns';

/** A comparison with the stored row has nothing to say in most phases. */
function canFail({ judge, params }: Spec, phase: Phase): boolean {
  if (phase === 'update') return true;
  if (judge.type === 'transition') return phase === 'create' && params.initial !== undefined;
  return judge.type === 'current' ? phase === 'remove' : judge.type !== 'unchanged';
}

/** A rule that refuses nothing takes no lock, so only the schema can hold it. */
function asWarning(rule: ExplainedRule): ExplainedRule {
  const guarantees = rule.guarantees.filter(({ kind, name }) => !(kind === 'missing' ? name : kind)?.includes('lock'));
  return { ...rule, guarantees, heldBy: holderOf(guarantees), onlyWarns: true };
}

function explainPhase(session: Session, rules: EntityRules, phase: Phase): ExplainedPhase {
  const groups = groupsOf(session.installation, rules, phase);
  const explainStep = ({ rules: found, ...place }: PlacedStep, refuses: boolean): ExplainedPhase['steps'][number] => ({
    ...place,
    rules: found
      .filter(({ rule }) => canFail(rule.spec, phase))
      .sort((first, second) => Number(first.rule.database) - Number(second.rule.database))
      .map((placed) => ({ id: rules.all.indexOf(placed), ...explainRule(session, placed, phase) }))
      .map((rule) => (refuses ? rule : asWarning(rule))),
  });
  const asked = stepsOf(rules, groups);
  const steps = asked.map((step) => explainStep(step, !session.installation.reportOnly));
  if (phase === 'create' || phase === 'update') {
    const listed = new Set(asked.flatMap((step) => step.rules));
    for (const step of stepsOf(rules, [Warning]))
      steps.push(explainStep({ ...step, rules: step.rules.filter((placed) => !listed.has(placed)) }, false));
    steps.push({ step: COLUMNS_STEP, rules: explainColumns(session, rules.metadata) });
  }
  return { groups: groups.map(({ name }) => name), steps: steps.filter((step) => step.rules.length > 0) };
}

function explainEntity(session: Session, rules: EntityRules): Explanation {
  const phases = PHASES.map((phase) => [phase, explainPhase(session, rules, phase)] as const);
  const listed = new Set(phases.flatMap(([, { steps }]) => steps.flatMap((step) => step.rules.map(({ id }) => id))));
  const onRequest = rules.all.flatMap((placed, id) =>
    listed.has(id) ? [] : { id, ...explainRule(session, placed, 'update'), note: undefined },
  );
  const { name: entity, tablePath: table } = rules.metadata;
  const byPhase = Object.fromEntries(phases) as Record<Phase, ExplainedPhase>;
  return { entity, table, ...byPhase, onRequest, onlyChanged: session.onlyChangedFor(rules) };
}

/** Tells what each kind of write does to each entity. */
export async function explain(installation: Installation, entities: readonly EntityMetadata[]): Promise<Explanation[]> {
  requirePostgres('explain', installation);
  const session = await readSchema(installation);
  return entities.map((metadata) => explainEntity(session, installation.rulesOf(metadata)));
}
