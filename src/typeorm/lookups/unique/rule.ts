import type { EntityMetadata } from 'typeorm';
import { questionOf } from '../../../constraints/database';
import type { UniqueQuestion } from '../../../constraints/database';
import { columnOf, columnsOf } from '../../../database/key';
import type { Condition, Key } from '../../../database/key';
import type { Table, UniqueIndex } from '../../../database/table';
import { newMap, remember } from '../../../model/remember';
import { onlyWarns } from '../../../model/rule';
import type { Rule } from '../../../model/rule';
import type { Spec } from '../../../model/spec';
import { suggest } from '../../../model/suggest';
import { isOwnKey } from '../../entities/entity-rules';
import type { PlacedRule } from '../../entities/entity-rules';
import { namesOf } from '../../entities/fields';
import type { ColumnMetadata, Field } from '../../entities/fields';
import { Resolver, discriminatorCondition } from '../../entities/resolver';
import type { Setup } from '../../entities/setup';
import { lacksGrant } from '../../rows/needed-columns';
import type { Session } from '../../session/session';
import { entitiesUnder } from '../place';

/** Where an `IsUnique` looks. */
interface UniquePlace {
  readonly rule: Rule;
  readonly spec: Spec;
  readonly metadata: EntityMetadata;
  readonly prefix: string;
}

/** An `IsUnique` in terms of the entity's metadata. */
interface UniqueDefinition extends UniquePlace {
  readonly question: UniqueQuestion;
  readonly resolver: Resolver;
  readonly field: Field;
  /** By the name that the rule gives. */
  readonly scope: ReadonlyMap<string, Field>;
  readonly whereFields: ReadonlyMap<string, Field>;
  readonly where: readonly Condition[];
}

/** An `IsUnique` in terms of the live table. */
export interface UniqueRule extends UniqueDefinition {
  readonly key: Key;
  /** One for each of `columnsOf(key)`. */
  readonly columns: readonly ColumnMetadata[];
  /** What guarantees it. Without one, locks do. */
  readonly index: UniqueIndex | undefined;
  /** Its index refuses just what a lookup would, so that a write may be sent first. */
  readonly isEnforced: boolean;
  /** False where it is left to the index alone. */
  readonly queries: boolean;
}

export function placeOfUnique({ rule, container }: PlacedRule, spec: Spec): UniquePlace {
  return { rule, spec, metadata: container.metadata, prefix: container.prefix };
}

/** @param scopeNames what a `scope` function returned */
export function defineUnique(setup: Setup, place: UniquePlace, scopeNames?: readonly string[]): UniqueDefinition {
  const { rule, spec, metadata, prefix } = place;
  const declared = questionOf(spec) as UniqueQuestion;
  const namesItself = declared.entity && isOwnKey(spec, rule, metadata);
  const question = namesItself ? { ...declared, entity: undefined, column: undefined } : declared;
  const resolver = new Resolver(setup, rule, spec);
  const named = (names: readonly string[], role: string): Map<string, Field> =>
    new Map(names.map((name) => [name, resolver.field(metadata, prefix, name, role)]));
  if (!question.entity && question.column !== undefined) {
    throw resolver.mistake('INVALID_PARAMETER', 'has a "column" but no "entity". Name the entity, or remove "column".');
  }
  const field = resolver.field(
    metadata,
    prefix,
    question.column ?? (rule.property as string),
    question.entity ? 'column' : 'property',
  );
  const conditions = resolver.entries(question.where ?? {}, 'where');
  const whereFields = named(
    conditions.map(([name]) => name),
    'condition',
  );
  return {
    ...place,
    question,
    resolver,
    field,
    scope: named(typeof question.scope === 'function' ? (scopeNames ?? []) : question.scope, 'scope'),
    whereFields,
    where: [
      ...conditions.flatMap(([name, value]) => resolver.conditions(whereFields.get(name) as Field, value)),
      ...discriminatorCondition(question.entity ? [metadata] : entitiesUnder(setup, rule, place)),
    ],
  };
}

export function keyOf({ resolver, metadata, question, field, scope, where }: UniqueDefinition, live: Table): Key {
  const own = namesOf(field.columns);
  const names = [...new Set([...own, ...[...scope.values()].flatMap((each) => namesOf(each.columns))])];
  const table = resolver.table(metadata, live, [...names, ...where.map(({ column }) => column)]);
  // An index that is named may compare an expression, such as the text of a json.
  if (question.constraint === undefined) resolver.checkEquality(table, names, where);
  const lowers = (name: string): boolean => {
    const { letterCase, typeName } = columnOf({ table }, name);
    if (!question.ignoreCase || !own.includes(name) || letterCase === 'ignored') return false;
    if (letterCase === 'kept') return true;
    throw resolver.mistake(
      'INVALID_PARAMETER',
      `has "ignoreCase" on a column of type ${typeName}, which is no text. Remove it.`,
    );
  };
  resolver.checkFit(table, where);
  return {
    table,
    parts: names.map((column) => ({ column, lower: lowers(column) })),
    where,
    nullsEqual: question.nulls === 'equal',
  };
}

export const indexStatementOf = ({ database }: Session, key: Key): string =>
  database.enforcement.changes.indexStatement(key);

