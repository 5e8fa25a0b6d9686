import { questionOf } from '../../../constraints/database';
import type { Key } from '../../../database/key';
import type { ScannedRow } from '../../../database/rows';
import type { Lookup } from '../../../engine/host';
import { remember } from '../../../model/remember';
import type { Rule } from '../../../model/rule';
import type { Container, PlacedRule } from '../../entities/entity-rules';
import { RowSubject } from '../../rows/row-subject';
import type { Session } from '../../session/session';
import type { Auditor } from '../kind';
import { defineUnique, indexStatementOf, keyOf, placeOfUnique } from './rule';

const placeOf = ({ metadata, prefix }: Container, { property }: Rule): string =>
  `${metadata.name} ${prefix}${property}`;

/** Has the scan of a table mark every row that shares a unique key with another. */
export class Duplicates implements Auditor {
  readonly keys: Key[];
  private readonly byRule = new Map<unknown, Map<string, Key>>();

  constructor(session: Session, rules: readonly PlacedRule[]) {
    const distinct = new Map<string, Key>();
    for (const placed of rules) {
      for (const spec of placed.ownKeys) {
        const question = questionOf(spec);
        if (question?.type !== 'unique' || typeof question.scope === 'function' || question.except) continue;
        const definition = defineUnique(session.installation, placeOfUnique(placed, spec));
        const key = keyOf(definition, session.tableOf(definition.metadata));
        const shared = remember(distinct, indexStatementOf(session, key), () => key);
        remember(this.byRule, question, () => new Map()).set(placeOf(placed.container, placed.rule), shared);
      }
    }
    this.keys = [...distinct.values()];
  }

  /** Asked together, the first of two equal rows would pass. So one that the scan does not answer is asked alone. */
  answer({ spec, rule, node: { subject } }: Lookup): boolean | undefined {
    if (!(subject instanceof RowSubject)) return undefined;
    const key = this.byRule.get(questionOf(spec))?.get(placeOf(subject.container, rule));
    return key && !(subject.row.change.stored?.raw as ScannedRow).shares(key);
  }
}
