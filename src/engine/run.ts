import type { GraphNode } from './graph-node';
import type { Host } from './host';
import type { Request } from './request';
import { RunState } from './run-state';
import { visitRequest } from './walk';

export interface Root {
  readonly node: GraphNode;
  readonly request: Request;
}

/** A run starts the walk of one call at its roots, and drives the scheduler until no work is left. */
export class Run extends RunState {
  executeSync(node: GraphNode, request: Request): void {
    this.synchronous = true;
    visitRequest(this, node, request);
    this.lazyScheduler?.advance();
  }

  /**
   * Each root goes through its own steps, and the lookups that they wait for go out together. It returns a promise only
   * where there is something to wait for.
   */
  execute(roots: readonly Root[]): Promise<void> | undefined {
    try {
      for (const { node, request } of roots) visitRequest(this, node, request);
      this.lazyScheduler?.advance();
    } catch (error) {
      if (!this.lazyScheduler?.hasPromises) throw error;
      return this.abandon(error);
    }
    if (!this.lazyScheduler?.isWaiting) return undefined;
    return this.lazyScheduler
      .finish((lookups) =>
        this.stopped ? Promise.resolve(lookups.map(() => true)) : (this.host as Host).lookUp(lookups),
      )
      .catch((error: unknown) => this.abandon(error));
  }

  private async abandon(error: unknown): Promise<never> {
    await this.scheduler.drainPromises();
    throw error;
  }
}
