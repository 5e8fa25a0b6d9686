import type { Conflict } from '../../database/rows';
import { Warning } from '../../model/group';
import type { Phase } from '../../model/group';
import { storedDraft } from '../drafts/draft';
import type { Draft } from '../drafts/draft';
import { namedInputs } from '../entities/entity-rules';
import type { PlacedRule } from '../entities/entity-rules';
import { primaryKeyOf } from '../entities/fields';
import { SqlValue } from '../entities/sql-value';
import { stepsOf } from '../inspect/explain-steps';
import type { StatementKind } from '../internals/builder';
import type { Change } from '../rows/change';
import { awaitsDatabase, concerns, isAbsent, isTouched, missingCollections } from '../rows/relevance';
import { isLeftToCheck } from '../writes/left-to-checks';
import { planWrite } from '../writes/plan';
import type { WritePlan } from '../writes/plan';
import { unreadUpdate, unreadUpsert } from '../writes/unread';
import type { Write } from '../writes/write';
import { Course } from './course';
import type { Sent } from './course';
import { afterMoving, beforeMoving } from './moves';
import { canBeLeftOut, roundsOf, statementsOf } from './rounds';
import type { Round } from './rounds';
import { PLACEHOLDER, Sample } from './sample';

const verbOf = ({ operation, soft }: Draft): Sent =>
  operation === 'create' ? 'INSERT' : operation === 'remove' && !soft ? 'DELETE' : 'UPDATE';

const runs = (change: Change, placed: PlacedRule): boolean =>
  !awaitsDatabase(change, placed) && !(placed.field && isAbsent(change, placed.field)) && concerns(change, placed);

/**
 * Follows one valid write of one row through its real plan, and notes the statements instead of sending them. It runs
 * no rule. `test/integration/inspect/forecast.test.ts` holds it to what the driver sends.
 */
export class Rehearsal {
  private readonly write: Write;
  private readonly draft: Draft;
  private readonly change: Change;
  private readonly course = new Course();
  /** These rules run once the row is written. */
  private readonly postponed: readonly PlacedRule[];

  constructor(write: Write, draft: Draft) {
    this.write = write;
    this.draft = draft;
    this.change = new Sample(write, draft);
    this.postponed = write
      .rulesFor(this.change.rules, draft.operation)
      .filter((each) => each.acrossRows.length === 0 && awaitsDatabase(this.change, each));
  }

  private rounds(phase: Phase = this.draft.operation, change = this.change, isRun = runs): Round[] {
    const { rules } = change;
    return roundsOf(change, stepsOf(rules, this.write.installation.groupsOf(rules, phase)), (each) =>
      isRun(change, each),
    );
  }

  private ask(rounds: readonly Round[]): void {
    const refuses = !this.write.installation.reportOnly;
    this.course.beginIf(refuses && rounds.length > 0);
    this.course.add(...statementsOf(rounds, refuses));
  }

  private warn(): void {
    const { change } = this;
    if (!change.mayWarn) return;
    const warns = (placed: PlacedRule): boolean => !change.reachable.rules.includes(placed) && runs(change, placed);
    this.course.add(...statementsOf(roundsOf(change, stepsOf(change.rules, [Warning]), warns), false));
  }

  /** Reads the stored row if the plan says so, and asks what the database would not refuse by itself. */
  private validate(plan: WritePlan, isSave = false): void {
    const { course, change, draft } = this;
    course.beginIf(plan.transaction.reads || this.write.moves !== undefined);
    if (plan.reads.length > 0) course.add('read');
    if (draft.operation !== 'create') course.add(...missingCollections(change).map((): Sent => 'read'));
    const rounds = this.rounds();
    const earlier = rounds.slice(0, -1);
    // An earlier round gives a builder's statement a transaction, in which a refusal must be foreseen.
    const staysAlone = isSave || earlier.length === 0 || this.write.installation.reportOnly;
    const maySendFirst = plan.way === 'send first' && this.postponed.length === 0 && staysAlone;
    const skipsLast = maySendFirst && canBeLeftOut(rounds.slice(-1)) && !earlier.some(({ isCustom }) => isCustom);
    this.ask(skipsLast ? earlier : rounds);
    this.warn();
  }

