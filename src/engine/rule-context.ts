import type { ConstraintContext, Fields, HostTypes, Params, Report, ValidationContext } from '../model/context';
import { ConstraintDefinitionError } from '../model/definition-error';
import type { Group } from '../model/group';
import { formatPath } from '../model/path';
import type { Path } from '../model/path';
import type { Rule } from '../model/rule';
import { placeOf } from '../model/target';
import type { Finding } from './finding';
import type { GraphNode } from './graph-node';
import type { Step } from './request';
import type { RunState } from './run-state';

/** A site is where a constraint is being validated. */
export interface Site {
  readonly rule: Rule;
  readonly node: GraphNode;
  /** It is `undefined` where no code of the user runs. */
  readonly step: Step | undefined;
  /** This is the state of the node's object that this rule sees. */
  readonly object: object;
  readonly path: Path | undefined;
  readonly inElement: boolean;
  /** This list holds findings back, where a composition has yet to decide about them. */
  readonly held: Finding[] | undefined;
}

export class RuleContext implements ConstraintContext {
  readonly params: Params;
  readonly #run: RunState;
  readonly #site: Site;
  #reports: Report[] | undefined;

  constructor(run: RunState, site: Site, params: Params) {
    this.params = params;
    this.#run = run;
    this.#site = site;
  }

  static reportsOf(ctx: RuleContext): readonly Report[] | undefined {
    return ctx.#reports;
  }

  get object(): Fields {
    return this.#site.object as Fields;
  }

  get root(): unknown {
    this.#run.shared?.bindToPath(this.#site.node);
    return this.#site.node.origin.root;
  }

  get path(): string {
    this.#run.shared?.bindToPath(this.#site.node);
    return formatPath(this.#site.path);
  }

  get context(): ValidationContext {
    return (this.#run.context ??= {} as ValidationContext);
  }

  get groups(): readonly Group[] {
    return [...(this.#site.step ?? [])];
  }

  get manager(): HostTypes['manager'] {
    return this.#run.host?.manager as HostTypes['manager'];
  }

  get operation(): ConstraintContext['operation'] {
    return this.#site.node.subject?.operation;
  }

  get previous(): Fields | undefined {
    return this.#site.node.subject?.previous as Fields | undefined;
  }

  // These are getters so that they still work when a rule destructures its context.

  get changed(): (property: string) => boolean {
    return (property) => this.#site.node.subject?.changed(property) ?? true;
  }

  get now(): () => Date {
    return () => (this.#run.now ??= this.#run.engine.clock());
  }

  get lock(): ConstraintContext['lock'] {
    return async (...key) => {
      const { owner, property, spec } = this.#site.rule;
      const refuse = (code: string, problem: string): Error =>
        new ConstraintDefinitionError(code, `${placeOf(owner, property)}: @${spec.code} ${problem}`);
      await this.#run.host?.lock?.(key, refuse);
    };
  }

  get report(): (report?: Report) => void {
    return (report = {}) => void (this.#reports ??= []).push(report);
  }
}
