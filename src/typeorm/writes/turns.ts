import { AsyncLocalStorage } from 'node:async_hooks';
import type { QueryRunner } from 'typeorm';
import { remember } from '../../model/remember';

/**
 * Advisory and row locks are re-entrant, so they do not keep apart two writes on one connection. These take turns.
 * A write that a listener makes is part of its parent's turn, and takes turns with its siblings.
 */
class Line {
  private last: Promise<void> | undefined;

  async join<T>(work: () => Promise<T>): Promise<T> {
    const before = this.last;
    let leave = (): void => undefined;
    const mine = (this.last = new Promise<void>((resolve) => (leave = resolve)));
    if (before) await before;
    try {
      return await work();
    } finally {
      if (this.last === mine) this.last = undefined;
      leave();
    }
  }
}

interface Turn {
  readonly parent: Turn | undefined;
  readonly children: Line;
  /** Cleared when the turn ends: a timer that a listener started can outlive it. */
  holder: { readonly runner: QueryRunner } | undefined;
}

const current = new AsyncLocalStorage<Turn>();
const lines = new WeakMap<QueryRunner, Line>();

function openTurn(runner: QueryRunner | undefined): Turn | undefined {
  let turn = current.getStore();
  while (turn && (!turn.holder || (runner && turn.holder.runner !== runner))) turn = turn.parent;
  return turn;
}

/** What holds the turn on this connection, among the callers of the running code. */
export function holderOfTurn(runner: QueryRunner): object | undefined {
  return openTurn(runner)?.holder;
}

/** @param shared others may write on the same connection */
export function inTurn<T>(
  holder: { readonly runner: QueryRunner },
  shared: boolean,
  work: () => Promise<T>,
): Promise<T> {
  const turn: Turn = { parent: openTurn(undefined), children: new Line(), holder };
  const run = (): Promise<T> => current.run(turn, work).finally(() => (turn.holder = undefined));
  if (!shared) return run();
  return (openTurn(holder.runner)?.children ?? remember(lines, holder.runner, () => new Line())).join(run);
}
