import { Pending } from './outcome';
import type { Outcome } from './outcome';

/** This queue is first in, first out, and works in constant time. */
class Queue<T> {
  private items: T[] = [];
  private head = 0;

  push(item: T): void {
    this.items.push(item);
  }

  shift(): T | undefined {
    if (this.head < this.items.length) return this.items[this.head++];
    if (this.head > 0) [this.items, this.head] = [[], 0];
    return undefined;
  }
}

/** A priority says when deferred work may start. Each waits for all that is listed before it. */
export type Priority = 'next' | 'afterPromises' | 'database';

/**
 * The scheduler orders the work of one run that could not be done at once: continuations, then the promises of async
 * rules, then database rules one at a time, and last all built-in lookups as one batch.
 */
export class Scheduler<Question> {
  private readonly queues = {
    next: new Queue<Pending>(),
    afterPromises: new Queue<Pending>(),
    database: new Queue<Pending>(),
  };
  private promises: Promise<Pending>[] = [];
  private questions: Question[] = [];
  private askers: Pending[] = [];

  get hasPromises(): boolean {
    return this.promises.length > 0;
  }

  /** After `advance`, all that is left waits for a promise or for the database. */
  get isWaiting(): boolean {
    return this.hasPromises || this.questions.length > 0;
  }

  private wake(pending: Pending, received: boolean): void {
    pending.received = received;
    this.queues.next.push(pending);
  }

  private waitFor(source: Pending, waiter: Pending): Pending {
    if (source.passed === undefined) [waiter.nextWaiter, source.firstWaiter] = [source.firstWaiter, waiter];
    else this.wake(waiter, source.passed);
    return waiter;
  }

  private resume(pending: Pending): void {
    const { proceed, received } = pending;
    pending.proceed = undefined;
    const outcome = proceed ? proceed(received) : received;
    if (typeof outcome !== 'boolean') return void this.waitFor(outcome, pending);
    pending.passed = outcome;
    for (let waiter = pending.firstWaiter; waiter; waiter = waiter.nextWaiter) this.wake(waiter, outcome);
  }

  after(pending: Pending, proceed: (passed: boolean) => Outcome): Pending {
    return this.waitFor(pending, new Pending(proceed));
  }

  defer(priority: Priority, work: () => Outcome): Pending {
    const result = new Pending(work);
    this.queues[priority].push(result);
    return result;
  }

  wait<T>(promise: PromiseLike<T>, proceed: (value: T) => Outcome, recover: (error: unknown) => Outcome): Pending {
    const result = new Pending();
    this.promises.push(
      Promise.resolve(promise).then(
        (value) => Object.assign(result, { proceed: () => proceed(value) }),
        (error: unknown) => Object.assign(result, { proceed: () => recover(error) }),
      ),
    );
    return result;
  }

  ask(question: Question, proceed: (passed: boolean) => Outcome): Pending {
    const result = new Pending(proceed);
    this.questions.push(question);
    this.askers.push(result);
    return result;
  }

  /** Does all that can be done without waiting. */
  advance(): void {
    const { next, afterPromises, database } = this.queues;
    for (;;) {
      const pending = next.shift() ?? (this.hasPromises ? undefined : (afterPromises.shift() ?? database.shift()));
      if (!pending) return;
      this.resume(pending);
    }
  }

  async finish(answer: (questions: Question[]) => Promise<readonly boolean[]>): Promise<void> {
    for (this.advance(); this.isWaiting; this.advance()) {
      if (this.hasPromises) {
        for (const pending of await this.drainPromises()) this.queues.next.push(pending);
      } else {
        const { questions, askers } = this;
        [this.questions, this.askers] = [[], []];
        const results = await answer(questions);
        askers.forEach((asker, index) => this.wake(asker, results[index]));
      }
    }
  }

  /** The promise never rejects. After an error, it keeps a rule from outliving the transaction that it queries in. */
  drainPromises(): Promise<Pending[]> {
    const { promises } = this;
    this.promises = [];
    return Promise.all(promises);
  }
}
