import type { EntityMetadata } from 'typeorm';
import type { Enforcement } from '../../database/dialect';
import { remember } from '../../model/remember';
import { isSameDeclaration } from '../entities/entity-rules';
import { familyOf, rootOf } from '../entities/fields';
import type { Blueprint, Implication, Tables } from '../lookups/implication';
import type { RuleKind } from '../lookups/kind';
import { ALL_KINDS, findKind } from '../lookups/kinds';
import { usesOf } from '../lookups/schema-report';
import type { RuleUse } from '../lookups/schema-report';
import type { Installation } from '../session/installation';
import { checksOf } from './checks';
import { UNSAYABLE } from './formulas';
import { NOT_CHOSEN, Outcome, isChosen } from './implied';
import type { Implied } from './implied';
import { whyNoKey, whyNotAlways } from './obstacles';
import { plannedTables } from './planned-tables';

/** All that the rules of a data source imply. A foreign key comes after the index that it may rest on. */
export interface AppliedSchema extends Pick<Outcome, 'objects' | 'reasons' | 'heldByColumn'> {
  /** These are the tables as the entities declare them. */
  readonly planned: Tables;
}

function implicationOf(
  installation: Installation,
  blueprint: Blueprint,
  kind: RuleKind,
  use: RuleUse,
): Implication | string {
  const { placed, always } = use;
  const obstacle = whyNotAlways(installation, installation.rulesOf(placed.container.metadata), placed);
  const implication = obstacle ?? (always ? kind.imply?.(blueprint, use) : 'it is an alternative or has a "when"');
  if (typeof implication !== 'object') return implication ?? UNSAYABLE;
  const reason = whyNoKey(installation, implication);
  return reason ?? (isChosen(installation, use, implication.kind) ? implication : NOT_CHOSEN);
}

/** It would also bind the rows of an entity in the same table for which the rule does not always hold. */
function bindsOthers(installation: Installation, { binds }: Implication, uses: readonly RuleUse[]): boolean {
  const [{ placed }] = uses;
  const isBound = (member: EntityMetadata): boolean =>
    binds?.(member) || installation.rulesOf(member).all.some((other) => isSameDeclaration(placed, other));
  return familyOf(rootOf(placed.container.metadata)).some(
    (member) => isBound(member) && !uses.some((use) => use.placed.container.metadata === member),
  );
}

function addKind(
  installation: Installation,
  blueprint: Blueprint,
  outcome: Outcome,
  kind: RuleKind,
  uses: readonly RuleUse[],
): void {
  const found = new Map<string, { implication: Implication; uses: RuleUse[] }>();
  for (const use of uses.filter(({ spec }) => findKind(spec) === kind)) {
    const implication = implicationOf(installation, blueprint, kind, use);
    if (typeof implication === 'string') outcome.reasons.set(use.placed, implication);
    else {
      const identity = use.placed.container.metadata.tablePath + implication.content;
      remember(found, identity, () => ({ implication, uses: [] })).uses.push(use);
    }
  }
  for (const { implication, uses: holders } of found.values()) {
    if (bindsOthers(installation, implication, holders)) {
      for (const { placed } of holders) outcome.reasons.set(placed, 'another entity of its table does not have it');
    } else {
      outcome.add(implication, holders);
      if (implication.key) blueprint.keys.push(implication.key);
    }
  }
}

/** Two entities may map one table, and two rules that say the same may get one name once it is cut. */
function merged(objects: readonly Implied[]): Implied[] {
  const byName = new Map<string, Implied>();
  for (const implied of objects) {
    const identity = implied.root.tablePath + implied.name;
    const first = byName.get(identity);
    byName.set(identity, first ? { ...first, uses: [...first.uses, ...implied.uses] } : implied);
  }
  return [...byName.values()];
}

/** The data source must be on PostgreSQL. */
export function appliedSchemaOf(installation: Installation): AppliedSchema {
  const { dataSource, dialect, applyToSchema } = installation;
  const enforcement = dialect.enforcement as Enforcement;
  const blueprint = {
    setup: installation,
    enforcement,
    tableOf: plannedTables(dataSource, enforcement.objects),
    keys: [],
  };
  const roots = dataSource.entityMetadatas.filter((each) => applyToSchema && each === rootOf(each) && !each.isJunction);
  const rules = roots.flatMap((root) => installation.familyRulesOf(root)).flatMap(({ all }) => all);
  const lookups = new Outcome();
  const asking = rules.filter(({ rule }) => rule.database);
  const uses = asking.flatMap(usesOf);
  for (const kind of ALL_KINDS) addKind(installation, blueprint, lookups, kind, uses);
  const applied = new Set(lookups.objects.flatMap(({ uses }) => uses.map(({ placed }) => placed)));
  for (const placed of asking) if (!applied.has(placed)) remember(lookups.reasons, placed, () => UNSAYABLE);
  const outcomes = [...roots.map((root) => checksOf(installation, root, true)), lookups];
  return {
    objects: merged(outcomes.flatMap(({ objects }) => objects)),
    reasons: new Map(outcomes.flatMap(({ reasons }) => [...reasons])),
    heldByColumn: new Set(outcomes.flatMap(({ heldByColumn }) => [...heldByColumn])),
    planned: blueprint.tableOf,
  };
}
