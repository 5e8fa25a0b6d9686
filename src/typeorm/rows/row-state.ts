import type { shapeOf } from '../../engine/cascade';
import type { Entry, GraphNode, Subject } from '../../engine/graph-node';
import { ConstraintDefinitionError } from '../../model/definition-error';
import { NO_VALUES } from '../drafts/draft';
import type { Container, PlacedRule } from '../entities/entity-rules';
import { Change } from './change';
import { Views } from './view';

/** One change as its subjects share it. */
export class RowState {
  readonly change: Change;
  /** The rows that are judged by groups of their own, by the caller's object. */
  readonly roots: ReadonlyMap<object, GraphNode>;
  readonly views: Views;
  /** The database alone enforces such a rule on this write, so there is nothing to run before the statement. */
  readonly isLeftToDatabase: (change: Change, placed: PlacedRule) => boolean;
  private early: Views | undefined;
  private previous: Views | undefined;

  constructor(change: Change, roots: ReadonlyMap<object, GraphNode>, isLeftToDatabase: RowState['isLeftToDatabase']) {
    this.isLeftToDatabase = isLeftToDatabase;
    this.change = change;
    this.roots = roots;
    this.views = new Views(change);
  }

  earlyView(container: Container): object {
    return (this.early ??= this.change.draft.early ? new Views(this.change.early) : this.views).of(container);
  }

  previousView(container: Container): object | undefined {
    const { session, draft, stored, rules } = this.change;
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
