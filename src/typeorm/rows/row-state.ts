import type { shapeOf } from '../../engine/cascade';
import type { Entry, GraphNode, Subject } from '../../engine/graph-node';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { NO_VALUES } from '../drafts/draft';
import type { Container, PlacedRule } from '../entities/entity-rules';
import { Change } from './change';
import { alteredTimes, alteredValues, comparedDatesOf, datesInOneForm } from './read-back';
import type { Replacements } from './read-back';
import { inputsOf } from './relevance';
import { Views } from './view';

/** One change as its subjects share it. */
export class RowState {
  readonly change: Change;
  /** The rows that are validated by groups of their own, by the caller's object. */
  readonly roots: ReadonlyMap<object, GraphNode>;
  readonly views: Views;
  /** The database alone enforces such a rule on this write, so there is nothing to run before the statement. */
  readonly isLeftToDatabase: (change: Change, placed: PlacedRule) => boolean;
  /** These are the written values that their columns will alter. */
  readonly altered: Replacements | undefined;
  private early: Views | undefined;
  private previous: Views | undefined;

  constructor(change: Change, roots: ReadonlyMap<object, GraphNode>, isLeftToDatabase: RowState['isLeftToDatabase']) {
    this.isLeftToDatabase = isLeftToDatabase;
    this.change = change;
    this.roots = roots;
    this.views = new Views(change);
    this.altered = alteredValues(change);
  }

  private datesFor(placed: PlacedRule): Replacements | undefined {
    const columns = comparedDatesOf(this.change, placed);
    return columns.length > 1 ? datesInOneForm(this.change, columns) : undefined;
  }

  viewFor(placed: PlacedRule): object {
    const dates = this.datesFor(placed);
    return (dates ? new Views(this.change, dates) : this.views).of(placed.container);
  }

  /** Gives the row as it will be read back, if the rule reads a value that its column alters. */
  readBackViewFor(placed: PlacedRule): object | undefined {
    const { change, altered } = this;
    const times = alteredTimes(change, placed);
    const readsAltered =
      altered && inputsOf(change, placed).some(({ columns }) => columns.some((each) => altered.has(each)));
    if (!times && !readsAltered) return undefined;
    const replacements = new Map([...(altered ?? []), ...(this.datesFor(placed) ?? []), ...(times ?? [])]);
    return new Views(change, replacements).of(placed.container);
  }

  earlyView(container: Container): object {
    return (this.early ??= this.change.draft.early ? new Views(this.change.early) : this.views).of(container);
  }

  previousView(container: Container): object | undefined {
    const { recheck } = this.change;
    if (recheck && !recheck.before && this.change.draft.operation === 'update') {
      throw new ConstraintDefinitionError(
        'STORED_ROW_NOT_READ',
        `${container.type.model.name}: a rule reads both ctx.previous and a value that only the database knows, so the ` +
          'earlier rows must be kept in memory. Update at most 1,000 rows at a time.',
      );
    }
    const { session, draft, stored, rules } = recheck?.before ?? this.change;
    if (draft.operation === 'update' && !(stored ?? draft.loaded)) {
      throw new ConstraintDefinitionError(
        'STORED_ROW_NOT_READ',
        `${container.type.model.name}: a rule read ctx.previous, but seems to take no ctx, so the stored row was not read. ` +
          'Declare its function as (value, ctx), with no default for ctx.',
      );
    }
    const isAlreadyWritten = draft.extent === 'stored' && draft.operation !== 'remove';
    if (!(stored ?? draft.loaded) || isAlreadyWritten) return undefined;
    const { operation, origin, loaded } = draft;
    const unchanged = {
      metadata: rules.metadata,
      operation,
      origin,
      loaded,
      extent: 'stored',
      values: NO_VALUES,
    } as const;
    return (this.previous ??= new Views(new Change(session, unchanged, stored))).of(container);
  }
}

/** Enters an object that is neither a written row nor an embedded in one. */
export function enterOther(
  row: RowState,
  child: object,
  target: ReturnType<typeof shapeOf>['target'],
  subjectFor: (object: object) => Subject,
): Entry {
  const { engine } = row.change.session.installation;
  const type = engine.typeOf(child, target);
  const object = type ? engine.adopt(child, type) : child;
  return { object, target, subject: subjectFor(object) };
}
