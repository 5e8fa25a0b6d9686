import type { EntityMetadata } from 'typeorm';
import { Warning } from '../../model/group';
import type { GroupOrSequence, Phase } from '../../model/group';
import { PHASES } from '../../model/lifecycle';
import type { EntityRules, PlacedRule } from '../entities/entity-rules';
import { kindOf } from '../lookups/kinds';
import type { Session } from '../session/session';
import { partsOf } from './constraint-text';
import { explainColumns, explainRule, holderOf } from './explain-rule';
import type { ExplainedRule } from './explain-rule';
import { stepsOf } from './explain-steps';
import type { PlacedStep, StepPlace } from './explain-steps';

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

/** The first step of a create and of an update has this label, and the cleaners. */
export const CLEANERS_STEP = 'cleaners';

/** The last step of a create and of an update has this label, and the rules that the columns imply. */
export const COLUMNS_STEP = 'columns';

/** This is what `Each([Trim()])` leaves among the rules. It is shown as the cleaner. */
const isEmptyEach = ({ rule: { spec } }: PlacedRule): boolean =>
  spec.judge.type === 'each' && partsOf(spec)?.length === 0;

/** A comparison with the stored row has nothing to say in most phases, and no new row takes a count below its minimum. */
function canFail(placed: PlacedRule, phase: Phase): boolean {
  const { rule, acrossRows } = placed;
  const { judge, params } = rule.spec;
  if (isEmptyEach(placed)) return false;
  if (phase === 'update') return true;
  if (acrossRows.length > 0)
    return phase === 'commit' || acrossRows.some((spec) => kindOf(spec).canBreak?.(spec, phase));
  if (judge.type === 'transition') return phase === 'create' && params.initial !== undefined;
  return judge.type === 'current' ? phase === 'remove' : judge.type !== 'unchanged';
}

/** A rule that refuses nothing takes no lock, so only the schema can hold it. */
function asWarning(rule: ExplainedRule): ExplainedRule {
  const guarantees = rule.guarantees.filter(({ kind, name }) => !(kind === 'missing' ? name : kind)?.includes('lock'));
  return { ...rule, guarantees, heldBy: holderOf(guarantees), onlyWarns: true };
}

function explainCleaners(session: Session, rules: EntityRules): ExplainedRule[] {
  return rules.cleaners.map((placed, at) => {
    const rule: ExplainedRule = {
      ...explainRule(session, placed, 'create'),
      id: rules.all.length + at,
      note: undefined,
    };
    return session.installation.reportOnly ? asWarning(rule) : { ...rule, cleans: true };
  });
}

/** Gives the steps of a kind of write, and whether each can refuse it. */
function stepsOfPhase({ installation }: Session, rules: EntityRules, phase: Phase): [PlacedStep, refuses: boolean][] {
  const seen = new Set<PlacedRule>();
  const take = (groups: readonly GroupOrSequence[], refuses: boolean, isRun = (_: PlacedRule): boolean => true) =>
    stepsOf(rules, groups).map((step): [PlacedStep, boolean] => {
      const own = step.rules.filter(
        (placed) => isRun(placed) && canFail(placed, phase) && !seen.has(placed) && seen.add(placed),
      );
      return [{ ...step, rules: own }, refuses && !installation.reportOnly];
    });
  const asked = take(installation.groupsOf(rules, phase), true);
  if (phase === 'commit') return asked;
  if (phase !== 'remove') return [...asked, ...take([Warning], false)];
  // A remove takes a row out of its scope, as an update can.
  const isAcross = ({ acrossRows }: PlacedRule): boolean => acrossRows.length > 0;
  const borrowed = [
    ...take(installation.groupsOf(rules, 'update'), true, isAcross),
    ...take([Warning], false, isAcross),
  ];
  return [
    ...asked,
    ...borrowed.map(([step, refuses]): [PlacedStep, boolean] => [
      { step: 'across rows, as on update', rules: step.rules },
      refuses,
    ]),
  ];
}

function explainPhase(session: Session, rules: EntityRules, phase: Phase): ExplainedPhase {
  // A rule across rows runs last, after the statement.
  const turnOf = ({ rule, acrossRows }: PlacedRule): number => Number(rule.database) + Number(acrossRows.length > 0);
  const steps: ExplainedPhase['steps'] = stepsOfPhase(session, rules, phase).map(([step, refuses]) => ({
    ...step,
    rules: step.rules
      .sort((first, second) => turnOf(first) - turnOf(second))
      .map((placed) => ({ id: rules.all.indexOf(placed), ...explainRule(session, placed, phase) }))
      .map((rule) => (refuses ? rule : asWarning(rule))),
  }));
  if (phase === 'create' || phase === 'update') {
    steps.unshift({ step: CLEANERS_STEP, rules: explainCleaners(session, rules) });
    steps.push({ step: COLUMNS_STEP, rules: explainColumns(session, rules.metadata) });
  }
  const groups = session.installation.groupsOf(rules, phase).map(({ name }) => name);
  return { groups, steps: steps.filter((step) => step.rules.length > 0) };
}

/** Tells what each kind of write does to the entity. The session must have read the schema. */
export function explain(session: Session, metadata: EntityMetadata): Explanation {
  const rules = session.installation.rulesOf(metadata);
  const phases = PHASES.map((phase) => [phase, explainPhase(session, rules, phase)] as const);
  const listed = new Set(phases.flatMap(([, { steps }]) => steps.flatMap((step) => step.rules.map(({ id }) => id))));
  const onRequest = rules.all.flatMap((placed, id) =>
    listed.has(id) || isEmptyEach(placed) ? [] : { id, ...explainRule(session, placed, 'update'), note: undefined },
  );
  const { name: entity, tablePath: table } = metadata;
  const byPhase = Object.fromEntries(phases) as Record<Phase, ExplainedPhase>;
  return { entity, table, ...byPhase, onRequest, onlyChanged: session.onlyChangedFor(rules) };
}
