import type { Span } from '../../database/key';
import type { TableConstraint } from '../../database/table';
import { extendPath } from '../../model/path';
import { rootOf } from '../entities/fields';
import { REVERSED } from '../lookups/across/no-overlap';
import { acrossRuleOf } from '../lookups/across/rule';
import type { AcrossRule } from '../lookups/across/rule';
import type { Change } from '../rows/change';
import type { Mapped } from './declared-rules';
import type { Failure } from './failure';
import { schemaFinding } from './schema-findings';
import { traceRow } from './trace-row';

/** Words the refusals of an exclusion constraint as the `NoOverlap` that it stands for would. */

type Backed = AcrossRule & { readonly span: Span };

function overlapRulesOf({ session, statement }: Failure): Backed[] {
  const all = session.installation.familyRulesOf(rootOf(statement.metadata)).flatMap((rules) => rules.all);
  const rules = all.flatMap((placed) => placed.acrossRows.map((spec) => acrossRuleOf(session, placed, spec)));
  return rules.filter((rule): rule is Backed => rule.span !== undefined);
}

function toMapped({ session }: Failure, rule: Backed, change: Change | undefined, report?: typeof REVERSED): Mapped {
  const { spec, metadata, placed } = rule;
  const finding = schemaFinding(spec, change?.rules ?? session.installation.rulesOf(metadata), undefined, change);
  const path = extendPath(finding.path, placed.container.prefix);
  return { finding: { ...finding, path, report: report as object, value: finding.object }, declared: true };
}

/** Gives `undefined` where the constraint stands for no rule. */
export function overlapFinding(failure: Failure, constraint: TableConstraint, change?: Change): Mapped | undefined {
  const { across } = failure.session.database.enforcement;
  const rules = overlapRulesOf(failure);
  const [rule] = (['same', 'stricter'] as const).flatMap((likeness) =>
    rules.filter(({ span }) => across.excludes(constraint, span) === likeness),
  );
  return rule && toMapped(failure, rule, change);
}

/** The constraint cannot make a range that ends before it starts, and that error names neither it nor a column. */
export async function reversedFinding(failure: Failure): Promise<Mapped | undefined> {
  const { across } = failure.session.database.enforcement;
  const rules = overlapRulesOf(failure).filter(({ constraint }) => constraint);
  for (const rule of rules) {
    const { span } = rule;
    const test = { kind: 'check', columns: [span.from, span.to], expressions: [across.orderOf(span)] } as const;
    const change = await traceRow(failure, test, rules.length === 1);
    if (change) return toMapped(failure, rule, change, REVERSED);
  }
  return rules[0] && toMapped(failure, rules[0], undefined, REVERSED);
}
