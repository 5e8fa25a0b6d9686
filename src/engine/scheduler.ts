import { Pending } from './outcome';
import type { Outcome } from './outcome';

type Task = () => void;

/** First in, first out, in constant time. */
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

/** When deferred work may start. Each waits for all that stands before it. */
export type Turn = 'next' | 'afterPromises' | 'database';

/**
 * Orders the work of one run that could not be done at once: continuations, then the promises of async rules, then
 * database rules one at a time, and last all built-in lookups as one batch.
 */
export class Scheduler<Question> {
  private readonly queues = { next: new Queue<Task>(), afterPromises: new Queue<Task>(), database: new Queue<Task>() };
  private promises: Promise<Task>[] = [];
  private questions: { question: Question; outcome: Pending }[] = [];

  get hasPromises(): boolean {
    return this.promises.length > 0;
  }

  /** After `advance`: all that is left waits for a promise or for the database. */
  get isWaiting(): boolean {
    return this.hasPromises || this.questions.length > 0;
  }

  private settle(pending: Pending, outcome: Outcome): void {
    if (typeof outcome !== 'boolean') return this.listen(outcome, (passed) => this.settle(pending, passed));
    pending.passed = outcome;
    for (const listener of pending.listeners) this.queues.next.push(() => listener(outcome));
  }

  private listen(pending: Pending, listener: (passed: boolean) => void): void {
    const { passed } = pending;
    if (passed === undefined) pending.listeners.push(listener);
    else this.queues.next.push(() => listener(passed));
  }

  after(pending: Pending, proceed: (passed: boolean) => Outcome): Pending {
    const result = new Pending();
    this.listen(pending, (passed) => this.settle(result, proceed(passed)));
    return result;
  }

  defer(turn: Turn, work: () => Outcome): Pending {
    const result = new Pending();
    this.queues[turn].push(() => this.settle(result, work()));
    return result;
  }

  wait<T>(promise: PromiseLike<T>, proceed: (value: T) => Outcome, recover: (error: unknown) => Outcome): Pending {
    const result = new Pending();
    this.promises.push(
      Promise.resolve(promise).then(
        (value) => () => this.settle(result, proceed(value)),
        (error: unknown) => () => this.settle(result, recover(error)),
      ),
    );
    return result;
  }

  ask(question: Question): Pending {
    const outcome = new Pending();
    this.questions.push({ question, outcome });
    return outcome;
  }

  /** Does all that can be done without waiting. */
  advance(): void {
    const { next, afterPromises, database } = this.queues;
    for (;;) {
      const task = next.shift() ?? (this.hasPromises ? undefined : (afterPromises.shift() ?? database.shift()));
      if (!task) return;
      task();
    }
  }

  async finish(answer: (questions: Question[]) => Promise<readonly boolean[]>): Promise<void> {
    for (this.advance(); this.isWaiting; this.advance()) {
      if (this.hasPromises) {
        for (const task of await this.drainPromises()) this.queues.next.push(task);
      } else {
        const batch = this.questions;
        this.questions = [];
        const verdicts = await answer(batch.map(({ question }) => question));
        batch.forEach(({ outcome }, index) => this.settle(outcome, verdicts[index]));
      }
    }
  }

  /** Never rejects. After an error, it keeps a rule from outliving the transaction that it queries in. */
  drainPromises(): Promise<Task[]> {
    const { promises } = this;
    this.promises = [];
    return Promise.all(promises);
  }
}
