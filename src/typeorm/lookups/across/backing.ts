import { Commit, Create, Default, Update } from '../../../model/group';
import type { Spec } from '../../../model/spec';
import type { PlacedRule } from '../../entities/entity-rules';
import { rootOf } from '../../entities/fields';
import type { Session } from '../../session/session';
import { MISSING_FROM_SCHEMA } from '../kind';
import type { Guarantee } from '../kind';
import { editOf, literal, nameFor } from '../repair';
import type { Repair } from '../repair';
import type { RuleUse, SchemaReport } from '../schema-report';
import { acrossRuleOf, defineAcross } from './rule';
import type { AcrossRule } from './rule';
import { whyHidden } from './visibility';

/** Finds what stands behind a rule across rows in the live schema, and what is missing. */

/** Gives `undefined` where the database lacks the table or a column. */
function liveRuleOf(session: Session, placed: PlacedRule, spec: Spec): AcrossRule | undefined {
  const { metadata, columns } = defineAcross(session.installation, placed, spec);
  const table = session.tableOf(metadata);
  return table.isLive && columns.every((name) => table.columns.has(name))
    ? acrossRuleOf(session, placed, spec)
    : undefined;
}

export function guaranteeOfAcross(session: Session, placed: PlacedRule, spec: Spec): Guarantee {
  const rule = liveRuleOf(session, placed, spec);
  if (!rule) return MISSING_FROM_SCHEMA;
  if (whyHidden(rule)) return { kind: 'missing', name: 'sight of all rows' };
  return rule.constraint ? { kind: 'exclusion constraint', name: rule.constraint.name } : { kind: 'advisory lock' };
}

/** A constraint holds for every write, so it is the repair only for a rule that does. */
function exclusionRepair({ database }: Session, rule: AcrossRule, always: boolean): Repair | undefined {
  const { span, placed, key, scope } = rule;
  const { across, changes } = database.enforcement;
  const { groups } = placed.rule;
  const isImmediate = groups.includes(Default) || (groups.includes(Create) && groups.includes(Update));
  const definition = always && span && (isImmediate || groups.includes(Commit)) && across.exclusionOf(span);
  if (!definition) return undefined;
  const name = nameFor(changes, ['EX', key.table.name, ...scope, span.from], definition);
  const change = across.addExclusion(span, name, !isImmediate);
  const expression = literal(across.withDeferral(definition, !isImmediate));
  const [decorator, entry] = [
    `@Exclusion(${literal(name)}, ${expression})`,
    `{ name: ${literal(name)}, expression: ${expression} }`,
  ];
  return change && { ...change, edit: editOf(rootOf(rule.metadata), decorator, 'exclusions', entry) };
}

function indexRepair(
  { database }: Session,
  { key, metadata }: AcrossRule,
  columns: readonly string[],
): Repair | string {
  const { across, changes } = database.enforcement;
  if (key.table.kind === 'view') return `${key.table.quoted} is a view. Create the index on the table behind it.`;
  const name = nameFor(changes, ['IX', key.table.name, ...columns], JSON.stringify([key.table.name, columns]));
  const options = 'synchronize: false';
  const [decorator, entry] = [`@Index(${literal(name)}, { ${options} })`, `{ name: ${literal(name)}, ${options} }`];
  return { ...across.addIndex(key, columns, name), edit: editOf(rootOf(metadata), decorator, 'indices', entry) };
}

/** Gives the columns by which the question finds rows, and those of the index that would serve it best. */
function searchOf({ question, scope, sides, where }: AcrossRule): [readonly string[], readonly string[]] {
  if (question.type === 'cycle') return [[...sides[1], ...scope], [...new Set([...scope, ...sides[1]])]];
  if (question.type === 'overlap') return [scope.length > 0 ? scope : sides.flat(), [...scope, ...sides[1]]];
  const fixed = scope.length > 0 ? scope : where.flatMap(({ column, values }) => (values.includes(null) ? [] : column));
  return [fixed, [...new Set(fixed)]];
}

export function checkAcross(report: SchemaReport, { placed, spec, entity, always }: RuleUse): void {
  const { session } = report;
  const rule = liveRuleOf(session, placed, spec);
  if (!rule || rule.constraint) return;
  const { quoted } = rule.key.table;
  const place = {
    entity,
    path: spec.beside ? (placed.field?.path ?? '') : placed.container.prefix + (spec.path ?? ''),
  };
  const [exclusion, hidden] = [exclusionRepair(session, rule, always), whyHidden(rule)];
  if (exclusion) {
    const consequence = hidden
      ? 'writes fail under row-level security'
      : 'only a lock guards it, which raw SQL does not take';
    const message = `@NoOverlap has no matching exclusion constraint, so ${consequence}.`;
    return report.add(exclusion.up, { code: 'MISSING_EXCLUSION', ...place, message }, exclusion);
  }
  if (hidden) {
    const [problem, ...fix] = hidden.split(/(?<=\.) (?=[A-Z])/);
    const message = `@${spec.code} ${problem}`;
    report.add(`${quoted} ${message}`, { code: 'HIDDEN_ROWS', ...place, message }, fix.join(' '));
  }
  const [sought, columns] = searchOf(rule);
  if (sought.length === 0 || session.database.enforcement.across.isIndexed(rule.key, sought)) return;
  const message = `@${spec.code} has no index to find its rows by, so each write reads the whole table.`;
  report.add(
    `${quoted} ${columns.join()}`,
    { code: 'MISSING_INDEX', ...place, message },
    indexRepair(session, rule, columns),
  );
}
