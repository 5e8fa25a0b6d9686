import type { ValidationContext } from '../model/context';
import { remember } from '../model/remember';
import type { Copies } from './clean/copies';
import type { Engine } from './engine';
import type { Finding } from './finding';
import { GraphLimiter } from './graph-limiter';
import type { GraphNode } from './graph-node';
import type { Host, Lookup } from './host';
import type { Outcome } from './outcome';
import type { Request } from './request';
import { Scheduler } from './scheduler';
import type { SharedVisits } from './shared-visits';

const rethrow = (error: unknown): never => {
  throw error;
};

/**
 * This is the state of one call: its settings, what it has found, and the work that it still owes. Valid input
 * allocates little else.
 */
export class RunState {
  declare readonly engine: Engine;
  declare readonly host: Host | undefined;
  declare readonly partial: boolean;
  declare context: ValidationContext | undefined;
  /** All the rules of a call see this one instant. */
  declare now: Date | undefined;
  declare synchronous: boolean;
  declare stopped: boolean;
  declare truncated: boolean;
  /** It counts the places where further rules wait for a result, as the later steps of a sequence do. */
  declare gates: number;
  declare findings: Finding[] | undefined;
  /** Rules read these in place of the objects that are not clean. */
  declare copies: Copies | undefined;
  /** It is made when a cascade first reaches a shared object. */
  declare shared: SharedVisits | undefined;
  declare protected lazyScheduler: Scheduler<Lookup> | undefined;
  declare private lazyGraph: GraphLimiter | undefined;
  declare private converted: Map<Request, Set<GraphNode>> | undefined;

  constructor(engine: Engine, context: ValidationContext | undefined, partial: boolean, host: Host | undefined) {
    this.engine = engine;
    this.host = host;
    this.partial = partial;
    this.context = context;
    this.now = undefined;
    this.synchronous = false;
    this.stopped = false;
    this.truncated = false;
    this.gates = 0;
    this.findings = undefined;
    this.copies = undefined;
    this.shared = undefined;
    this.lazyScheduler = undefined;
    this.lazyGraph = undefined;
    this.converted = undefined;
  }

  get scheduler(): Scheduler<Lookup> {
    return (this.lazyScheduler ??= new Scheduler());
  }

  get graph(): GraphLimiter {
    return (this.lazyGraph ??= new GraphLimiter(this.engine.limits));
  }

  record(finding: Finding): void {
    if (this.stopped) return;
    const findings = (this.findings ??= []);
    if (findings.length >= this.engine.limits.violations) {
      this.stopped = this.truncated = true;
      return;
    }
    findings.push(finding);
    if (finding.node) (finding.node.failed ??= new Set()).add(finding.rule?.property);
    this.stopped = this.engine.failFast;
  }

  after(outcome: Outcome, proceed: (passed: boolean) => Outcome): Outcome {
    return typeof outcome === 'boolean' ? proceed(outcome) : this.scheduler.after(outcome, proceed);
  }

  /** The outcome passes when both do, and is pending until both are known. */
  both(first: Outcome, second: Outcome): Outcome {
    if (first === true) return second;
    return second === true ? first : this.join(first, second);
  }

  private join(first: Outcome, second: Outcome): Outcome {
    return this.after(first, (passed) => (passed ? second : this.after(second, () => false)));
  }

  /** Holds the user's code back while another rule's promise is out, where both may use one connection. */
  exclusively(work: () => Outcome): Outcome {
    const exclusive = this.host?.serial === true || this.engine.failFast;
    if (!exclusive || !this.lazyScheduler?.hasPromises) return !this.stopped && work();
    return this.scheduler.defer('afterPromises', () => !this.stopped && work());
  }

  withDatabase(work: () => Outcome): Outcome {
    const ready = this.host?.prepareDatabase?.();
    return ready ? this.scheduler.wait(ready, work, rethrow) : work();
  }

  /** Returns whether the root has yet to take this request, and notes that it now does. */
  claim(node: GraphNode, request: Request): boolean {
    const visited = remember((this.converted ??= new Map<Request, Set<GraphNode>>()), request, () => new Set());
    if (visited.has(node)) return false;
    visited.add(node);
    return true;
  }
}
