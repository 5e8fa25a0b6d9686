import type { Finding } from '../../engine/finding';
import { newList, remember } from '../../model/remember';
import type { AuditedRow } from './audit';
import { declaredPathOf } from './audit-run';
import { argumentsOf } from './constraint-text';

/** How many stored rows break one rule. It holds their keys, and nothing else that is stored. */
export interface RuleTotal {
  entity: string;
  /** This is where the rule is declared, or `''` for the entity itself. */
  path: string;
  constraint: string;
  code: string;
  arguments: string;
  rows: number;
  /** These are the keys of the first rows. */
  ids: unknown[];
}

/** Counts the rows that break each rule, in memory that does not grow with the rows. */
export class AuditTotals {
  private readonly byRule = new Map<object, RuleTotal[]>();
  private readonly mostIds: number;

  constructor(mostIds: number) {
    this.mostIds = mostIds;
  }

  private totalOf(entity: string, finding: Finding): RuleTotal {
    const [{ spec }, path] = [finding.rule ?? finding, declaredPathOf(finding)];
    const totals = remember(this.byRule, finding.rule ?? spec, newList);
    const known = totals.find((total) => total.entity === entity && total.path === path);
    if (known) return known;
    const names = { constraint: spec.code, code: spec.options.code ?? spec.code, arguments: argumentsOf(spec) };
    const total = { entity, path, ...names, rows: 0, ids: [] };
    totals.push(total);
    return total;
  }

  /** A row counts once for a rule, however many of its elements break it. */
  add({ entity, id }: AuditedRow, findings: readonly Finding[]): void {
    for (const total of new Set(findings.map((finding) => this.totalOf(entity, finding)))) {
      if (total.rows++ < this.mostIds) total.ids.push(id);
    }
  }

  /** The rule that the most rows break comes first. */
  get all(): RuleTotal[] {
    return [...this.byRule.values()].flat().sort((first, second) => second.rows - first.rows);
  }
}
