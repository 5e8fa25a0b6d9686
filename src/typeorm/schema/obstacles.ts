import type { EntityMetadata } from 'typeorm';
import { requestOf } from '../../engine/request';
import { Default } from '../../model/group';
import type { Spec } from '../../model/spec';
import { isEmbeddedCascade, namedInputs } from '../entities/entity-rules';
import type { EntityRules, PlacedRule } from '../entities/entity-rules';
import { familyOf, rootOf } from '../entities/fields';
import type { ColumnMetadata, Field, RelationMetadata } from '../entities/fields';
import type { Implication } from '../lookups/implication';
import type { Installation } from '../session/installation';
import { operandOf } from './formulas';
import type { Site } from './formulas';
import { readBack } from './value-rules';

/** The database cannot tell one write from another. These are the reasons why it would refuse one that is valid. */

function runsOnEvery(installation: Installation, rules: EntityRules, placed: PlacedRule): boolean {
  const { rule, container } = placed;
  // A function may leave any step but `Default` out of its sequence.
  const isChosen = typeof container.type.model.defaultSequence?.steps === 'function' && !rule.groups.includes(Default);
  const runsOn = (phase: 'create' | 'update'): boolean => {
    const groups = installation.groupsOf(rules, phase);
    return rules.reachableBy(requestOf(groups)).rules.includes(placed);
  };
  return !isChosen && runsOn('create') && runsOn('update');
}

/** The cascades that lead from the entity to the embedded that has the rule. */
function cascadesTo(rules: EntityRules, { container: { prefix } }: PlacedRule): Spec[] {
  return [...rules.containers.values()]
    .flatMap((container) => container.type.model.cascades.map((rule) => rules.place(container, rule)))
    .filter((placed) => isEmbeddedCascade(placed) && prefix.startsWith(`${placed.field?.path}.`))
    .map(({ rule }) => rule.spec);
}

/** Tells why no index or constraint of any kind can hold the rule. */
export function whyNotAlways(installation: Installation, rules: EntityRules, placed: PlacedRule): string | undefined {
  const { options } = placed.rule.spec;
  if (installation.reportOnly) return 'it refuses nothing under "reportOnly"';
  if (rules.metadata.tableType === 'view') return 'its entity is a view';
  if ([options, ...cascadesTo(rules, placed).map((spec) => spec.options)].some(({ when }) => when))
    return 'it has a "when"';
  if (options.beforeListeners) return 'it has "beforeListeners"';
  if (!runsOnEvery(installation, rules, placed)) return 'it does not run on every create and update';
  for (const { path, columns } of namedInputs(placed)) {
    if (columns.some(({ transformer }) => transformer)) return `the column of "${path}" has a transformer`;
    if (columns.some(({ isVirtualProperty }) => isVirtualProperty)) return `"${path}" is not stored`;
  }
  return undefined;
}

const keysOf = (metadata: EntityMetadata): RelationMetadata[] =>
  familyOf(rootOf(metadata)).flatMap(({ relationsWithJoinColumns }) => relationsWithJoinColumns);

/**
 * Where one `save` inserts both rows, TypeORM may write null first and the key afterwards. It inserts the other row first
 * only if the relations have no circle, and no required relation moves this row ahead.
 */
function isSetLater(relation: RelationMetadata, entities: readonly EntityMetadata[]): boolean {
  const own = rootOf(relation.entityMetadata);
  const reached = new Set([rootOf(relation.inverseEntityMetadata)]);
  for (const each of reached) for (const key of keysOf(each)) reached.add(rootOf(key.inverseEntityMetadata));
  const movesAhead = ({ isNullable, entityMetadata, inverseEntityMetadata }: RelationMetadata): boolean =>
    !isNullable && [entityMetadata, inverseEntityMetadata].some((each) => rootOf(each) === own);
  return reached.has(own) || entities.flatMap(keysOf).some(movesAhead);
}

const setLater = (path: string): string => `TypeORM may insert the row before it sets "${path}"`;

/** An index or an exclusion constraint would take a cascaded row for one without a parent, until its key is set. */
export function whyNoKey({ dataSource }: Installation, { columns, nullMatchesIn }: Implication): string | undefined {
  const isNullFirst = ({ relationMetadata: relation, isNullable }: ColumnMetadata): boolean =>
    isNullable &&
    Boolean(relation?.isCascadeInsert || relation?.inverseRelation?.isCascadeInsert) &&
    isSetLater(relation as RelationMetadata, dataSource.entityMetadatas);
  const column = columns.find((each) => nullMatchesIn?.includes(each.databaseName) && isNullFirst(each));
  return column && setLater((column.relationMetadata as RelationMetadata).propertyPath);
}

function breaks({ judge }: Spec, value: unknown): boolean {
  if (judge.type === 'test') return !judge.test(value);
  if (judge.type !== 'composition') return false;
  const broken = judge.parts.filter((part) => breaks(part, value));
  if (judge.mode === 'none') return broken.length < judge.parts.length;
  return broken.length >= (judge.mode === 'any' ? judge.parts.length : 1);
}

function whyNotOn(installation: Installation, { path, columns, kind }: Field): string | undefined {
  if (columns.length !== 1 || kind === 'embedded') return `"${path}" has no column of its own`;
  const [{ relationMetadata: relation, isNullable, isDeleteDate }] = columns;
  if (isDeleteDate) return `a soft delete sets "${path}" without running it`;
  if (!relation || !isNullable) return undefined;
  if (relation.onDelete === 'SET NULL') return `"${path}" is set to null when the other row is deleted`;
  return isSetLater(relation, installation.dataSource.entityMetadatas) ? setLater(path) : undefined;
}

/** Gives `undefined` unless the default is a constant, which may be written as SQL: `() => "''"`. */
function defaultOf({ codec }: Installation, site: Site, field: Field): unknown {
  const [source] = field.columns;
  if (typeof source.default !== 'function') return codec.literalDefault(source);
  const operand = operandOf(site, field);
  const text = operand.column.defaultText;
  return typeof text === 'string' ? readBack(text, operand) : undefined;
}

/** Tells why a check in particular cannot hold the rule. */
export function whyNoCheck(installation: Installation, site: Site): string | undefined {
  const { placed } = site;
  const { field, rule } = placed;
  if (rule.computed) return 'it stands on a getter or a method';
  const reason = namedInputs(placed).flatMap((input) => whyNotOn(installation, input) ?? [])[0];
  if (reason || field?.kind !== 'column') return reason;
  // A rule is not run on a column that takes its default.
  const value = defaultOf(installation, site, field);
  return value != null && breaks(rule.spec, value) ? `its column's default breaks it` : undefined;
}
