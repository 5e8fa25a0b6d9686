import type { RuleTotal } from '../../typeorm/inspect/audit-totals';
import { counted } from '../output';
import { keyText, placeText, shorten } from '../rule-words';
import { hintOf } from './hint';
import { breakable, element, tag } from './markup';
import type { Content, Markup } from './markup';

export interface AuditResult {
  readonly time: Date;
  readonly audited: number;
  readonly broken: number;
  readonly totals: readonly RuleTotal[];
  /** These sentences say what could not be audited. */
  readonly omissions: readonly string[];
}

const LONGEST_KEY = 200;

/** It shows no message, since a rule of the user's may have put a stored value in one. */
function renderTotal(total: RuleTotal, most: number): Markup {
  const { constraint, rows, ids } = total;
  const width = `${Math.max(1, (100 * rows) / most).toFixed(1)}%`;
  const rest = rows - ids.length;
  return tag(
    'details.total.item',
    tag(
      'summary',
      tag('code', breakable(placeText(total))),
      ' ',
      tag('span.what', tag('b', constraint), hintOf(total)),
      element('svg.bar', { 'aria-hidden': 'true' }, element('rect', { width, height: '100%', rx: '3' })),
      ' ',
      tag('span.rows', counted(rows, 'row')),
    ),
    tag(
      'p.keys',
      tag('span.quiet', rows === 1 ? 'Key' : 'Keys'),
      ids.map((id) => [' ', tag('code', shorten(keyText(id), LONGEST_KEY))]),
      rest > 0 && tag('span.quiet', ` and ${rest.toLocaleString('en')} more, which "typeorm-constraints audit" lists`),
    ),
  );
}

export function renderAudit({ time, audited, broken, totals, omissions }: AuditResult): Content {
  const when = `${time.toISOString().slice(0, 16).replace('T', ' ')} UTC`;
  const result = `${broken === 0 ? 'None' : broken.toLocaleString('en')} of ${counted(audited, 'audited row')}`;
  return [
    tag('header', tag('h2', 'Rows that break a rule'), tag('span.quiet', `${result}, on ${when}`)),
    totals.length + omissions.length > 0 &&
      tag(
        'div.card',
        totals.map((total) => renderTotal(total, totals[0].rows)),
        omissions.map((sentence) => tag('p.item.omission', sentence)),
      ),
  ];
}
