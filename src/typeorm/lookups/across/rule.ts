import type { EntityMetadata } from 'typeorm';
import { questionOf } from '../../../constraints/database';
import type { AcrossQuestion } from '../../../constraints/database';
import type { Lineage } from '../../../database/across-rows';
import { columnOf } from '../../../database/key';
import type { Condition, Key, Span } from '../../../database/key';
import type { Table, TableConstraint } from '../../../database/table';
import { newMap, remember } from '../../../model/remember';
import { onlyWarns } from '../../../model/rule';
import { withParts } from '../../../model/spec';
import type { Spec } from '../../../model/spec';
import type { PlacedRule } from '../../entities/entity-rules';
import { namesOf, rootOf, storedColumnsOf } from '../../entities/fields';
import type { ColumnMetadata, Field } from '../../entities/fields';
import { Resolver, discriminatorCondition } from '../../entities/resolver';
import type { Setup } from '../../entities/setup';
import type { Session } from '../../session/session';
import { entitiesUnder } from '../place';

/** A `NoOverlap`, a `RowCount` or a `NoCycle` in terms of the entity's metadata. */
export interface AcrossDefinition {
  readonly placed: PlacedRule;
  readonly spec: Spec;
  readonly question: AcrossQuestion;
  readonly metadata: EntityMetadata;
  readonly resolver: Resolver;
  readonly scope: readonly string[];
  /** These leave out soft-deleted rows, and those of other entities of the table. */
  readonly implicit: readonly Condition[];
  /** It includes the implicit conditions. */
  readonly where: readonly Condition[];
  /** These are the start and the end of a range, or the columns of the parent and those that they refer to. */
  readonly sides: readonly [readonly string[], readonly string[]];
  /** These are all the columns that its question reads. */
  readonly columns: readonly string[];
}

/** The same in terms of the live table. */
export interface AcrossRule extends AcrossDefinition {
  readonly key: Key;
  readonly span: Span | undefined;
  /** It guarantees the rule. Without one, locks do. */
  readonly constraint: TableConstraint | undefined;
  /** A write that changes none of these columns cannot break the rule. */
  readonly watched: readonly string[];
}

function endOf(resolver: Resolver, field: Field, role: string): string[] {
  if (field.kind === 'column') return namesOf(field.columns);
  throw resolver.mistake(
    'INVALID_PARAMETER',
    `has a "${role}" that is no plain column. Name a date, a time or a number.`,
  );
}

function linkOf(resolver: Resolver, { field, container }: PlacedRule, scope: readonly string[]): [string[], string[]] {
  const { metadata } = container;
  const relation = field?.relation ?? field?.columns[0]?.relationMetadata;
  if (relation?.isWithJoinColumn && rootOf(relation.inverseEntityMetadata) === rootOf(metadata)) {
    const { joinColumns } = relation;
    return [namesOf(joinColumns), namesOf(joinColumns.map((column) => column.referencedColumn as ColumnMetadata))];
  }
  if (relation || field?.kind !== 'column') {
    throw resolver.mistake(
      'WRONG_PLACE',
      `must stand on a relation from ${metadata.name} to itself that holds the key, such as a @ManyToOne, or on a ` +
        `column that holds the parent's key. Move it there.`,
    );
  }
  const referenced = namesOf(metadata.primaryColumns).filter((name) => !scope.includes(name));
  if (referenced.length === 1 && referenced[0] !== field.columns[0].databaseName)
    return [namesOf(field.columns), referenced];
  throw resolver.mistake(
    'WRONG_PLACE',
    `cannot tell which column of the primary key of ${metadata.name} it refers to. Name the others in "scope", or move it to a relation.`,
  );
}

export function defineAcross(setup: Setup, placed: PlacedRule, spec: Spec): AcrossDefinition {
  const { rule, container } = placed;
  const { metadata, prefix } = container;
  const [question, resolver] = [questionOf(spec) as AcrossQuestion, new Resolver(setup, rule, spec)];
  const fieldOf = (name: string, role: string): Field => {
    const field = resolver.field(metadata, prefix, name, role);
    if (!field.columns.some((column) => column.isVirtualProperty)) return field;
    throw resolver.mistake('INVALID_PARAMETER', `has the ${role} "${name}", which is not stored. Name a real column.`);
  };
  const scope = [...new Set(question.scope.flatMap((name) => namesOf(fieldOf(name, 'scope').columns)))];
  const deleted = metadata.deleteDateColumn?.databaseName;
  const implicit = [
    ...(deleted === undefined ? [] : [{ column: deleted, values: [null] }]),
    ...discriminatorCondition(entitiesUnder(setup, rule, container)),
  ];
  const given = resolver
    .entries(question.where ?? {}, 'where')
    .flatMap(([name, value]) => resolver.conditions(fieldOf(name, 'condition'), value));
  const where = [...given, ...implicit];
  const sides: AcrossDefinition['sides'] =
    question.type === 'overlap'
      ? [endOf(resolver, fieldOf(question.from, 'start'), 'from'), endOf(resolver, fieldOf(question.to, 'end'), 'to')]
      : question.type === 'cycle'
        ? linkOf(resolver, placed, scope)
        : [[], []];
  const columns = [...new Set([...scope, ...where.map(({ column }) => column), ...sides.flat()])];
  return { placed, spec, question, metadata, resolver, scope, implicit, where, sides, columns };
}

