import type { Host, Lookup } from '../../engine/host';
import { remember } from '../../model/remember';
import { Resolver, needsPostgres } from '../entities/resolver';
import { openerOn } from '../session/order';
import type { Answerer, Batch, RuleKind } from './kind';
import { ALL_KINDS, kindOf } from './kinds';
import { lockName, lockNameOf } from './named-lock';
import type { Refuse } from './named-lock';

/** Answers the engine's lookups for one batch, on the session's connection, in one statement for each step. */
export class DatabaseHost implements Host {
  readonly serial = true;
  private readonly batch: Batch;
  private readonly answerers = new Map<RuleKind, Answerer>();

  /** A rule may have written through it, which lookups must then see. */
  private gaveManager = false;
  private hasLockedRows = false;
  /** The rows of a batch often share a key, which is locked once. */
  private named: Map<string, Promise<void>> | undefined;
  private open: ReturnType<typeof openerOn> | undefined;
  private preparing: Promise<void> | undefined;

  constructor(batch: Batch) {
    this.batch = batch;
    this.open = batch.prepare && openerOn(batch.session.runner);
  }

  /** A lock that a rule takes must last until the write is done, so asking for the manager begins the transaction. */
  get manager(): unknown {
    const { session } = this.batch;
    this.gaveManager = true;
    if (this.open && !this.preparing && !session.database.connection.inTransaction) {
      this.preparing = this.open(async () => this.batch.prepare?.());
      // `close` reports a failure.
      this.preparing.then(
        () => (this.preparing = undefined),
        () => undefined,
      );
      this.open = undefined;
    }
    return session.manager;
  }

  prepareDatabase(): Promise<void> | undefined {
    return (this.preparing ??= this.batch.prepare?.()?.then(() => (this.preparing = undefined)));
  }

  async lock(key: readonly unknown[], refuse: Refuse): Promise<void> {
    const { session, locks } = this.batch;
    if (!locks) return;
    const name = lockNameOf(key, refuse);
    await remember((this.named ??= new Map()), name, async () => {
      // This begins the transaction, as a query of the rule's would.
      void this.manager;
      await this.preparing;
      await lockName(session, locks, name, refuse);
    });
  }

  /** Waits for a transaction that is being begun. A rule that has kept its context can begin none from now on. */
  close(): Promise<void> | undefined {
    this.open = undefined;
    return this.preparing;
  }

  private answererOf({ spec }: Lookup): Answerer {
    const kind = kindOf(spec);
    let answerer = this.answerers.get(kind);
    if (!answerer) this.answerers.set(kind, (answerer = kind.answerer(this.batch)));
    return answerer;
  }

  async lookUp(lookups: readonly Lookup[]): Promise<boolean[]> {
    const { session } = this.batch;
    const { enforcement } = session.installation.dialect;
    if (!enforcement) throw needsPostgres(new Resolver(session.installation, lookups[0].rule, lookups[0].spec));
    const answerers = lookups.map((lookup) => this.answererOf(lookup));
    const places = lookups.map((lookup, at) => answerers[at].placeOf(lookup));
    const reading = session.readTables(new Set(places.map(({ metadata }) => metadata)));
    if (reading) await reading;

    const answers = lookups.map((lookup, at) => answerers[at].ask(lookup, places[at]));
    if (answers.every((answer) => typeof answer === 'boolean')) return answers;
    const { beforeLookups, lockRows } = this.batch;
    if (beforeLookups) {
      const isEnforced = answers.every((answer, at) =>
        typeof answer === 'boolean' ? answer : answerers[at].isEnforced(answer),
      );
      await beforeLookups(isEnforced && !this.gaveManager, (locks) =>
        this.answerers.forEach((each) => each.order?.(locks)),
      );
    }
    await this.prepareDatabase();
    const questions = enforcement.questions();
    if (!this.hasLockedRows) lockRows?.(questions);
    this.hasLockedRows = true;
    for (const kind of ALL_KINDS) await this.answerers.get(kind)?.prepare(questions);
    const flagged = await questions.run(session.database.connection.query);
    return answers.map((answer, at) => (typeof answer === 'boolean' ? answer : answerers[at].passes(answer, flagged)));
  }
}