export function indexOf(
  { database }: Session,
  { question, resolver }: UniqueDefinition,
  key: Key,
): UniqueIndex | undefined {
  if (question.constraint === undefined) return database.enforcement.indexFor(key);
  const { uniqueIndexes, name } = key.table;
  const index = uniqueIndexes.find((each) => each.name === question.constraint);
  if (index) return index.valid ? index : undefined;
  const fix = suggest(
    question.constraint,
    uniqueIndexes.map((each) => each.name),
  );
  throw resolver.mistake(
    'UNKNOWN_INDEX',
    `names "${question.constraint}", which is no unique index of "${name}". ${fix}`,
  );
}

/** No index stands behind a rule that only warns, so it looks whatever the installation's default is. */
const prechecks = ({ installation }: Session, { precheck }: UniqueQuestion, rule?: Rule): boolean =>
  (precheck ?? ((rule && onlyWarns(rule)) || installation.precheck)) !== false;

/** Gives the reason why no query and no lock can stand in for an index, if there is one. */
export function whyOnlyIndex(session: Session, question: UniqueQuestion, key: Key, rule?: Rule): string | undefined {
  if (columnsOf(key).some((name) => columnOf(key, name).generated)) return 'reads a generated column';
  return prechecks(session, question, rule) ? undefined : 'has "precheck: false"';
}

/** The rows that a named index leaves out are no duplicates, whatever its predicate is. */
function withPredicate({ metadata, question }: UniqueDefinition, key: Key, index: UniqueIndex | undefined): Key {
  const predicate = question.constraint === undefined ? undefined : index?.predicate;
  if (!predicate) return key;
  const isKnown = (name: string): boolean =>
    !question.entity && metadata.findColumnWithDatabaseName(name) !== undefined && !columnOf(key, name).generated;
  return predicate.columns.every(isKnown) ? { ...key, predicate } : { ...key, storedPredicate: predicate };
}

function bind(session: Session, definition: UniqueDefinition): UniqueRule {
  const { metadata, question, resolver } = definition;
  const declared = keyOf(definition, session.tableOf(metadata));
  const index = indexOf(session, definition, declared);
  const key = withPredicate(definition, declared, index);
  const reason = index || question.entity ? undefined : whyOnlyIndex(session, question, key, definition.rule);
  if (reason) {
    throw resolver.mistake(
      'MISSING_INDEX',
      `${reason}, so only an index can enforce it, and none matches. Create one: ${indexStatementOf(session, key)}`,
    );
  }
  const columns = columnsOf(key).map((name) => metadata.findColumnWithDatabaseName(name) as ColumnMetadata);
  const unreadable = columnsOf(key).find((name) => key.table.access.unreadable.has(name));
  if (unreadable !== undefined && (!index || question.entity))
    throw resolver.mistake('MISSING_GRANT', lacksGrant(key.table, unreadable));
  const queries =
    unreadable === undefined &&
    prechecks(session, question, definition.rule) &&
    !index?.deferrable &&
    !key.storedPredicate &&
    key.parts.every(({ column }) => columnOf(key, column).comparable);
  const { kind, rewrites } = key.table;
  // A trigger may store another value than the one that the rule is given.
  const isPlainTable = kind === 'table' && !rewrites.insert && !rewrites.update;
  const isFixed = !question.entity && !question.except && typeof question.scope !== 'function';
  const isAuto = (question.precheck ?? session.installation.precheck) === 'auto';
  // An index that the rule names may refuse less than the rule does.
  const isCovered =
    index !== undefined && !index.deferrable && session.database.enforcement.guarantees(index, declared);
  const isEnforced = isAuto && isFixed && isPlainTable && isCovered;
  return { ...definition, key, index, columns, isEnforced, queries };
}

const bound = new WeakMap<Table, Map<UniqueQuestion, Map<unknown, Map<string, UniqueRule>>>>();

/** One object for all rows of a table, so that duplicates among them are found. The session must have read the table. */
export function uniqueRuleAt(session: Session, place: UniquePlace, scopeNames?: readonly string[]): UniqueRule {
  const create = (): UniqueRule => {
    try {
      return bind(session, defineUnique(session.installation, place, scopeNames));
    } catch (error) {
      session.database.distrustSchema();
      throw error;
    }
  };
  const table = session.tableOf(place.metadata);
  const byQuestion = remember(bound, table, () => new Map());
  const byOwner = remember(byQuestion, questionOf(place.spec) as UniqueQuestion, () => new Map());
  const byName = remember(byOwner, place.rule.owner, () => new Map());
  return remember(byName, `${place.prefix}${place.rule.property}\0${scopeNames?.join('\0') ?? ''}`, create);
}

const latest = new WeakMap<PlacedRule, Map<Spec, UniqueRule>>();

/** For a rule of the entity itself, with no `scope` function. It is asked for each row, so it has a cache of its own. */
export function uniqueRuleOf(session: Session, placed: PlacedRule, spec: Spec): UniqueRule {
  const rules = remember(latest, placed, newMap);
  let unique = rules.get(spec);
  if (!unique || unique.key.table !== session.tableOf(placed.container.metadata)) {
    rules.set(spec, (unique = uniqueRuleAt(session, placeOfUnique(placed, spec))));
  }
  return unique;
}
