import { isDeepStrictEqual } from 'node:util';
import { shapeOf } from '../../engine/cascade';
import type { Entry, Subject } from '../../engine/graph-node';
import type { Fields } from '../../model/context';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { isObject } from '../../model/objects';
import { valueOf } from '../../model/rule';
import type { Rule } from '../../model/rule';
import { hasJudge, isComparison, withParts } from '../../model/spec';
import { placeOf } from '../../model/target';
import { validatesOnlyNewValues } from './relevance';
import { enterOther } from './row-state';
import type { RowState } from './row-state';

export function enterValue(
  row: RowState,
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
  private readonly row: RowState;
  private readonly object: object;
  private readonly isNew: boolean;

  constructor(row: RowState, object: object, isNew: boolean, before: (() => unknown) | undefined) {
    this.row = row;
    this.object = object;
    this.isNew = isNew;
    this.before = before;
  }

  get operation(): Subject['operation'] {
    return this.row.change.draft.operation;
  }

  get isFinal(): boolean {
    return this.row.change.isFinal;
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
    const comparison = rule.seesStored ? withParts(rule.spec).find(isComparison) : undefined;
    if (comparison && hasJudge(rule.spec, 'current')) {
      throw new ConstraintDefinitionError(
        'WRONG_PLACE',
        `${placeOf(rule.owner, rule.property)}: @NotStale stands inside a column. Put it on a @VersionColumn().`,
      );
    }
    if (!this.before && comparison) {
      throw new ConstraintDefinitionError(
        'WRONG_PLACE',
        `${placeOf(rule.owner, rule.property)}: @${comparison.code} stands on an element of a collection inside a column, which ` +
          'has no stored state of its own. Put it on the column, or make the element an entity.',
      );
    }
    const isMoot = comparison && hasJudge(rule.spec, 'unchanged') && !this.previous;
    return isMoot || (!this.isNew && validatesOnlyNewValues(rule)) ? undefined : this.object;
  }

  enter(cascade: Rule, child: object, inCollection: boolean): Entry {
    return enterValue(this.row, this, cascade, child, inCollection, this.isNew);
  }
}
