import { questionOf } from '../../constraints/database';
import { shapeOf } from '../../engine/cascade';
import { requestOf } from '../../engine/request';
import { comparesStored, withParts } from '../../model/spec';
import type { Spec } from '../../model/spec';
import { nearest, suggest } from '../../model/suggest';
import { takesArguments } from '../../model/target';
import type { Installation } from '../installation';
import { conditionsOf, defineExists } from '../lookups/exists-rule';
import { Resolver, needsPostgres } from '../lookups/resolver';
import { defineUnique, placeOfUnique } from '../lookups/unique-rule';
import { isCascade } from './entity-rules';
import type { EntityRules, Holder, PlacedRule } from './entity-rules';
import { fieldOf, fieldsOf } from './fields';

/** Finds the mistakes in an entity's rules that need no database to be seen. */

/** The properties that show without any rule. */
function visiblePropertiesOf({ metadata, embedded, prefix, type: { model } }: Holder): string[] {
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

function propertiesOf(holder: Holder): Set<string> {
  const { rules, cascades } = holder.type.model;
  return new Set([...visiblePropertiesOf(holder), ...[...rules, ...cascades].flatMap((rule) => rule.property ?? [])]);
}

/** A mapping names its properties in text. A misspelt one would be taken for one that is not stored, and never be set. */
function checkMappedName({ rule, holder, field }: PlacedRule, resolver: Resolver): void {
  if (field?.kind !== 'transient' || rule.source === 'decorator') return;
  const known = visiblePropertiesOf(holder);
  const meant = known.includes(field.key) ? undefined : nearest(field.key, known);
  // `password2` beside `password` is no slip.
  if (meant === undefined || field.key.replace(/\d+$/, '') === meant) return;
  throw resolver.mistake('UNKNOWN_PROPERTY', `stands on a property that does not exist. ${suggest(field.key, known)}`);
}

function checkInputs({ holder }: PlacedRule, spec: Spec, resolver: Resolver): void {
  const reads = spec.reads === 'all' || questionOf(spec) ? [] : (spec.reads ?? []);
  const isStored = (name: string): boolean => fieldOf(holder.metadata, holder.prefix, name).kind !== 'transient';
  for (const name of [...(spec.options.uses ?? []), ...reads].filter((each) => !isStored(each))) {
    const known = propertiesOf(holder);
    // A property with no decorator and no initializer cannot be seen. A wrong name in `uses` would fail silently, though.
    if (known.has(name) || (reads.includes(name) && !nearest(name, known))) continue;
    const fix = nearest(name, known)
      ? suggest(name, known)
      : 'Correct the name, or give that property a column or a constraint.';
    throw resolver.mistake(
      'UNKNOWN_PROPERTY',
      `reads "${name}", which is not a property of ${holder.type.model.name}. ${fix}`,
    );
  }
}

function checkLookup({ dataSource }: Installation, placed: PlacedRule, spec: Spec, resolver: Resolver): void {
  const question = questionOf(spec);
  if (question?.type === 'exists') {
    const definition = defineExists(dataSource, placed.rule, spec, placed.field);
    if (typeof question.where === 'object') conditionsOf(definition, question.where);
  } else if (question?.entity) {
    defineUnique(dataSource, { rule: placed.rule, spec, metadata: resolver.entity(question.entity), prefix: '' });
  } else if (question) {
    if (placed.rule.spec.judge.type === 'each') {
      throw resolver.mistake(
        'WRONG_PLACE',
        'stands on the elements of a property. Name the "entity" to look in, or use @UniqueElements().',
      );
    }
    defineUnique(dataSource, placeOfUnique(placed, spec));
  }
}

function checkRule(installation: Installation, placed: PlacedRule): void {
  const { rule, field } = placed;
  if (isCascade(placed)) shapeOf(rule);
  for (const spec of withParts(rule.spec)) {
    const resolver = new Resolver(installation.dataSource, rule, spec);
    const { judge } = spec;
    if (spec.database && !installation.isPostgres) throw needsPostgres(resolver);
    if (judge.type === 'unchanged' && (!field || field.kind === 'transient')) {
      throw resolver.mistake(
        'WRONG_PLACE',
        'stands on a property that is not stored. Move it to a column or a relation.',
      );
    }
    if (judge.type === 'class' && takesArguments(judge.validator) && !installation.engine.resolve) {
      throw resolver.mistake(
        'NO_RESOLVER',
        `needs a ${judge.validator.name}, whose constructor takes arguments. Pass "resolve" to installValidation.`,
      );
    }
    checkMappedName(placed, resolver);
    checkInputs(placed, spec, resolver);
    checkLookup(installation, placed, spec, resolver);
  }
}

export function checkEntity(installation: Installation, rules: EntityRules): void {
  for (const placed of rules.all) checkRule(installation, placed);
  const groups = rules.root.type.model.validateOn.commit ?? installation.groups.commit;
  for (const placed of rules.reach(requestOf(groups)).rules.filter((each) => !isCascade(each))) {
    const { rule, field } = placed;
    const resolver = new Resolver(installation.dataSource, rule, rule.spec);
    if (!installation.isPostgres) throw needsPostgres(resolver, 'runs at commit');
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
