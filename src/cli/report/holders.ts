import type { Holder } from '../../typeorm/inspect/explain-rule';
import { element, tag } from './markup';
import type { Markup } from './markup';

/** Each holder has a shape as well as a colour, so that colour is never the only sign. */
export const HOLDERS: Readonly<Record<Holder, { name: string; meaning: string }>> = {
  database: { name: 'Database', meaning: 'PostgreSQL enforces it too, even against raw SQL.' },
  lock: { name: 'Lock', meaning: 'A lock keeps it true when validated writes race.' },
  application: { name: 'Application', meaning: 'Only validation holds it, or some part of it.' },
  nothing: { name: 'Missing', meaning: 'The schema lacks something that it needs.' },
};

export const markOf = (holder: Holder): Markup =>
  element(`i.mark.${holder}`, { role: 'img', 'aria-label': HOLDERS[holder].name });

/** Gives a bar of the holders' shares, and a button for each, which shows only its rules. */
export function renderHolders(holders: readonly Holder[]): Markup {
  const counts = (Object.keys(HOLDERS) as Holder[])
    .map((holder) => ({ holder, count: holders.filter((each) => each === holder).length }))
    .filter(({ holder, count }) => holder !== 'nothing' || count > 0);
  let start = 0;
  const shares = counts.map(({ holder, count }) => {
    const [x, width] = [start, count].map((part) => `${((100 * part) / (holders.length || 1)).toFixed(2)}%`);
    start += count;
    return element(`rect.${holder}`, { x, width, height: '100%' });
  });
  const buttons = counts.map(({ holder, count }) =>
    element(
      'button',
      { type: 'button', 'aria-pressed': 'false', 'data-holder': holder },
      tag('span.name', tag(`i.mark.${holder}`), HOLDERS[holder].name, ' ', tag('b', count.toLocaleString('en'))),
      ' ',
      tag('span.quiet', HOLDERS[holder].meaning),
    ),
  );
  return element(
    'div.holders',
    { role: 'group', 'aria-label': 'What holds the rules. Press one to see only its rules.' },
    element('svg.shares', { 'aria-hidden': 'true' }, shares),
    tag('div.choices', buttons),
  );
}
