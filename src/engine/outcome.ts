/**
 * This is a result that is not in yet. Unlike a promise it needs no event loop, so one engine serves `validate` and
 * `validateSync`, and the scheduler knows exactly when all work is waiting for the database.
 */
export class Pending {
  passed: boolean | undefined;
  /** This function receives the result that it waits for. Without this, it takes that result as its own. */
  proceed: ((passed: boolean) => Outcome) | undefined;
  received = false;
  /** Those that wait for it form a linked list. A batch has thousands of these, so they hold no array. */
  firstWaiter: Pending | undefined;
  nextWaiter: Pending | undefined;

  constructor(proceed?: (passed: boolean) => Outcome) {
    this.proceed = proceed;
  }
}

export type Outcome = boolean | Pending;
