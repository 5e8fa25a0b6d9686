import { isDeepStrictEqual } from 'node:util';
import type { EntityMetadata } from 'typeorm';
import { shapeOf } from '../../engine/cascade';
import type { GraphNode } from '../../engine/graph-node';
import type { Entry, Subject } from '../../engine/host';
import type { Fields } from '../../model/context';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { valueOf } from '../../model/rule';
import type { Rule } from '../../model/rule';
import { comparesStored } from '../../model/spec';
import { define, isObject, placeOf } from '../../model/target';
import { Change } from './change';
import { NO_VALUES, SqlValue } from './draft';
import { isCascade, isEmbeddedCascade } from '../entities/entity-rules';
import type { Holder } from '../entities/entity-rules';
import { fieldOf, fieldsOf, holdsOnlyId, readField, targetOf } from '../entities/fields';
import type { Field, RelationMetadata } from '../entities/fields';
import { concerns, isLeftToIndex } from './relevance';
import { Views } from './view';

/** What the engine is told about each object that it meets in a write. */

/** One change as its subjects share it. */
export class Row {
  readonly change: Change;
  /** The rows that are judged by groups of their own, by the caller's object. */
  readonly roots: ReadonlyMap<object, GraphNode>;
  readonly views: Views;
  private early: Views | undefined;
  private previous: Views | undefined;

  constructor(change: Change, roots: ReadonlyMap<object, GraphNode>) {
    this.change = change;
    this.roots = roots;
    this.views = new Views(change);
  }

  earlyView(holder: Holder): object {
    return (this.early ??= this.change.draft.early ? new Views(this.change.early) : this.views).of(holder);
  }

  previousView(holder: Holder): object | undefined {
    const { session, draft, stored, rules } = this.change;
    if (draft.operation === 'update' && !(stored ?? draft.loaded)) {
      throw new ConstraintDefinitionError(
        'STORED_ROW_NOT_READ',
        `${holder.type.model.name}: a rule read ctx.previous, but seems to take no ctx, so the stored row was not read. ` +
          'Declare its function as (value, ctx), with no default for ctx.',
      );
    }
    if (!(stored ?? draft.loaded) || (draft.extent === 'stored' && draft.operation !== 'remove')) return undefined;
    const { operation, origin, loaded } = draft;
    const unchanged = {
      metadata: rules.metadata,
      operation,
      origin,
      loaded,
      extent: 'stored',
      values: NO_VALUES,
    } as const;
    return (this.previous ??= new Views(new Change(session, unchanged, stored))).of(holder);
  }
}

function enterRelated(row: Row, relation: RelationMetadata, child: object): Entry | undefined {
  const node = row.roots.get(child);
  if (node) return { node };
  const metadata = relation.inverseEntityMetadata.findInheritanceMetadata(child);
  if (holdsOnlyId(metadata, child, relation)) return undefined;
  return enterOther(row, child, targetOf(metadata), (object) => new LoadedSubject(row, object, metadata));
}

function enterOther(
  row: Row,
  child: object,
  target: ReturnType<typeof shapeOf>['target'],
  subjectFor: (object: object) => Subject,
): Entry {
  const { engine } = row.change.session.installation;
  const type = engine.typeOf(child, target);
  const object = type ? engine.adopt(child, type) : child;
  return { object, target, subject: subjectFor(object) };
}

function withValue(view: object, key: string, value: unknown): object {
  const overlay = Object.create(view) as object;
  define(overlay, key, value);
  return overlay;
}

/** A row that is written, or an embedded in it. */
export class RowSubject implements Subject {
  readonly row: Row;
  readonly holder: Holder;

  constructor(row: Row, holder: Holder) {
    this.row = row;
    this.holder = holder;
  }

  get operation(): Subject['operation'] {
    return this.row.change.draft.operation;
  }

  get isWhole(): boolean {
    const { operation, extent, values } = this.row.change.draft;
    if (operation !== 'create' || extent !== 'row') return false;
    for (const value of values.values()) if (value instanceof SqlValue) return false;
    return true;
  }

  get previous(): object | undefined {
    return this.row.previousView(this.holder);
  }

  changed(property: string): boolean {
    return this.row.change.changes(fieldOf(this.holder.metadata, this.holder.prefix, property));
  }

  stateFor(rule: Rule): object | undefined {
    const { row, holder } = this;
    const { change, views } = row;
    const placed = change.rules.place(holder, rule);
    if (isEmbeddedCascade(placed)) {
      // An embedded that is left out still has columns, which are null.
      const { key, path } = placed.field as Field;
      const view = views.of(holder) as Fields;
      return view[key] == null ? withValue(view, key, views.of(change.rules.holders.get(`${path}.`) as Holder)) : view;
    }
    if (rule.spec.options.beforeListeners) return concerns(change.early, placed) ? row.earlyView(holder) : undefined;
    // To other rules such a reference has no value, but `Exists` has something to judge.
    const target = placed.field && placed.onlyExists && change.keylessTargetOf(placed.field);
    if (target) return withValue(views.of(holder), (placed.field as Field).key, target);
    if (!concerns(change, placed) || isLeftToIndex(change, placed)) return undefined;
    const view = views.of(holder);
    const holdsId =
      isCascade(placed) &&
      placed.field?.kind === 'relation' &&
      !isObject(Object.getOwnPropertyDescriptor(view, placed.field.key)?.value ?? {});
    return holdsId ? undefined : view;
  }

