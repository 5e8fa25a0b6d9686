import type { EntityMetadata } from 'typeorm';
import { anyOf, columnsInFormula } from '../../database/formula';
import type { Formula } from '../../database/formula';
import type { SchemaObjects } from '../../database/schema-objects';
import { isSameType } from '../../database/table';
import type { Column, Table } from '../../database/table';
import { remember } from '../../model/remember';
import { isCascade } from '../entities/entity-rules';
import type { EntityRules } from '../entities/entity-rules';
import { familyOf, rootOf } from '../entities/fields';
import type { ColumnMetadata } from '../entities/fields';
import type { RuleUse } from '../lookups/schema-report';
import type { Installation } from '../session/installation';
import { demandOf } from './formulas';
import { NOT_CHOSEN, Outcome, isChosen } from './implied';
import { whyNoCheck, whyNotAlways } from './obstacles';
import { plannedTables } from './planned-tables';
import { choicesFor } from './value-rules';
import type { Demand } from './value-rules';

/** Passes the rows of the entities in the same table that do not have the rule. */
function othersOf(objects: SchemaObjects, table: Table, root: EntityMetadata, uses: readonly RuleUse[]): Formula {
  const has = (member: EntityMetadata): boolean => uses.some(({ placed }) => placed.container.metadata === member);
  const family = familyOf(root);
  if (family.every(has)) return false;
  // A row whose discriminator names no child is read as the root entity.
  const negated = !has(root);
  const column = table.columns.get(root.discriminatorColumn?.databaseName as string) as Column;
  const names = family.filter((member) => has(member) === negated).map(({ discriminatorValue }) => discriminatorValue);
  const values = choicesFor(names, { column, objects, kind: objects.kindOf(column) })?.sort() ?? [];
  return values.length === 0 || { is: 'among', column: column.name, values, negated };
}

function findChecks(installation: Installation, objects: SchemaObjects, root: EntityMetadata): Outcome {
  const outcome = new Outcome();
  const table = plannedTables(installation.dataSource, objects)(root);
  const found = new Map<string, Demand & { uses: RuleUse[] }>();
  for (const rules of installation.familyRulesOf(root)) {
    for (const placed of rules.all.filter((each) => !each.rule.database && !isCascade(each))) {
      const { spec } = placed.rule;
      const path = placed.field?.path ?? placed.container.prefix.slice(0, -1);
      const use = { placed, spec, entity: rules.metadata.name, path, always: true, depth: 0 };
      const site = { placed, table, objects };
      const demand = whyNotAlways(installation, rules, placed) ?? whyNoCheck(installation, site) ?? demandOf(site);
      if (typeof demand === 'string') outcome.reasons.set(placed, demand);
      else if (demand.formula === true && demand.isExact) outcome.heldByColumn.add(placed);
      else if (typeof demand.formula === 'boolean') outcome.reasons.set(placed, 'its column leaves nothing to check');
      else if (!isChosen(installation, use, 'check')) outcome.reasons.set(placed, NOT_CHOSEN);
      else remember(found, JSON.stringify([spec.code, demand]), () => ({ ...demand, uses: [] })).uses.push(use);
    }
  }
  // A formula leaves out what the declared type makes sure of.
  const isAsPlanned = (live: Table, name: string): boolean =>
    isSameType(live.columns.get(name), table.columns.get(name) as Column);
  for (const { uses, isExact, formula: demanded } of found.values()) {
    const formula = anyOf(othersOf(objects, table, root, uses), demanded);
    const columnOf = (name: string): ColumnMetadata => root.findColumnWithDatabaseName(name) as ColumnMetadata;
    outcome.add(
      {
        kind: 'check',
        words: [...columnsInFormula(demanded), uses[0].spec.code],
        content: objects.conditionOf(table, formula),
        columns: columnsInFormula(formula).map(columnOf),
        create: (name) => objects.addCheck(table, name, formula),
        compare: (check) => objects.compareCheck(table, formula, check),
      },
      uses,
      (live) => isExact && columnsInFormula(formula).every((name) => isAsPlanned(live, name)),
    );
  }
  return outcome;
}

const known = new WeakMap<EntityRules, Outcome>();

/** Gives the checks that the rules of the entity's table imply. The data source must be on PostgreSQL. */
export function checksOf(installation: Installation, metadata: EntityMetadata, afresh = false): Outcome {
  const root = rootOf(metadata);
  const rules = installation.rulesOf(root);
  if (afresh) known.delete(rules);
  return remember(known, rules, () =>
    findChecks(installation, installation.dialect.enforcement?.objects as SchemaObjects, root),
  );
}
