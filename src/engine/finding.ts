import type { Report } from '../model/context';
import { extendPath } from '../model/path';
import type { Path } from '../model/path';
import type { Rule } from '../model/rule';
import type { Spec } from '../model/spec';
import type { GraphNode, Origin } from './graph-node';
import type { Messages } from './messages';
import { buildViolation } from './violation';
import type { Violation } from './violation';

/** A finding is a violation before its message is chosen. */
export interface Finding {
  readonly spec: Spec;
  readonly path: Path | undefined;
  readonly value: unknown;
  readonly object: unknown;
  readonly origin: Origin;
  readonly entity: string | undefined;
  readonly report?: Report;
  /** It is `undefined` where the schema refused the value, not a declared rule. */
  readonly rule?: Rule;
  readonly node?: GraphNode;
}

export function toViolation(finding: Finding, messages: Messages, locale: string): Violation {
  const { spec, report, value } = finding;
  const params = report?.params ? { ...spec.params, ...report.params } : spec.params;
  const relative = report?.path ?? spec.path;
  const { message, template } = messages.render(spec, value, params, locale, report);
  return buildViolation({
    path:
      relative === undefined ? finding.path : extendPath(spec.beside ? finding.path?.parent : finding.path, relative),
    code: report?.code ?? spec.options.code ?? spec.code,
    message,
    template,
    params,
    publicParams: spec.publicParams,
    payload: report?.payload ?? spec.options.payload,
    entity: finding.entity,
    index: finding.origin.index,
    value,
    root: finding.origin.root,
    object: finding.object,
  });
}