/** Throws where the table's columns do not fit the rule. */
export function keyOf(
  { resolver, metadata, question, scope, where, sides, columns }: AcrossDefinition,
  live: Table,
): Key {
  const table = resolver.table(metadata, live, columns);
  resolver.checkEquality(table, scope, where);
  resolver.checkFit(table, where);
  const typeOf = (name: string): string => columnOf({ table }, name).typeLabel;
  sides[0].forEach((name, at) => {
    const [own, other] = [columnOf({ table }, name), columnOf({ table }, sides[1][at])];
    const isRange = question.type === 'overlap';
    if (isRange ? resolver.setup.dialect.enforcement?.across.canSpan(own, other) : own.family === other.family) return;
    throw resolver.mistake(
      'INCOMPARABLE_COLUMN',
      `cannot compare "${name}", of type ${typeOf(name)}, with "${other.name}", of type ${typeOf(other.name)}. ` +
        `Give both the same type${isRange ? ' of date, time or number' : ''}.`,
    );
  });
  return { table, parts: scope.map((column) => ({ column, lower: false })), where, nullsEqual: false };
}

/** Gives `undefined` for a rule that is no `NoOverlap`. */
export function spanOf({ question, sides: [[from], [to]] }: AcrossDefinition, key: Key): Span | undefined {
  return question.type === 'overlap' ? { key, from, to, inclusive: question.inclusive ?? false } : undefined;
}

export const lineageOf = ({ key, sides: [parent, referenced] }: AcrossRule): Lineage => ({ key, parent, referenced });

/** A change to what `when` reads may bring a row under the rule. */
function conditionColumnsOf({ placed: { rule, inputs }, metadata }: AcrossDefinition): string[] {
  if (!withParts(rule.spec).some(({ options }) => options.when)) return [];
  return namesOf(inputs === 'all' ? storedColumnsOf(metadata) : inputs.flatMap(({ columns }) => columns));
}

function bind(session: Session, placed: PlacedRule, spec: Spec): AcrossRule {
  const definition = defineAcross(session.installation, placed, spec);
  const key = keyOf(definition, session.tableOf(definition.metadata));
  const span = spanOf(definition, key);
  const constraint = span && session.database.enforcement.across.exclusionFor(span);
  const watched = [...new Set([...definition.columns, ...conditionColumnsOf(definition)])];
  return { ...definition, key, span, constraint, watched };
}

/** It is the same for all entities of a table that have the rule. */
const placeOf = ({ rule, container }: PlacedRule): string => `${container.prefix}${rule.property ?? ''}`;

/** Tells whether this is the rule, as any entity of its table has it. */
export const isPlaceOf = ({ question, placed }: AcrossRule, other: PlacedRule): boolean =>
  other.acrossRows.some((spec) => questionOf(spec) === question) &&
  other.rule.owner === placed.rule.owner &&
  placeOf(other) === placeOf(placed);

export const isSameRule = (first: AcrossRule, second: AcrossRule): boolean =>
  first.question === second.question && isPlaceOf(first, second.placed);

/** A rule that only warns takes no lock, and no error of its own stops a write. */
export const refuses = ({ installation }: Session, { placed }: AcrossRule): boolean =>
  !installation.reportOnly && !onlyWarns(placed.rule);

const bound = new WeakMap<Table, Map<unknown, Map<unknown, Map<string, AcrossRule>>>>();

/** Gives one object for all entities of a table. The session must have read the table. */
export function acrossRuleOf(session: Session, placed: PlacedRule, spec: Spec): AcrossRule {
  const byQuestion = remember(bound, session.tableOf(placed.container.metadata), newMap);
  const byPlace = remember(remember(byQuestion, questionOf(spec), newMap), placed.rule.owner, newMap);
  try {
    return remember(byPlace, placeOf(placed), () => bind(session, placed, spec));
  } catch (error) {
    session.database.distrustSchema();
    throw error;
  }
}