  /** @param isPatch it is a builder's update, which gives back the written row */
  private send(plan: WritePlan, isPatch = false): void {
    const { course, postponed, change, draft } = this;
    const isChecked = (placed: PlacedRule): boolean =>
      isPatch && !course.inTransaction && isLeftToCheck(change, placed);
    const validatesAfter = !postponed.every(isChecked);
    course.beginIf(plan.tracked.size > 0 || validatesAfter);
    course.add(...beforeMoving(this.write, change), verbOf(draft));
    if (!validatesAfter) return;
    if (!isPatch) course.add('read');
    this.ask(this.rounds(draft.operation, this.change, (_, placed) => postponed.includes(placed)));
  }

  private commit({ tracked }: WritePlan): Sent[] {
    const { write, course, change, draft } = this;
    course.add(...afterMoving(write, change, false));
    if (tracked.size > 0 && draft.operation !== 'remove') {
      const written = new Sample(write, storedDraft(draft.metadata, draft.operation), undefined, 'commit');
      course.add('read', ...missingCollections(written).map((): Sent => 'read'));
      this.ask(this.rounds('commit', written, (_, placed) => placed.field?.kind !== 'transient'));
    }
    course.add(...afterMoving(write, change, true));
    return course.end();
  }

  /** It stands for `remove` too. @param loads TypeORM first sends so many queries for the row */
  save(loads: number): Sent[] {
    const { write, course, change, draft } = this;
    course.add(...Array<Sent>(loads).fill('SELECT'));
    course.beginIf(true);
    const plan = planWrite(write, { kind: 'save', entities: [draft.metadata], followsListeners: false }, [change]);
    this.validate(plan, true);
    this.send(plan);
    return this.commit(plan);
  }

  /** Gives the statements of an update that does without its stored row, or `undefined` if it cannot. */
  private withoutRead(plan: WritePlan, kind: StatementKind): Sent[] | undefined {
    const { write, change, draft } = this;
    const columns = primaryKeyOf(draft.metadata);
    const soleRow = { table: change.table, columns, ids: [columns.map(() => PLACEHOLDER)] };
    const statement = { kind, metadata: draft.metadata, hasRepeatableCondition: true, soleRowIn: () => soleRow };
    if (!unreadUpdate({ write, plan, changes: [change] }, statement) || !canBeLeftOut(this.rounds())) return undefined;
    const needsResult = (placed: PlacedRule): boolean =>
      isTouched(change, placed) &&
      namedInputs(placed).some((input) => input.columns.some((column) => change.value(column) instanceof SqlValue)) &&
      !isLeftToCheck(change, placed);
    this.course.beginIf(change.reachable.rules.some(needsResult));
    this.course.add('UPDATE');
    return this.course.end();
  }

  /** It is the one statement of a builder. Any but an insert names its row by the primary key. */
  statement(kind: StatementKind): Sent[] {
    const plan = planWrite(this.write, { kind, entities: [this.draft.metadata] }, [this.change]);
    const unread = plan.reads.length > 0 && !this.write.moves ? this.withoutRead(plan, kind) : undefined;
    if (unread) return unread;
    this.validate(plan);
    this.send(plan, kind !== 'insert');
    return this.commit(plan);
  }

  /** It is an upsert that meets no stored row. */
  upsert(conflict: Conflict): Sent[] {
    const { write, course, change, draft } = this;
    const { metadata } = draft;
    if (
      !write.moves &&
      unreadUpsert(write, { metadata, isConditional: false }, conflict, [draft]) &&
      canBeLeftOut(this.rounds())
    )
      return ['INSERT'];
    const plan = planWrite(write, { kind: 'upsert', entities: [metadata], conflict }, [change], 'look first');
    this.validate(plan);
    const mayUndo = plan.transaction.statement && !write.installation.reportOnly;
    if (mayUndo) course.add('SAVEPOINT');
    this.send(plan);
    if (mayUndo) course.add('RELEASE');
    return this.commit(plan);
  }
}
