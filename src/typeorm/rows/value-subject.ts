import { isDeepStrictEqual } from 'node:util';
import { shapeOf } from '../../engine/cascade';
import type { Entry, Subject } from '../../engine/graph-node';
import type { Fields } from '../../model/context';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { isObject } from '../../model/objects';
import { valueOf } from '../../model/rule';
import type { Rule } from '../../model/rule';
import { hasJudge, isComparison, withParts } from '../../model/spec';
import type { CascadeJudge } from '../../model/spec';
import { classOf, placeOf } from '../../model/target';
import { hasRulesFor } from '../entities/json-cascades';
import type { Change } from './change';
import { validatesOnlyNewValues } from './relevance';
import { enterOther } from './row-state';
import type { RowState } from './row-state';

const STORED_PHASES = ['commit', 'remove'] as const;

/** A commit and a remove read the value back as plain data, in which they would find none of these rules. */
function demandType({ session, rules, phase }: Change, cascade: Rule, child: object): void {
  const { engine } = session.installation;
  const type = session.isWrite && (phase === 'create' || phase === 'update') && engine.typeOf(child, undefined);
  const lost = type && STORED_PHASES.find((each) => hasRulesFor(engine, type, session.requestFor(rules, each)));
  if (!lost) return;
  throw new ConstraintDefinitionError(
    'UNKNOWN_CLASS',
    `${placeOf(cascade.owner, cascade.property)}: ${type.model.name} has rules for a ${lost}, which sees only plain ` +
      `data. Name the class: @Valid({ type: () => ${type.model.name} }), or () => [${type.model.name}] for a list.`,
  );
}

/** @param isReadAsData the column has no transformer, which could give the stored value its class again */
export function enterValue(
  row: RowState,
  parent: Subject,
  cascade: Rule,
  child: object,
  inCollection: boolean,
  isNew: boolean,
  isReadAsData: boolean,
): Entry | undefined {
  const { target } = shapeOf(cascade);
  if (target === undefined && cascade.groups.length === 0) {
    const { phase } = row.change;
    const isChecked = isReadAsData && (cascade.spec.judge as CascadeJudge).convert.length === 0;
    if ((phase === 'remove' || (phase === 'commit' && isChecked)) && !classOf(child)) return undefined;
    if (isReadAsData) demandType(row.change, cascade, child);
  }
  const before = (): unknown => parent.previous && valueOf(cascade, parent.previous);
  const hasPlace = !inCollection && !(parent instanceof ValueSubject && !parent.before);
  return enterOther(
    row,
    child,
    target,
    (object) => new ValueSubject(row, object, isNew, isReadAsData, hasPlace ? before : undefined),
  );
}

/** An object inside a column, such as a JSON one. */
class ValueSubject implements Subject {
  /** Absent inside a collection, whose elements have no identity across writes. */
  readonly before: (() => unknown) | undefined;
  private readonly row: RowState;
  private readonly object: object;
  private readonly isNew: boolean;
  private readonly isReadAsData: boolean;

  constructor(
    row: RowState,
    object: object,
    isNew: boolean,
    isReadAsData: boolean,
    before: (() => unknown) | undefined,
  ) {
    this.row = row;
    this.object = object;
    this.isNew = isNew;
    this.isReadAsData = isReadAsData;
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

  enter(cascade: Rule, child: object, inCollection: boolean): Entry | undefined {
    return enterValue(this.row, this, cascade, child, inCollection, this.isNew, this.isReadAsData);
  }
}
