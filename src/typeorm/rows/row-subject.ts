import type { Entry, Subject } from '../../engine/host';
import type { Fields } from '../../model/context';
import { define, isObject } from '../../model/objects';
import type { Rule } from '../../model/rule';
import { isCascade, isEmbeddedCascade } from '../entities/entity-rules';
import type { Holder } from '../entities/entity-rules';
import { fieldOf } from '../entities/fields';
import type { Field } from '../entities/fields';
import { SqlValue } from './draft';
import { enterRelated } from './loaded-subject';
import { concerns, isLeftToIndex } from './relevance';
import type { Row } from './row';
import { enterValue } from './value-subject';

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
