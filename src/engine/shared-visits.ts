import { newList, newMap, remember } from '../model/remember';
import type { GraphNode } from './graph-node';
import type { Outcome } from './outcome';
import type { CascadePlan } from './plan';

interface Visit {
  readonly node: GraphNode;
  readonly outcome: Outcome;
}

/**
 * Many rows of a batch may lead to one related row. This remembers how its validation ended, so that the others need
 * not repeat it, unless the result depended on the path that led there.
 */
export class SharedVisits {
  private readonly visits = new Map<CascadePlan, Map<object, Visit[]>>();
  private readonly bound = new Set<GraphNode>();

  /** Returns the visits to the node's object: one for each operation, since a rule may read that. */
  private visitsTo(node: GraphNode, cascade: CascadePlan): Visit[] {
    return remember(remember(this.visits, cascade, newMap<object, Visit[]>), node.identity, newList<Visit>);
  }

  find(node: GraphNode, cascade: CascadePlan): Visit | undefined {
    return this.visitsTo(node, cascade).find((visit) => visit.node.subject?.operation === node.subject?.operation);
  }

  add(node: GraphNode, cascade: CascadePlan, outcome: Outcome): void {
    if (!this.find(node, cascade)) this.visitsTo(node, cascade).push({ node, outcome });
  }

  /** Notes that the result of the node, and of each above it up to the object `end`, holds on its own path only. */
  bindToPath(node: GraphNode, end?: object): void {
    for (let at: GraphNode | undefined = node; at && at.identity !== end; at = at.parent) this.bound.add(at);
  }

  /**
   * Hears that a cycle led back to an ancestor, which another path would have to enter. A root is an exception: it is
   * validated on its own, and only a conversion asks more of it.
   */
  closeCycle(node: GraphNode, ancestor: object, converts: boolean): void {
    let root = node;
    while (root.parent) root = root.parent;
    if (converts || root.identity !== ancestor) this.bindToPath(node, ancestor);
  }

  holdsOnEveryPath({ node }: Visit): boolean {
    return !this.bound.has(node);
  }
}

/** Such a node may not wait for another path's visit, which could in turn be waiting for the shared object above it. */
export function isBelowShared(node: GraphNode): boolean {
  for (let at = node.parent; at; at = at.parent)
    if (at.subject ? at.subject.isShared : at.isFirstPath === false) return true;
  return false;
}
