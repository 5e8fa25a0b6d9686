import type { Engine } from '../../engine/engine';
import type { Finding } from '../../engine/finding';
import type { Host } from '../../engine/host';
import { Run } from '../../engine/run';
import type { ValidationContext } from '../../model/context';
import { segmentsOf } from '../../model/path';
import { remember } from '../../model/remember';
import type { Spec } from '../../model/spec';
import { RowSubject } from '../rows/row-subject';
import { dependsOnStored } from './needs-stored';

/** A run that drops what an earlier row has already shown about the patch. */
export class PatchRun extends Run {
  /** The paths at which each constraint has been reported. */
  private readonly seen: Map<Spec, Set<string>>;

  constructor(engine: Engine, context: ValidationContext | undefined, host: Host, seen: Map<Spec, Set<string>>) {
    super(engine, context, false, host);
    this.seen = seen;
  }

  override record(finding: Finding): void {
    const { node, rule } = finding;
    if (rule && node?.subject instanceof RowSubject) {
      const { change } = node.subject.row;
      if (!dependsOnStored(change, change.rules.place(node.subject.container, rule))) {
        const paths = remember(this.seen, finding.spec, () => new Set());
        const path = JSON.stringify(segmentsOf(finding.path));
        if (paths.has(path)) return void (node.failed ??= new Set()).add(rule.property);
        paths.add(path);
      }
    }
    super.record(finding);
  }
}
