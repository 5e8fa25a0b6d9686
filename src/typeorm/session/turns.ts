import { AsyncLocalStorage } from 'node:async_hooks';
import type { QueryRunner } from 'typeorm';
import { newSlot } from '../../model/slot';

/**
 * Orders the work on one connection. Row and advisory locks are re-entrant, so they do not keep apart two writes there.
 *
 * The work forms a tree, which the async context tells: the connection is the root, and whatever a write's listeners
 * and rules do is below that write. Of the children of one turn, one at a time may hold the connection.
 */

/** A `control` begins or ends a transaction or a savepoint. A `section` is the part of a write that nothing may enter. */
type Kind = 'connection' | 'write' | 'section' | 'statement' | 'control';

const current = new AsyncLocalStorage<Turn>();
const roots = newSlot<QueryRunner, Turn>();

export class Turn {
  readonly runner: QueryRunner;
  readonly kind: Kind;
  readonly parent: Turn | undefined;
  /** The `save` whose section it is. */
  readonly owner: object | undefined;
  /** It has begun or ended a transaction or a savepoint, or something below it has. */
  controls: boolean;
  /** While this is set, no new write may start below it. */
  refusal: (() => Error) | undefined;
  /** These are set while a control waits, which later writes or statements must not overtake. */
  writesWaitFor: Promise<void> | undefined;
  statementsWaitFor: Promise<void> | undefined;
  /** The write that the connection was taken for. */
  sole: Turn | undefined;
  /** The turn that was running when it began, which may be on another connection. */
  private readonly outer = Turn.running();
  private readonly children = new Set<Turn>();
  private holder: Turn | undefined;
  private readonly waiting = new Map<Turn, () => void>();
  private watchers: (() => void)[] = [];
  private claims = 0;
  private arrival: Promise<void> | undefined;
  private holds = false;
  private ended = false;
  private abandoned = false;

  private constructor(runner: QueryRunner, kind: Kind, parent?: Turn, owner?: object) {
    this.runner = runner;
    this.kind = kind;
    this.parent = parent;
    this.owner = owner;
    this.controls = kind === 'control';
    parent?.children.add(this);
  }

  /** A timer that a listener started can outlive its write, so turns that have ended are passed over. */
  private static running(runner?: QueryRunner): Turn | undefined {
    let turn = current.getStore();
    while (turn && (turn.ended || (runner && turn.runner !== runner))) turn = turn.outer;
    return turn;
  }

  /** The turn of the running code on this connection, unless nothing has ever taken one there. */
  static find(runner: QueryRunner): Turn | undefined {
    const root = roots.get(runner);
    return root && (Turn.running(runner) ?? root.standIn);
  }

  /** On a connection that was taken for one write, code that has lost its async context is still part of that write. */
  private get standIn(): Turn {
    const { sole } = this;
    if (!sole || sole.ended) return this;
    return sole.holder?.kind === 'section' ? sole.holder : sole;
  }

  static on(runner: QueryRunner): Turn {
    let turn = Turn.find(runner);
    if (!turn) roots.set(runner, (turn = new Turn(runner, 'connection')));
    return turn;
  }

  /** The caller must `end` it. */
  begin(kind: Kind, owner?: object): Turn {
    return new Turn(this.runner, kind, this, owner);
  }

  run<T>(work: () => T): T {
    return current.run(this, work);
  }

  get isIdle(): boolean {
    return !this.parent && this.children.size === 0;
  }

  get isAbandoned(): boolean {
    return this.abandoned || (this.parent?.isAbandoned ?? false);
  }

  /** What holds the connection against this turn's own code. */
  get blocker(): Turn | undefined {
    return this.holder ?? this.blockerAbove;
  }

  private get blockerAbove(): Turn | undefined {
    const holder = this.parent?.holder;
    return holder && holder !== this ? holder : this.parent?.blockerAbove;
  }

  /** Holds the connection until the turn ends. Gives a promise only where it has to wait. */
  hold(): Promise<void> | undefined {
    if (this.holds || this.ended) return this.arrival;
    this.holds = true;
    return this.claim();
  }

  private claim(): Promise<void> | undefined {
    const { parent } = this;
    if (!parent || this.claims++ > 0) return this.arrival;
    const above = parent.claim();
    const admission = above ? above.then(() => parent.admit(this)) : parent.admit(this);
    return (this.arrival = admission?.then(() => (this.arrival = undefined)));
  }

  private admit(child: Turn): Promise<void> | undefined {
    if (child.abandoned || child.claims === 0) return undefined;
    if (this.holder) return new Promise((resume) => this.waiting.set(child, resume));
    this.holder = child;
    return undefined;
  }

  private unclaim(): void {
    if (!this.parent || --this.claims > 0) return;
    this.parent.dismiss(this);
    this.parent.unclaim();
  }

  private dismiss(child: Turn): void {
    this.waiting.get(child)?.();
    this.waiting.delete(child);
    if (this.holder !== child) return;
    const [next] = this.waiting;
    this.holder = next?.[0];
    if (!next) return;
    this.waiting.delete(next[0]);
    next[1]();
  }

  get isAwaited(): boolean {
    return (this.parent?.waiting.size ?? 0) > 0 || (this.parent?.isAwaited ?? false);
  }

  end(): void {
    if (this.ended) return;
    this.ended = true;
    if (this.holds) this.unclaim();
    this.leaveIfDone();
  }

  /** A write that a listener did not await keeps its parent among the unfinished. */
  private leaveIfDone(): void {
    if (this.ended && this.children.size === 0) this.parent?.remove(this);
  }

  private remove(child: Turn): void {
    this.children.delete(child);
    if (this.watchers.length > 0) for (const wake of this.watchers.splice(0)) wake();
    this.leaveIfDone();
  }

  /** Waits for such children as are unfinished now. It gives a promise only where there are any. */
  settle(counts: (child: Turn) => boolean): Promise<void> | undefined {
    if (this.children.size === 0) return undefined;
    const awaited = [...this.children].filter(counts);
    if (awaited.length === 0) return undefined;
    return (async () => {
      for (const child of awaited)
        while (this.children.has(child)) await new Promise<void>((wake) => this.watchers.push(wake));
    })();
  }

  /** Cuts off the unfinished writes below it, and tells whether there were any. One with a savepoint of its own is left to end it. */
  abandonWrites(): boolean {
    const writes = [...this.children].filter((child) => child.kind === 'write' && !child.controls);
    for (const write of writes) write.abandoned = true;
    for (const write of writes) {
      this.dismiss(write);
      this.remove(write);
    }
    return writes.length > 0;
  }
}
