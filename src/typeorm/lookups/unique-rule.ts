import type { DataSource, EntityMetadata } from 'typeorm';
import { questionOf } from '../../constraints/database';
import type { UniqueQuestion } from '../../constraints/database';
import { newMap, remember } from '../../model/remember';
import type { Rule } from '../../model/rule';
import type { Spec } from '../../model/spec';
import { suggest } from '../../model/suggest';
import { lineageOf } from '../../model/target';
import type { Condition } from '../../postgres/expression';
import { fitOf, isFault } from '../../postgres/fit';
import { columnOf, columnsOf, createIndexSql, indexFor } from '../../postgres/key';
import type { Key } from '../../postgres/key';
import type { Table, UniqueIndex } from '../../postgres/table';
import { isOwnUnique } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { familyOf, namesOf, rootOf, targetOf } from '../entities/fields';
import type { ColumnMetadata, Field } from '../entities/fields';
import type { Session } from '../session';
import { Resolver, discriminatorCondition } from './resolver';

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
  /** False where it is left to the index alone. */
  readonly queries: boolean;
}

export function placeOfUnique({ rule, holder }: PlacedRule, spec: Spec): UniquePlace {
  return { rule, spec, metadata: holder.metadata, prefix: holder.prefix };
}

/** A rule spans the entities that inherit it, whichever of them is being written. */
function entitiesUnder({ rule, metadata, prefix }: UniquePlace, question: UniqueQuestion): EntityMetadata[] {
  if (question.entity) return [metadata];
  return prefix ? [] : familyOf(rootOf(metadata)).filter((each) => lineageOf(targetOf(each)).includes(rule.owner));
}

/** @param scopeNames what a `scope` function returned */
export function defineUnique(
  dataSource: DataSource,
  place: UniquePlace,
  scopeNames?: readonly string[],
): UniqueDefinition {
  const { rule, spec, metadata, prefix } = place;
  const declared = questionOf(spec) as UniqueQuestion;
  const namesItself = declared.entity && isOwnUnique(spec, rule, metadata);
  const question = namesItself ? { ...declared, entity: undefined, column: undefined } : declared;
  const resolver = new Resolver(dataSource, rule, spec);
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
      ...discriminatorCondition(entitiesUnder(place, question)),
    ],
  };
}

const NO_TEXT = /^(int[248]|float[48]|numeric|bool|uuid|date|time(stamp)?(tz)?|interval|jsonb?|bytea|inet)$/;

export function keyOf(
  { resolver, metadata, question, field, scope, where }: UniqueDefinition,
  live: Table | undefined,
): Key {
  const own = namesOf(field.columns);
  const names = [...new Set([...own, ...[...scope.values()].flatMap((each) => namesOf(each.columns))])];
  const table = resolver.table(metadata, live, [...names, ...where.map(({ column }) => column)]);
  const lowers = (name: string): boolean => {
    const { type, array, labels, sqlType } = columnOf({ table }, name);
    if (!question.ignoreCase || !own.includes(name) || type === 'citext') return false;
    if (!array && !labels && !NO_TEXT.test(type)) return true;
    throw resolver.mistake(
      'INVALID_PARAMETER',
      `has "ignoreCase" on a column of type ${sqlType}, which is no text. Remove it.`,
    );
  };
  for (const { column, values } of where) {
    if (values.length > 0 && !values.some((value) => isFault(fitOf(columnOf({ table }, column), value)))) continue;
    throw resolver.mistake(
      'INVALID_PARAMETER',
      `has a "where" with a value that the column "${column}" cannot hold. Correct it.`,
    );
  }
  return {
    table,
    parts: names.map((column) => ({ column, lower: lowers(column) })),
    where,
    nullsEqual: question.nulls === 'equal',
  };
}

export function indexOf({ question, resolver }: UniqueDefinition, key: Key): UniqueIndex | undefined {
  if (question.constraint === undefined) return indexFor(key);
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

function bind(session: Session, definition: UniqueDefinition): UniqueRule {
  const { metadata, question, resolver } = definition;
  const key = keyOf(definition, session.tableOf(metadata));
  const index = indexOf(definition, key);
  const precheck = question.precheck ?? session.installation.precheck;
  const generated = columnsOf(key).some((name) => columnOf(key, name).generated);
  if (!index && !question.entity && (!precheck || generated)) {
    const reason = generated ? 'reads a generated column' : 'has "precheck: false"';
    throw resolver.mistake(
      'MISSING_INDEX',
      `${reason}, so only an index can enforce it, and none matches. Create one: ${createIndexSql(key)}`,
    );
  }
  const columns = columnsOf(key).map((name) => metadata.findColumnWithDatabaseName(name) as ColumnMetadata);
  return { ...definition, key, index, columns, queries: precheck && !index?.deferrable };
}

const bound = new WeakMap<Table, Map<UniqueQuestion, Map<unknown, Map<string, UniqueRule>>>>();

/** One object for all rows of a table, so that duplicates among them are found. The session must have read the table. */
export function uniqueRuleAt(session: Session, place: UniquePlace, scopeNames?: readonly string[]): UniqueRule {
  const create = (): UniqueRule => {
    try {
      return bind(session, defineUnique(session.installation.dataSource, place, scopeNames));
    } catch (error) {
      // The fix may be a change to the schema, which the next write should see.
      session.installation.catalog.forget();
      throw error;
    }
  };
  const table = session.tableOf(place.metadata);
  if (!table) return create();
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
  if (!unique || unique.key.table !== session.tableOf(placed.holder.metadata)) {
    rules.set(spec, (unique = uniqueRuleAt(session, placeOfUnique(placed, spec))));
  }
  return unique;
}
