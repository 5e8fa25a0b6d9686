import type { Path } from '../model/path';
import { ValidationLimitError } from './errors';
import type { GraphNode } from './graph-node';

export interface Limits {
  /** How many objects and collections may stand between the root and a value. Default 256. */
  readonly depth: number;
  /** After this many, validation stops and the error is `truncated`. Default 1,000. */
  readonly violations: number;
  /** By how many paths each link between objects may be reached, on average, past 100,000 visits. Default 100. */
  readonly paths: number;
}

export const DEFAULT_LIMITS: Limits = { depth: 256, violations: 1000, paths: 100 };

const FREE_VISITS = 100_000;

/** Keeps a walk out of cycles, and its cost linear in the size of the input. */
export class GraphGuard {
  private readonly limits: Limits;
  /** For each object, the path by which it was first reached. Only there do its links count as input. */
  private readonly firstPaths = new Map<object, Path | undefined>();
  private links = 0;
  private visits = 0;

  constructor(limits: Limits) {
    this.limits = limits;
  }

  /** False for an object that is already on the path from the root. */
  admit(parent: GraphNode, object: object, path: Path | undefined): boolean {
    const { firstPaths, limits } = this;
    if (!parent.parent) firstPaths.set(parent.identity, parent.path);
    if (firstPaths.get(parent.identity) === parent.path) this.links++;
    if (++this.visits > FREE_VISITS + this.links * limits.paths) {
      const message = `The input reaches the same objects by too many paths (limits.paths is ${limits.paths}).`;
      throw new ValidationLimitError('paths', message);
    }
    if (firstPaths.has(object)) {
      for (let at: GraphNode | undefined = parent; at; at = at.parent) if (at.identity === object) return false;
    } else {
      firstPaths.set(object, path);
    }
    if (parent.depth >= limits.depth) {
      throw new ValidationLimitError('depth', `The input is nested too deeply (limits.depth is ${limits.depth}).`);
    }
    return true;
  }
}
