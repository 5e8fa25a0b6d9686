import type { EntityMetadata } from 'typeorm';
import { questionOf } from '../../../constraints/database';
import type { UniqueQuestion } from '../../../constraints/database';
import { PendingKey } from '../../../database/candidates';
import type { Candidate, Cell } from '../../../database/candidates';
import type { Lookup } from '../../../engine/host';
import { readInsertValues } from '../../drafts/value-sets';
import { isOwnKey } from '../../entities/entity-rules';
import { isEntityLike, readColumn } from '../../entities/fields';
import type { ColumnMetadata, Field } from '../../entities/fields';
import { Resolver } from '../../entities/resolver';
import { Change } from '../../rows/change';
import { RowSubject } from '../../rows/row-subject';
import type { Session } from '../../session/session';
import { entityAround } from '../place';
import type { RowPlace } from '../place';
import { indexStatementOf, uniqueRuleAt, uniqueRuleOf } from './rule';
import type { UniqueRule } from './rule';

/** One value that an `IsUnique` asks about. */
export interface UniqueAsk extends Candidate {
  readonly unique: UniqueRule;
  /** False where a part of the key is unknown, or is nothing that its column can hold: it equals nothing. */
  comparable: boolean;
  /** The stored rows that do not count: its own, and the one that `except` names. */
  ids: string[][];
  /** The row that is being written with this key. Only then is there a race to stop. */
  readonly change: Change | undefined;
  /** The row that is being written, where it looks for its value in another table or column. */
  readonly visitor?: Change;
}

/** The entity in whose table the lookup searches. */
export function placeOfLookup(session: Session, lookup: Lookup): RowPlace {
  const { spec, rule, node, inElement } = lookup;
  const { entity } = questionOf(spec) as UniqueQuestion;
  const place = inElement
    ? undefined
    : node.subject instanceof RowSubject
      ? node.subject.container
      : entityAround(session, node);
  if (place && isOwnKey(spec, rule, place.metadata)) return place;
  const resolver = new Resolver(session.installation, rule, spec);
  if (entity) return { metadata: resolver.entity(entity), prefix: '' };
  throw resolver.mistake(
    'UNKNOWN_ENTITY',
    `stands on ${inElement ? 'the elements of a property' : 'a class that is no entity of the data source'}. Say where to look: { entity: () => User }.`,
  );
}

function finish(unique: UniqueRule, cells: (Cell | undefined)[], ids: string[][], change?: Change): UniqueAsk {
  return { unique, cells: cells as Cell[], comparable: !cells.includes(undefined), ids, change };
}

function cellsOfRow(unique: UniqueRule, change: Change): (Cell | undefined)[] {
  return unique.columns.map((column) => {
    if (column.transformer) unique.resolver.checkComparable(column, change.value(column));
    return change.cell(column);
  });
}

/** Every insert that leaves such a column out would pass unchecked. */
function demandKnownScope({ unique, cells }: UniqueAsk, change: Change): void {
  // A generated value equals no other, but it may meet an operator.
  const matters = ({ isGenerated, databaseName }: ColumnMetadata): boolean =>
    !isGenerated || unique.where.some(({ column, operator }) => operator && column === databaseName);
  const filled = unique.columns.find(
    (column, at) => cells[at] === undefined && !change.writes(column) && matters(column),
  );
  if (!filled || typeof cells[0] !== 'string') return;
  throw unique.resolver.mistake(
    'MISSING_INDEX',
    `reads "${filled.propertyPath}", whose default only the database knows. Give it a value, or create an index: ${indexStatementOf(change.session, unique.key)}`,
  );
}

export function askForRow(unique: UniqueRule, change: Change): UniqueAsk {
  const { id } = change;
  const ask = finish(unique, cellsOfRow(unique, change), id ? [id] : [], change);
  if (!ask.comparable && !unique.index && change.draft.operation === 'create') demandKnownScope(ask, change);
  return ask;
}

function idOf({ metadata, resolver }: UniqueRule, id: unknown): string[][] {
  if (id == null) return [];
  const { codec } = resolver.setup;
  const texts = metadata.primaryColumns.map((column) =>
    codec.text(column, isEntityLike(id) ? readColumn(column, id) : id),
  );
  return texts.every((text) => typeof text === 'string') ? [texts] : [];
}

/** Puts a property's value in the cells of its columns. */
function give({ columns, resolver }: UniqueRule, cells: (Cell | undefined)[], field: Field, value: unknown): void {
  for (const column of field.columns) {
    const at = columns.findIndex(({ databaseName }) => databaseName === column.databaseName);
    cells[at] = resolver.text(field, column, value ?? null);
  }
}

/** A class that is no entity is taken to meet the conditions that it says nothing about. */
function cellsOfDto(unique: UniqueRule, { value, ctx }: Lookup): (Cell | undefined)[] {
  const { columns, where, whereFields, scope, question } = unique;
  const cells = columns.map(({ databaseName }): Cell | undefined => {
    const condition = where.find(({ column }) => column === databaseName);
    return condition?.operator ? new PendingKey() : condition?.values[0];
  });
  for (const [name, field] of whereFields) {
    if (ctx.object[name] !== undefined) give(unique, cells, field, ctx.object[name]);
  }
  if (typeof question.scope !== 'function') {
    for (const [name, field] of scope) give(unique, cells, field, ctx.object[name]);
  }
  give(unique, cells, unique.field, value);
  return cells;
}

/** An entity outside a write, as if it were inserted. */
function unwritten(session: Session, metadata: EntityMetadata, entity: object): Change {
  const values = readInsertValues(session.installation.codec, metadata, entity);
  return new Change(session, { metadata, operation: 'create', extent: 'row', values, origin: { root: entity } });
}

/** The session must have read the table of `placeOfLookup`. */
export function askFor(session: Session, lookup: Lookup, place: RowPlace): UniqueAsk {
  const { spec, rule, node } = lookup;
  const { scope, except } = questionOf(spec) as UniqueQuestion;
  const subject = node.subject instanceof RowSubject && node.subject.container === place ? node.subject : undefined;
  const written = subject?.row.change;
  if (!written || typeof scope === 'function' || except) return askWithContext(session, lookup, place, written);
  return askForRow(uniqueRuleOf(session, written.rules.place(subject.container, rule), spec), written);
}

/** Outside a write, or where the rule's functions have a say in the key. */
function askWithContext(session: Session, lookup: Lookup, place: RowPlace, written: Change | undefined): UniqueAsk {
  const { metadata, prefix, entity } = place;
  const { spec, rule, ctx } = lookup;
  const { scope, except } = questionOf(spec) as UniqueQuestion;
  const resolver = new Resolver(session.installation, rule, spec);
  const scoped = typeof scope === 'function' ? new Map(resolver.entries(scope(ctx), 'scope')) : undefined;
  const unique = uniqueRuleAt(session, { rule, spec, metadata, prefix }, scoped && [...scoped.keys()]);
  const row = written ?? (entity && unwritten(session, metadata, entity));
  const cells = row ? cellsOfRow(unique, row) : cellsOfDto(unique, lookup);
  if (scoped) for (const [name, field] of unique.scope) give(unique, cells, field, scoped.get(name));
  const own = written?.id;
  const ask = finish(unique, cells, [...(own ? [own] : idOf(unique, entity)), ...idOf(unique, except?.(ctx))], written);
  const { subject } = lookup.node;
  return !written && subject instanceof RowSubject ? { ...ask, visitor: subject.row.change } : ask;
}
