import type { QueryRunner } from 'typeorm';
import { remember } from '../../model/remember';
import { newSlot } from '../../model/slot';

// An application's tests may replace the timers later.
const { setTimeout, clearTimeout, setImmediate } = globalThis;

export const afterPendingPromises = (work: () => void): void => void setImmediate(work);

const STALL_MS = 50;

/** The statements that are on their way on one connection, while writes there are unfinished. */
export class Traffic {
  private readonly pending = new Set<Promise<unknown>>();
  /** How many there have been. */
  sent = 0;

  add(result: Promise<unknown>): void {
    const remove = (): unknown => this.pending.delete(result);
    this.sent++;
    this.pending.add(result);
    result.then(remove, remove);
  }

  /** Gives a promise only where some have yet to be answered. */
  arrival(): Promise<unknown> | undefined {
    return this.pending.size > 0 ? Promise.allSettled(this.pending) : undefined;
  }

  /** Resolves once the connection has been idle for a while, or once `wait` does. */
  untilStalled(wait: Promise<void>): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    return new Promise<void>((resolve) => {
      const watch = (): void => {
        const seen = this.pending.size === 0 ? this.sent : -1;
        timer = setTimeout(() => (this.sent === seen ? resolve() : watch()), STALL_MS);
      };
      watch();
      void wait.then(resolve);
    }).finally(() => clearTimeout(timer));
  }
}

const traffic = newSlot<QueryRunner, Traffic>();
const newTraffic = (): Traffic => new Traffic();

export const trafficOn = (runner: QueryRunner): Traffic => remember(traffic, runner, newTraffic);
