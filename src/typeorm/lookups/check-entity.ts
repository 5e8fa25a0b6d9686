import { questionOf } from '../../constraints/database';
import { shapeOf } from '../../engine/cascade';
import { requestOf } from '../../engine/request';
import type { GroupOrSequence } from '../../model/group';
import { comparesStored, isComparison, withParts } from '../../model/spec';
import type { Spec } from '../../model/spec';
import { nearest, suggest } from '../../model/suggest';
import { takesArguments } from '../../model/target';
import { isCascade } from '../entities/entity-rules';
import type { Container, EntityRules, PlacedRule } from '../entities/entity-rules';
import { fieldOf, fieldsOf } from '../entities/fields';
import { Resolver, needsPostgres } from '../entities/resolver';
import type { Setup } from '../entities/setup';
import { checkComparison } from './check-comparison';
import { checkCleanerPlace } from './check-cleaners';
import { findKind } from './kinds';

/** Finds the mistakes in an entity's rules that need no database to be seen. */

/** The properties that show without any rule. */
function visiblePropertiesOf({ metadata, embedded, prefix, type: { model } }: Container): string[] {
  const instance = (embedded ? embedded.create() : metadata.create(undefined, { fromDeserializer: true })) as object;
  const paths = [
    ...fieldsOf(metadata).keys(),
    ...metadata.columns.map((column) => column.propertyPath),
    ...metadata.relationIds.map((id) => id.propertyName),
  ];
  return [
    ...paths.flatMap((path) => (path.startsWith(prefix) ? path.slice(prefix.length) : [])),
    ...model.members.keys(),
    ...Object.keys(instance),
  ];
}

function propertiesOf(container: Container): Set<string> {
  const { rules, cleaners, cascades } = container.type.model;
  return new Set([
    ...visiblePropertiesOf(container),
    ...[...rules, ...cleaners, ...cascades].flatMap((rule) => rule.property ?? []),
  ]);
}

/** A mapping names its properties in text. A misspelt one would be taken for one that is not stored, and never be set. */
function checkMappedName({ rule, container, field }: PlacedRule, resolver: Resolver): void {
  if (field?.kind !== 'transient' || rule.source === 'decorator') return;
  const known = visiblePropertiesOf(container);
  const meant = known.includes(field.key) ? undefined : nearest(field.key, known);
  // `password2` beside `password` is no slip.
  if (meant === undefined || field.key.replace(/\d+$/, '') === meant) return;
  throw resolver.mistake('UNKNOWN_PROPERTY', `stands on a property that does not exist. ${suggest(field.key, known)}`);
}

function checkInputs({ container }: PlacedRule, spec: Spec, resolver: Resolver): void {
  const reads = spec.reads === 'all' || questionOf(spec) ? [] : (spec.reads ?? []);
  const isStored = (name: string): boolean => fieldOf(container.metadata, container.prefix, name).kind !== 'transient';
  for (const name of [...(spec.options.uses ?? []), ...reads].filter((each) => !isStored(each))) {
    const known = propertiesOf(container);
    // A property with no decorator and no initializer cannot be seen. That is tolerated only where a wrong name would
    // show, as it does in a rule that compares null too.
    if (known.has(name) || (spec.nulls && reads.includes(name) && !nearest(name, known))) continue;
    const fix = nearest(name, known)
      ? suggest(name, known)
      : 'Correct the name, or give that property a column or a constraint.';
    throw resolver.mistake(
      'UNKNOWN_PROPERTY',
      `reads "${name}", which is not a property of ${container.type.model.name}. ${fix}`,
    );
  }
}

function checkRule(setup: Setup, placed: PlacedRule): void {
  const { rule } = placed;
  if (isCascade(placed)) shapeOf(rule);
  for (const spec of withParts(rule.spec)) {
    const resolver = new Resolver(setup, rule, spec);
    const { judge } = spec;
    if (spec.database && !setup.dialect.enforcement) throw needsPostgres(resolver);
    if (isComparison(spec)) checkComparison(placed, spec, resolver);
    if (judge.type === 'class' && takesArguments(judge.validator) && !setup.engine.resolve) {
      throw resolver.mistake(
        'NO_RESOLVER',
        `needs a ${judge.validator.name}, whose constructor takes arguments. Pass "resolve" to installValidation.`,
      );
    }
    checkMappedName(placed, resolver);
    checkInputs(placed, spec, resolver);
    findKind(spec)?.checkDefinition(setup, placed, spec);
  }
}

export function checkEntity(setup: Setup, rules: EntityRules, commitGroups: readonly GroupOrSequence[]): void {
  for (const placed of [...rules.cleaners, ...rules.all]) checkRule(setup, placed);
  for (const placed of rules.cleaners) checkCleanerPlace(setup, placed);
  const groups = rules.root.type.model.validateOn.commit ?? commitGroups;
  for (const placed of rules.reachableBy(requestOf(groups)).rules.filter((each) => !isCascade(each))) {
    const { rule, field } = placed;
    const resolver = new Resolver(setup, rule, rule.spec);
    if (!setup.dialect.enforcement) throw needsPostgres(resolver, 'runs at commit');
    const isOnlyAtCommit = rule.groups.every((group) => groups.includes(group) && group.name !== 'Default');
    const needsWrite = field?.kind === 'transient' || comparesStored(rule.spec) || rule.spec.options.beforeListeners;
    if (isOnlyAtCommit && needsWrite) {
      throw resolver.mistake(
        'WRONG_PLACE',
        'runs at commit, which sees only the stored row in its final state. Move it to Create or Update.',
      );
    }
  }
}
