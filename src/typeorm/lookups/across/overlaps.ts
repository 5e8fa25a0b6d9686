import type { Span } from '../../../database/key';
import type { ScannedRow } from '../../../database/rows';
import type { Lookup } from '../../../engine/host';
import type { Report } from '../../../model/context';
import type { PlacedRule } from '../../entities/entity-rules';
import { RowSubject } from '../../rows/row-subject';
import type { Session } from '../../session/session';
import type { Auditor } from '../kind';
import { REVERSED } from './no-overlap';
import { acrossRuleOf } from './rule';
import { demandVisible } from './visibility';

/** Has the scan of a table mark every row whose range is at fault, since a question for each page would read a scope again and again. */
export class Overlaps implements Auditor {
  readonly keys = [];
  readonly spans: Span[];
  private readonly session: Session;

  constructor(session: Session, rules: readonly PlacedRule[]) {
    const all = rules.flatMap((placed) => placed.acrossRows.map((spec) => acrossRuleOf(session, placed, spec)));
    for (const rule of all) demandVisible(session, rule);
    this.spans = [...new Set(all.flatMap(({ span }) => span ?? []))];
    this.session = session;
  }

  answer({ spec, rule, ctx, node: { subject } }: Lookup): boolean | undefined {
    if (!(subject instanceof RowSubject)) return undefined;
    const { rules, stored } = subject.row.change;
    const { span } = acrossRuleOf(this.session, rules.place(subject.container, rule), spec);
    const fault = (stored?.raw as ScannedRow).faultOf(span as Span);
    if (fault === 'reversed') ctx.report(REVERSED as Report);
    return fault === null;
  }
}
