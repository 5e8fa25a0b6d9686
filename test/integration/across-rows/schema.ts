import { NoCycle, NoOverlap, RowCount, mapClass } from 'typeorm-constraints';
import { entity, optional } from './support';

/** One table with all three rules, which the races of several processes share. */

export const item = entity(
  'item',
  {
    team: optional('int'),
    role: optional('text'),
    room: optional('int'),
    start: optional('int'),
    end: optional('int'),
    up: optional('int'),
  },
  { indices: [{ columns: ['team'] }, { columns: ['room', 'end'] }] },
);

export const rulesOfItem = (options = {}) => ({
  sources: [
    mapClass(item, {
      constraints: [
        RowCount({ scope: 'team', max: 25, code: 'Max', ...options }),
        RowCount({ scope: 'team', where: { role: 'admin' }, min: 1, code: 'Min', ...options }),
        NoOverlap({ from: 'start', to: 'end', scope: 'room', ...options }),
      ],
      properties: { up: [NoCycle(options)] },
    }),
  ],
});

export const EXCLUSION =
  'CREATE EXTENSION IF NOT EXISTS btree_gist; ALTER TABLE item ADD EXCLUDE USING gist (room WITH =, int4range(start, "end") WITH &&)';
