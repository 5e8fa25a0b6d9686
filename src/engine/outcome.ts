/**
 * A verdict that is not in yet. Unlike a promise it needs no event loop, so one engine serves `validate` and
 * `validateSync`, and the scheduler knows exactly when all work is waiting for the database.
 */
export class Pending {
  passed: boolean | undefined;
  readonly listeners: ((passed: boolean) => void)[] = [];
}

export type Outcome = boolean | Pending;
