import { ValidationLimitError } from './errors';
import type { GraphNode } from './graph-node';

export interface Limits {
  /** This many objects and collections may stand between the root and a value. The default is 256. */
  readonly depth: number;
  /** After this many violations, validation stops and the error is `truncated`. The default is 1,000. */
  readonly violations: number;
  /** Past 100,000 visits, this many paths may reach each link between objects, on average. The default is 100. */
  readonly paths: number;
}

export const DEFAULT_LIMITS: Limits = { depth: 256, violations: 1000, paths: 100 };

const FREE_VISITS = 100_000;
/** Below this, to validate an object again is cheaper than to remember its result. */
const FEW_VISITS = 10_000;

/** The limiter keeps a walk out of cycles, and its cost linear in the size of the input. */
export class GraphLimiter {
  private readonly limits: Limits;
  /** These are the objects that have children. Only they can close a cycle, or multiply paths. */
  private readonly parents = new Set<object>();
  private links = 0;
  private visits = 0;

  constructor(limits: Limits) {
    this.limits = limits;
  }

  private get mostVisits(): number {
    return FREE_VISITS + this.links * this.limits.paths;
  }

  /** Work that could be left out is done only while half of the visits are left. */
  get hasSpareVisits(): boolean {
    return 2 * this.visits < this.mostVisits;
  }

  /** Tells whether a large walk has come to an object again, from a parent that it is in for the first time. */
  meetsAgain({ parent, identity, isFirstPath }: GraphNode): boolean {
    return this.visits > FEW_VISITS && !isFirstPath && parent?.isFirstPath === true && this.parents.has(identity);
  }

  /** Counts one step along a link. A link counts as input once, however often it is taken. */
  count(isFirstTime: boolean): void {
    if (isFirstTime) this.links++;
    if (++this.visits <= this.mostVisits) return;
    const message = `The input reaches the same objects by too many paths (limits.paths is ${this.limits.paths}).`;
    throw new ValidationLimitError('paths', message);
  }

  /** Returns false for an object that is already on the path from the root. */
  admit(parent: GraphNode, object: object): boolean {
    const { parents, limits } = this;
    if (parent.isFirstPath === undefined) {
      parent.isFirstPath = !parent.parent || !parents.has(parent.identity);
      parents.add(parent.identity);
    }
    this.count(parent.isFirstPath);
    if (parents.has(object)) {
      for (let at: GraphNode | undefined = parent; at; at = at.parent) if (at.identity === object) return false;
    }
    if (parent.depth >= limits.depth) {
      throw new ValidationLimitError('depth', `The input is nested too deeply (limits.depth is ${limits.depth}).`);
    }
    return true;
  }
}
