import { sameText } from '../../database/table';
import type { Entry, Subject } from '../../engine/graph-node';
import type { Fields } from '../../model/context';
import { Default } from '../../model/group';
import { define, isObject } from '../../model/objects';
import type { Rule } from '../../model/rule';
import { isComparison } from '../../model/spec';
import { guardsClosure, isCascade, isEmbeddedCascade, namedInputs } from '../entities/entity-rules';
import type { Container } from '../entities/entity-rules';
import { fieldOf } from '../entities/fields';
import type { ColumnMetadata, Field } from '../entities/fields';
import { isStale } from './given-version';
import { enterRelated } from './loaded-subject';
import { awaitsDatabase, concerns } from './relevance';
import type { RowState } from './row-state';
import { enterValue } from './value-subject';

function withValue(view: object, key: string, value: unknown): object {
  const overlay = Object.create(view) as object;
  define(overlay, key, value);
  return overlay;
}

/** A row that is written, or an embedded in it. */
export class RowSubject implements Subject {
  readonly row: RowState;
  readonly container: Container;

  constructor(row: RowState, container: Container) {
    this.row = row;
    this.container = container;
  }

  get operation(): Subject['operation'] {
    return this.row.change.draft.operation;
  }

  get isWhole(): boolean {
    const { change, views, altered } = this.row;
    const { operation, extent } = change.draft;
    return operation === 'create' && extent === 'row' && !views.hasUnknown && !altered && !change.rules.hasTimeTests;
  }

  get isFinal(): boolean {
    return this.row.change.isFinal;
  }

  get previous(): object | undefined {
    return this.row.previousView(this.container);
  }

  changed(property: string): boolean {
    const { change } = this.row;
    const field = fieldOf(this.container.metadata, this.container.prefix, property);
    const { before, written } = change.recheck ?? {};
    if (!written || field.columns.length === 0) return (written ?? change).changes(field);
    const isSame = ({ databaseName: name }: ColumnMetadata): boolean =>
      before?.stored?.text(name) === change.stored?.text(name);
    return before?.stored ? !field.columns.every(isSame) : written.changes(field);
  }

  isStale(rule: Rule): boolean {
    const { change } = this.row;
    const { version } = change.rules.place(this.container, rule);
    return isStale(rule.spec.options.beforeListeners ? change.early : change, version as Field);
  }

  isPadded(rule: Rule): boolean {
    const { rules, table } = this.row.change;
    const [column] = rules.place(this.container, rule).field?.columns ?? [];
    return sameText(table.columns.get(column?.databaseName), 'a', 'a ');
  }

  postpone(rule: Rule | undefined): void {
    const {
      row: { change },
      container,
    } = this;
    // The rules of `Default` have run in place of the sequence.
    const rules = rule ? [rule] : container.type.model.rules.filter(({ groups }) => !groups.includes(Default));
    for (const each of rules) change.postpone(change.rules.place(container, each));
  }

  tolerates(error: unknown): boolean {
    const { session, refusesNothing, rules } = this.row.change;
    if (!refusesNothing || !session.isWrite) return false;
    session.tolerate(error, rules.metadata);
    return true;
  }

  stateFor(rule: Rule): object | undefined {
    const { row, container } = this;
    const { change, views } = row;
    const placed = change.rules.place(container, rule);
    if (isEmbeddedCascade(placed)) {
      // An embedded that is left out still has columns, which are null.
      const { key, path } = placed.field as Field;
      const view = views.of(container) as Fields;
      return view[key] == null
        ? withValue(view, key, views.of(change.rules.containers.get(`${path}.`) as Container))
        : view;
    }
    if (change.runElsewhere?.includes(placed) || change.findsNothingBehind(placed)) return undefined;
    if (change.recheck) return change.reachable.rules.includes(placed) ? views.of(container) : undefined;
    if (placed.acrossRows.length > 0 && change.session.isWrite && !guardsClosure(placed)) return undefined;
    if (awaitsDatabase(change, placed)) return void change.postpone(placed);
    if (rule.spec.options.beforeListeners) return concerns(change.early, placed) ? row.earlyView(container) : undefined;
    // To other rules such a reference has no value, but `Exists` has something to validate.
    const target = placed.field && placed.onlyReferences && change.keylessTargetOf(placed.field);
    if (target) return withValue(views.of(container), (placed.field as Field).key, target);
    if (!concerns(change, placed) || row.isLeftToDatabase(change, placed)) return undefined;
    const view = row.viewFor(placed);
    const holdsId =
      isCascade(placed) &&
      placed.field?.kind === 'relation' &&
      !isObject(Object.getOwnPropertyDescriptor(view, placed.field.key)?.value ?? {});
    return holdsId ? undefined : view;
  }

  readBackStateFor(rule: Rule): object | undefined {
    const { row } = this;
    if (!(row.altered || row.change.rules.comparesTimes) || rule.spec.options.beforeListeners) return undefined;
    // These compare stored values already.
    if (rule.spec.judge.type === 'lookup' || isComparison(rule.spec)) return undefined;
    return row.readBackViewFor(row.change.rules.place(this.container, rule));
  }

  enter(cascade: Rule, child: object, inCollection: boolean): Entry | undefined {
    const { row, container } = this;
    const placed = row.change.rules.place(container, cascade);
    const { field } = placed;
    if (field?.relation) return enterRelated(row, field.relation, child);
    const embedded = field?.embedded && row.change.rules.containers.get(`${field.path}.`);
    if (embedded) return { object: child, target: embedded.type.model.target, subject: new RowSubject(row, embedded) };
    // A change to a column that `when` reads may bring the value under other rules.
    const isNew = !field || namedInputs(placed).some((input) => row.change.changes(input));
    const isReadAsData = field?.kind === 'column' && !field.columns[0].transformer;
    return enterValue(row, this, cascade, child, inCollection, isNew, isReadAsData);
  }
}
