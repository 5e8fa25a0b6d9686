import type { EntityMetadata } from 'typeorm';
import type { Column, Fault } from '../../database/table';
import type { Plan } from '../../engine/plan';
import { requestOf } from '../../engine/request';
import type { Request, Step } from '../../engine/request';
import { withAncestors } from '../../model/group';
import type { Group, GroupOrSequence, Phase } from '../../model/group';
import { PHASES } from '../../model/lifecycle';
import { toPlainData } from '../../model/plain-data';
import { remember } from '../../model/remember';
import type { Rule } from '../../model/rule';
import { withParts } from '../../model/spec';
import type { Spec } from '../../model/spec';
import { nameOf } from '../../model/target';
import { alwaysReadsRow, isCascade, isEmbeddedCascade } from '../entities/entity-rules';
import type { Container, EntityRules, PlacedRule } from '../entities/entity-rules';
import { pathOfColumn } from '../entities/fields';
import type { Guarantee } from '../lookups/kind';
import { findKind } from '../lookups/kinds';
import { faultSpec, schemaSpec } from '../refusals/schema-findings';
import type { Installation } from '../session/installation';
import type { Session } from '../session/session';
import { readSchema, requirePostgres } from './live-schema';

export interface ExplainedConstraint {
  constraint: string;
  params: Record<string, unknown>;
  /** Of a composition or an `Each`. */
  parts?: ExplainedConstraint[];
}

export interface ExplainedRule extends ExplainedConstraint {
  path: string;
  groups: string[];
  conditional: boolean;
  beforeListeners: boolean;
  /** `'decorator'`, `'column'`, or the name of a rule source. */
  source: string;
  declaredBy: string;
  guarantees: Guarantee[];
}

export interface ExplainedPhase {
  groups: string[];
  steps: { step: string; rules: ExplainedRule[] }[];
}

export type Explanation = { entity: string; table: string } & Record<Phase, ExplainedPhase>;

function explainConstraint({ code, params, judge }: Spec): ExplainedConstraint {
  const parts =
    judge.type === 'each' ? [...judge.keys, ...judge.parts] : judge.type === 'composition' ? judge.parts : undefined;
  return {
    constraint: code,
    params: toPlainData(params) as Record<string, unknown>,
    parts: parts?.map(explainConstraint),
  };
}

function guaranteesOf(session: Session, placed: PlacedRule, phase: Phase): Guarantee[] {
  const { rule, inputs } = placed;
  const guarantees = withParts(rule.spec).flatMap((spec) => findKind(spec)?.guaranteeOf(session, placed, spec) ?? []);
  if (guarantees.length > 0 || phase === 'create' || isCascade(placed)) return guarantees;
  const isStored = (): boolean => inputs === 'all' || inputs.some(({ columns }) => columns.length > 0);
  const readsRow = phase !== 'update' || alwaysReadsRow(placed) || inputs.length > 1;
  return readsRow && isStored() ? [{ kind: 'row lock' }] : [];
}

function pathOfRule({ rule, container }: PlacedRule): string {
  return rule.property === undefined ? container.prefix.slice(0, -1) : container.prefix + rule.property;
}

function explainRule(session: Session, placed: PlacedRule, phase: Phase): ExplainedRule {
  const { spec, groups, source, owner } = placed.rule;
  return {
    path: pathOfRule(placed),
    ...explainConstraint(spec),
    groups: groups.map(({ name }) => name),
    conditional: spec.options.when !== undefined,
    beforeListeners: spec.options.beforeListeners === true,
    source,
    declaredBy: nameOf(owner),
    guarantees: guaranteesOf(session, placed, phase),
  };
}

function faultOf(column: Column): Fault {
  if (column.maxLength !== undefined) return 'Size';
  return column.labels ? 'OneOf' : column.range ? 'Range' : 'ColumnType';
}

function explainColumns(session: Session, metadata: EntityMetadata): ExplainedRule[] {
  const table = session.tableOf(metadata);
  return session.installation.derivedColumnsOf(metadata).flatMap((source) => {
    const column = table.isLive && table.columns.get(source.databaseName);
    if (!column || column.generated) return [];
    return [...(column.notNull ? [schemaSpec('NotNull')] : []), faultSpec(faultOf(column), column)].map((spec) => ({
      path: pathOfColumn(source),
      ...explainConstraint(spec),
      groups: [],
      conditional: false,
      beforeListeners: false,
      source: 'column',
      declaredBy: typeof source.target === 'function' ? source.target.name : metadata.name,
      guarantees: [{ kind: 'column', name: column.typeLabel }],
    }));
  });
}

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
function stepsOf(rules: EntityRules, groups: readonly GroupOrSequence[]): Map<string, PlacedRule[]> {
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

function explainPhase(session: Session, rules: EntityRules, phase: Phase): ExplainedPhase {
  const groups = rules.root.type.model.validateOn[phase] ?? session.installation.groups[phase];
  const steps = [...stepsOf(rules, groups)].map(([step, found]) => ({
    step,
    rules: found
      .filter(({ rule }) => phase === 'update' || rule.spec.judge.type !== 'unchanged')
      .sort((first, second) => Number(first.rule.database) - Number(second.rule.database))
      .map((placed) => explainRule(session, placed, phase)),
  }));
  const columns = phase === 'create' || phase === 'update' ? explainColumns(session, rules.metadata) : [];
  steps.push({ step: 'columns', rules: columns });
  return { groups: groups.map(({ name }) => name), steps: steps.filter((step) => step.rules.length > 0) };
}

/** What each kind of write does to each entity. */
export async function explain(installation: Installation, entities: readonly EntityMetadata[]): Promise<Explanation[]> {
  requirePostgres('explain', installation);
  const session = await readSchema(installation);
  return entities.map((metadata) => {
    const phases = PHASES.map((phase) => [phase, explainPhase(session, installation.rulesOf(metadata), phase)]);
    return { entity: metadata.name, table: metadata.tablePath, ...Object.fromEntries(phases) } as Explanation;
  });
}
