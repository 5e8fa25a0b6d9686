import type { Write } from './random-writes';
import { FOUNDING } from './setups';
import type { Setup } from './setups';

const row = (code: string, values: object = {}) => ({ code, desk: `desk of ${code}`, ...values });
const member = (method: string, ...args: unknown[]): Write => ({ method, entity: 'Member', args });
const founding = { subscriber: FOUNDING };

/** Chance seldom makes these. */
export const RARE_WRITES: Record<string, Write & { setup?: Setup }> = {
  'an upsert whose new row takes a value that its stored row keeps': member(
    'orUpdate',
    [row('code1'), row('new', { email: 'email1' })],
    ['age'],
    ['code'],
  ),
  'an upsert whose new row takes a value that its stored row gives up later': member(
    'upsert',
    [row('new', { email: 'email1' }), row('code1', { email: 'other' })],
    ['code'],
  ),
  'an upsert with a missing reference that it does not write': member(
    'orUpdate',
    row('code1', { mentor: { id: 99 } }),
    ['age'],
    ['code'],
  ),
  'an upsert that repeats its conflict key': member('upsert', [row('new'), row('new', { desk: 'other' })], ['code']),
  'an update that gives one unique value to two rows': member('update', { teamId: 1 }, { email: 'new' }),
  'an update of no row with a duplicate': member('update', 99, { code: 'code1' }),
  'an update of no row with a missing reference': member('update', 99, { teamId: 99 }),
  'an update of no row with both': member('update', 99, { code: 'code1', mentor: { id: 99 } }),
  'a duplicate that also fails a CHECK': member('insert', row('code1', { age: 100 })),
  'a save whose insert passes and whose update does not': member('save', [row('new'), { id: 1, code: 'code2' }]),
  'a save whose second chunk repeats the first': member('save', [row('new'), row('new', { teamId: 99 })], { chunk: 1 }),
  'a cascade whose parent passes and whose child does not': {
    method: 'save',
    entity: 'Team',
    args: [{ name: 'new', members: [row('code1')] }],
  },
  'a save of a duplicate, to which a listener gives a new team': { ...member('save', row('code1')), setup: founding },
  'an insert of a duplicate, to which a listener gives a new team': {
    ...member('insert', row('code1')),
    setup: founding,
  },
};