  enter(cascade: Rule, child: object, inCollection: boolean): Entry | undefined {
    const { row, holder } = this;
    const { field } = row.change.rules.place(holder, cascade);
    if (field?.relation) return enterRelated(row, field.relation, child);
    const embedded = field?.embedded && row.change.rules.holders.get(`${field.path}.`);
    if (embedded) return { object: child, target: embedded.type.model.target, subject: new RowSubject(row, embedded) };
    const isNew = !field || row.change.changes(field);
    return enterValue(row, this, cascade, child, inCollection, isNew);
  }
}

function enterValue(
  row: Row,
  parent: Subject,
  cascade: Rule,
  child: object,
  inCollection: boolean,
  isNew: boolean,
): Entry {
  const before = (): unknown => parent.previous && valueOf(cascade, parent.previous);
  const hasPlace = !inCollection && !(parent instanceof ValueSubject && !parent.before);
  return enterOther(
    row,
    child,
    shapeOf(cascade).target,
    (object) => new ValueSubject(row, object, isNew, hasPlace ? before : undefined),
  );
}

/** An object inside a column, such as a JSON one. */
class ValueSubject implements Subject {
  /** Absent inside a collection, whose elements have no identity across writes. */
  readonly before: (() => unknown) | undefined;
  private readonly row: Row;
  private readonly object: object;
  private readonly isNew: boolean;

  constructor(row: Row, object: object, isNew: boolean, before: (() => unknown) | undefined) {
    this.row = row;
    this.object = object;
    this.isNew = isNew;
    this.before = before;
  }

  get operation(): Subject['operation'] {
    return this.row.change.draft.operation;
  }

  get previous(): object | undefined {
    const before = this.before?.();
    return isObject(before) ? before : undefined;
  }

  changed(property: string): boolean {
    const previous = this.previous as Fields | undefined;
    const stored = (value: unknown): unknown => JSON.parse(JSON.stringify(value) ?? 'null');
    return (
      this.isNew &&
      (!previous || !isDeepStrictEqual(stored(previous[property]), stored((this.object as Fields)[property])))
    );
  }

  stateFor(rule: Rule): object | undefined {
    if (!this.before && comparesStored(rule.spec)) {
      throw new ConstraintDefinitionError(
        'WRONG_PLACE',
        `${placeOf(rule.owner, rule.property)}: @Immutable stands on an element of a collection inside a column, which ` +
          'has no stored state of its own. Put it on the column, or make the element an entity.',
      );
    }
    const isMoot = comparesStored(rule.spec) && !this.previous;
    return isMoot || (!this.isNew && (rule.database || rule.spec.options.beforeListeners)) ? undefined : this.object;
  }

  enter(cascade: Rule, child: object, inCollection: boolean): Entry {
    return enterValue(this.row, this, cascade, child, inCollection, this.isNew);
  }
}

/** A related row that is not written. It may be loaded in part, and nothing in it changes. */
class LoadedSubject implements Subject {
  readonly previous: object;
  private readonly row: Row;
  private readonly metadata: EntityMetadata;
  private readonly prefix: string;

  constructor(row: Row, object: object, metadata: EntityMetadata, prefix = '') {
    this.row = row;
    this.previous = object;
    this.metadata = metadata;
    this.prefix = prefix;
  }

  get operation(): Subject['operation'] {
    return this.row.change.draft.operation;
  }

  changed(): boolean {
    return false;
  }

  stateFor(rule: Rule): object | undefined {
    if (rule.database || rule.spec.options.beforeListeners) return undefined;
    const object = this.previous;
    const own = rule.property === undefined || rule.computed ? [] : [rule.property];
    const isLoaded = (name: string): boolean => {
      const field = fieldOf(this.metadata, this.prefix, name);
      return readField(object, { ...field, path: name }) !== undefined;
    };
    return (rule.inputs === 'all' ? own : rule.inputs).every(isLoaded) ? object : undefined;
  }

  enter(cascade: Rule, child: object): Entry | undefined {
    const { row, metadata } = this;
    const path = this.prefix + (cascade.property as string);
    const relation = fieldsOf(metadata).get(path)?.relation;
    if (relation) return enterRelated(row, relation, child);
    return enterOther(
      row,
      child,
      shapeOf(cascade).target,
      (object) => new LoadedSubject(row, object, metadata, `${path}.`),
    );
  }
}
