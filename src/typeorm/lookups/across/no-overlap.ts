import type { Span } from '../../../database/key';
import { presentIn } from './measure';
import type { Measure } from './measure';

export const REVERSED = { variant: 'reversed' };

export const noOverlap: Measure = {
  canBreak: (_rule, operation) => operation !== 'remove',
  imagesToLock: ({ constraint }, { after }) => (constraint ? [] : [after]),
  async inquire(inquiry) {
    const { session, rule } = inquiry;
    const { enforcement, connection } = session.database;
    const [asks, images, replaced] = presentIn(inquiry);
    if (asks.length === 0) return;
    const found = await enforcement.across.clashes(connection.query, rule.span as Span, images, replaced);
    asks.forEach(({ reports }, at) => {
      if (found.reversed.has(at)) reports.push(REVERSED);
      else if (found.overlapping.has(at)) reports.push({});
    });
  },
};
