import type { EntitySubscriberInterface, QueryRunner } from 'typeorm';
import { depthOf, otherListeners } from './adapter/connection';
import type { Installation } from './installation';
import { mapDeferred } from './schema/map-deferred';
import { judgeCommit } from './writes/judge-commit';
import { closeLevel, loggedOn } from './writes/transaction-log';
import { Write } from './writes/write';

interface Event {
  readonly queryRunner: QueryRunner;
}

interface QueryEvent extends Event {
  readonly query: string;
  readonly parameters?: unknown;
  readonly error?: unknown;
}

/** Leaves out our own temporary tables. */
const CHANGES_SCHEMA = /\b(create|alter|drop)\s+(?!temporary table|table pg_temp)/i;

const announce = ({ queryRunner }: Event): void => Write.on(queryRunner)?.announce();

/**
 * Its before-events mark a write to be judged. The verdict waits until the other listeners are done and TypeORM is
 * about to send the first statement, so that what is judged is what is written.
 */
export class ValidationSubscriber implements EntitySubscriberInterface {
  readonly beforeInsert = announce;
  readonly beforeUpdate = announce;
  readonly beforeRemove = announce;
  readonly beforeSoftRemove = announce;
  readonly beforeRecover = announce;
  readonly #installation: Installation;
  /** Others see such a change only when its transaction ends. */
  readonly #changedSchema = new WeakSet<QueryRunner>();

  constructor(installation: Installation) {
    this.#installation = installation;
  }

  beforeTransactionCommit({ queryRunner }: Event): Promise<void> | undefined {
    const others = otherListeners();
    // Another subscriber may still write.
    const isLast = this.#installation.dataSource.subscribers.every(
      (other) => other === this || !other.beforeTransactionCommit,
    );
    const isIdle = isLast && loggedOn(queryRunner).length === 0;
    return isIdle || depthOf(queryRunner) > 1 ? undefined : this.#beforeCommit(queryRunner, others);
  }

  async #beforeCommit(runner: QueryRunner, others: () => Promise<boolean> | undefined): Promise<void> {
    await Promise.resolve();
    if ((await others()) === false || !loggedOn(runner).some(({ ids }) => ids.length > 0)) return;
    try {
      await judgeCommit(this.#installation, runner);
    } catch (error) {
      // As after a COMMIT that PostgreSQL refuses: the transaction is over, and the caller's rollback is harmless.
      await runner.query('ROLLBACK').catch(() => undefined);
      throw error;
    }
  }

  afterTransactionCommit({ queryRunner }: Event): void {
    this.#closeLevel(queryRunner, true);
  }

  afterTransactionRollback({ queryRunner }: Event): void {
    this.#closeLevel(queryRunner, false);
  }

  #closeLevel(runner: QueryRunner, kept: boolean): void {
    closeLevel(runner, kept);
    if (!this.#changedSchema.has(runner)) return;
    this.#installation.catalog.forget();
    if (!runner.isTransactionActive) this.#changedSchema.delete(runner);
  }

  afterQuery({ query, parameters, error, queryRunner }: QueryEvent): Promise<void> | undefined {
    if (error) return query === 'COMMIT' ? mapDeferred(this.#installation, queryRunner, error) : undefined;
    if (!(parameters as unknown[] | undefined)?.length && CHANGES_SCHEMA.test(query)) {
      this.#installation.catalog.forget();
      this.#changedSchema.add(queryRunner);
    }
    return undefined;
  }
}
