import { sameColumns } from '../../../database/table';
import type { Move } from '../kind';
import { presentIn } from './measure';
import type { Measure } from './measure';
import { lineageOf } from './rule';
import type { AcrossRule } from './rule';

const hasParent = ({ sides: [parent] }: AcrossRule, { after }: Move): boolean =>
  parent.every((name) => after?.text(name) != null);

/** Then no other transaction can give a new row a child, so that row closes no cycle in a race. */
const hasForeignKey = ({ key: { table }, sides: [parent] }: AcrossRule): boolean =>
  table.foreignKeys.some(
    ({ referencedId, columns, deferrable }) => referencedId === table.id && !deferrable && sameColumns(columns, parent),
  );

export const noCycle: Measure = {
  canBreak: (_rule, operation) => operation !== 'remove',
  imagesToLock: (rule, move) => (hasParent(rule, move) && !(move.isNew && hasForeignKey(rule)) ? [move.after] : []),
  async inquire(inquiry) {
    const { session, rule, moves } = inquiry;
    const { enforcement, connection } = session.database;
    if (!moves.some((move) => hasParent(rule, move))) return;
    const [asks, images, replaced] = presentIn(inquiry);
    for (const at of await enforcement.across.cycles(connection.query, lineageOf(rule), images, replaced))
      asks[at].reports.push({});
  },
};
