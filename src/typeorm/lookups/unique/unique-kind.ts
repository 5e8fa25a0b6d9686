import { questionOf } from '../../../constraints/database';
import type { UniqueQuestion } from '../../../constraints/database';
import { sameColumns } from '../../../database/table';
import type { UniqueIndex } from '../../../database/table';
import type { Spec } from '../../../model/spec';
import type { PlacedRule } from '../../entities/entity-rules';
import { namesOf } from '../../entities/fields';
import type { ColumnMetadata } from '../../entities/fields';
import { Resolver } from '../../entities/resolver';
import type { Setup } from '../../entities/setup';
import type { Change } from '../../rows/change';
import type { Session } from '../../session/session';
import type { Cost, RuleKind } from '../kind';
import { looksBack } from './across';
import { checkUnique, guaranteeOfUnique } from './backing';
import { Duplicates } from './duplicates';
import { implyUnique } from './implied';
import { UniqueLookups } from './lookups';
import { defineUnique, keyOf, placeOfUnique, uniqueRuleOf } from './rule';

function checkDefinition(setup: Setup, placed: PlacedRule, spec: Spec): void {
  const { rule } = placed;
  const { entity } = questionOf(spec) as UniqueQuestion;
  const resolver = new Resolver(setup, rule, spec);
  if (!entity && rule.spec.judge.type === 'each') {
    throw resolver.mistake(
      'WRONG_PLACE',
      'stands on the elements of a property. Name the "entity" to look in, or use @UniqueElements().',
    );
  }
  defineUnique(
    setup,
    entity ? { rule, spec, metadata: resolver.entity(entity), prefix: '' } : placeOfUnique(placed, spec),
  );
}

function readsStored(change: Change, placed: PlacedRule, alone: boolean): boolean {
  const { spec } = placed.rule;
  if (!change.table.isLive || typeof (questionOf(spec) as UniqueQuestion).scope === 'function') return true;
  const unique = uniqueRuleOf(change.session, placed, spec);
  if (!unique.queries) return false;
  // The row is then locked before its value is, as every other writer does it, and rows are locked in one order.
  return (
    !alone ||
    !unique.index ||
    !change.draft.loaded ||
    !unique.columns.every((column) => column.isDiscriminator || change.writes(column))
  );
}

function enforcedKey({ session, table }: Change, placed: PlacedRule): readonly ColumnMetadata[] | undefined {
  const { spec } = placed.rule;
  const unique = spec.reads !== 'all' && table.isLive ? uniqueRuleOf(session, placed, spec) : undefined;
  return unique?.isEnforced ? unique.columns : undefined;
}

function isLeftToIndex({ session, table, draft }: Change, placed: PlacedRule): boolean {
  const { spec } = placed.rule;
  return (
    spec.reads !== 'all' && table.isLive && draft.extent !== 'stored' && !uniqueRuleOf(session, placed, spec).queries
  );
}

function costOf({ session, rules }: Change, placed: PlacedRule, spec: Spec): Cost | undefined {
  const { entity, scope } = questionOf(spec) as UniqueQuestion;
  if (entity && !placed.ownKeys.includes(spec)) {
    const metadata = new Resolver(session.installation, placed.rule, spec).entity(entity);
    return { isEnforced: false, locks: looksBack(session, { metadata }, rules.metadata) };
  }
  if (typeof scope === 'function') return { isEnforced: false, locks: true };
  const { queries, isEnforced, index } = uniqueRuleOf(session, placed, spec);
  return queries ? { isEnforced, locks: !index } : undefined;
}

function likeness(session: Session, placed: PlacedRule, spec: Spec, index: UniqueIndex): number {
  const definition = defineUnique(session.installation, placeOfUnique(placed, spec));
  const { question, field, metadata } = definition;
  if (question.constraint === index.name) return 4;
  if (!namesOf(field.columns).every((name) => index.columns.includes(name))) return 0;
  if (typeof question.scope === 'function') return 1;
  const key = keyOf(definition, session.tableOf(metadata));
  const names = key.parts.map(({ column }) => column);
  return (sameColumns(names, index.columns) ? 2 : 0) + (session.database.enforcement.guarantees(index, key) ? 1 : 0);
}

export const uniqueKind: RuleKind = {
  checkDefinition,
  answerer: (batch) => new UniqueLookups(batch),
  filterOf: (setup, placed, spec) =>
    placed.ownKeys.includes(spec) ? defineUnique(setup, placeOfUnique(placed, spec)) : undefined,
  readsStored,
  enforcedKey,
  isLeftToDatabase: isLeftToIndex,
  likeness,
  costOf,
  guaranteeOf: guaranteeOfUnique,
  imply: implyUnique,
  checkSchema: checkUnique,
  auditor: (session, rules) => new Duplicates(session, rules),
};
