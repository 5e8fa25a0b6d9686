import type { Report } from '../model/context';
import { ConstraintDefinitionError } from '../model/definition-error';
import type { Spec } from '../model/spec';
import { placeOf } from '../model/target';
import type { Finding } from './finding';
import type { Site } from './rule-context';
import type { RunState } from './run-state';

export const GO_ASYNC = 'Use validate, not validateSync, or make the @Validated method async.';

/** Builds the error for a fault of the programmer. */
export function mistake(
  code: string,
  spec: Spec,
  { rule }: Pick<Site, 'rule'>,
  problem: string,
): ConstraintDefinitionError {
  return new ConstraintDefinitionError(code, `${placeOf(rule.owner, rule.property)}: @${spec.code} ${problem}`);
}

/** Records a fault of the data. */
export function fail(run: RunState, spec: Spec, value: unknown, site: Site, report?: Report): false {
  const { node, rule, path } = site;
  const finding: Finding = {
    spec,
    path,
    value,
    report,
    rule,
    node,
    object: node.identity,
    origin: node.origin,
    entity: node.type?.model.name,
  };
  if (site.held) site.held.push(finding);
  else run.record(finding);
  return false;
}
