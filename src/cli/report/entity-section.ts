import type { Phase } from '../../model/group';
import { PHASES } from '../../model/lifecycle';
import type { Forecast } from '../../typeorm/forecast/forecast';
import type { ExplainedRule } from '../../typeorm/inspect/explain-rule';
import { counted } from '../output';
import { ONLY_CHANGED, guaranteesText, marksOf, originOf, shorten } from '../rule-words';
import { ADDED, STATEMENTS_TITLE, outcomeOf, scopeOf } from '../statement-words';
import type { Grid, GridRow, GridRule } from './grid';
import { HOLDERS, markOf } from './holders';
import { hintOf } from './hint';
import { breakable, element, tag } from './markup';
import type { Content, Markup } from './markup';

const LONGEST_TEXT = 2000;

const orderOf = (order: number): Markup => element('span.order', { title: `Step ${order}` }, String(order));

/** It shows the constraint, and opens to all that is known of it. */
function renderRule({ rule, step, order }: GridRule, entity: string): Markup {
  const { constraint, heldBy, predicate, note } = rule;
  const fact = (name: string, value: Content): Content => value && [tag('dt', name), tag('dd', value)];
  const source = (text: string | undefined): Content => text && tag('code', shorten(text, LONGEST_TEXT));
  const summary = tag(
    'summary',
    markOf(heldBy),
    order !== undefined && orderOf(order),
    tag('b', constraint),
    marksOf(rule).map((mark) => [' ', tag('span.flag', mark)]),
    hintOf(rule),
  );
  const facts = tag(
    'dl',
    fact('Held by', guaranteesText(rule) || `the ${HOLDERS[heldBy].name.toLowerCase()}`),
    fact('Note', note),
    fact('Arguments', source(rule.arguments)),
    fact('Function', source(predicate)),
    fact('Step', order !== undefined && step),
    fact('Groups', rule.groups.some((name) => name !== 'Default') && rule.groups.join(', ')),
    fact('From', originOf(rule, entity)),
  );
  return element('details.rule', { 'data-holder': heldBy }, summary, facts);
}

const nameOf = (path: string): Markup => (path ? tag('code', breakable(path)) : tag('em', 'the whole row'));

function renderOnRequest(rule: ExplainedRule, entity: string): Markup {
  return tag(
    'tr',
    element('th', { scope: 'row' }, nameOf(rule.path)),
    ' ',
    element(
      'td',
      { colspan: '4' },
      tag('p.remark', `No write runs this by default. Ask for the group ${rule.groups.join(' or ')}.`),
      renderRule({ rule, step: '', order: undefined }, entity),
    ),
  );
}

function renderRow({ path, column, cells }: GridRow, entity: string): Markup {
  const isRequired = column.some(({ constraint }) => constraint === 'NotNull');
  const type = column[0]?.guarantees[0].name;
  const heading = element(
    'th',
    { scope: 'row' },
    nameOf(path),
    type && [' ', tag('span.type', isRequired ? `${type}, not null` : type)],
  );
  return tag(
    'tr',
    heading,
    PHASES.map((phase) =>
      tag(
        'td',
        cells[phase].map((each) => renderRule(each, entity)),
      ),
    ),
  );
}

function renderHeading({ explanation, sequences }: Grid, phase: Phase): Markup {
  const groups = explanation[phase].groups.join(', ') || 'no groups';
  return element(
    'th',
    { scope: 'col' },
    tag('span.phase', phase),
    groups.toLowerCase() !== phase && [' ', tag('span.quiet', groups)],
    phase === 'update' && explanation.onlyChanged && [' ', tag('span.quiet', ONLY_CHANGED)],
    [...sequences[phase]].map(([name, stages]) =>
      element(
        'ol.sequence',
        { title: `${name}. A step runs only if the one before it has passed.` },
        stages.map(({ order, stage }) => tag('li', orderOf(order), stage)),
      ),
    ),
  );
}

function renderGrid(grid: Grid): Markup {
  const { entity, onRequest } = grid.explanation;
  const isWide = (phase: Phase): boolean =>
    phase === 'create' || phase === 'update' || grid.rows.some(({ cells }) => cells[phase].length > 0);
  const columns = [tag('col.property'), PHASES.map((phase) => tag(isWide(phase) ? 'col' : 'col.unused'))];
  const headings = PHASES.map((phase) => renderHeading(grid, phase));
  return tag(
    'table.grid',
    tag('colgroup', columns),
    tag('thead', tag('tr', element('th', { scope: 'col' }, tag('span.phase', 'property')), headings)),
    tag(
      'tbody',
      grid.rows.map((row) => renderRow(row, entity)),
      onRequest.map((rule) => renderOnRequest(rule, entity)),
    ),
  );
}

function renderStatements(all: readonly Forecast[]): Markup {
  const entries = all.map((entry) => {
    const statements = entry.statements.map((name) => [
      element(ADDED[name] ? 'code.added' : 'code', { title: ADDED[name] }, name),
      ' ',
    ]);
    return [
      tag('dt', tag('b', entry.write), ' ', scopeOf(entry, all)),
      tag('dd', entry.error === undefined ? statements : outcomeOf(entry)),
    ];
  });
  return tag('details.statements', tag('summary', `Statements ${STATEMENTS_TITLE}`), tag('dl', entries));
}

export function renderEntity(grid: Grid, id: string): Markup {
  const { entity, table, onRequest, statements } = grid.explanation;
  return element(
    'section.entity.card',
    { id, tabindex: '-1', 'data-name': `${entity} ${table}`, 'aria-label': entity },
    tag(
      'header',
      tag('h3', entity),
      tag('code.quiet', table),
      tag('span.quiet.last', grid.holders.length > 0 ? counted(grid.holders.length, 'rule') : 'no declared rules'),
    ),
    grid.rows.length + onRequest.length > 0 && tag('div.scroller', renderGrid(grid)),
    statements.length > 0 && renderStatements(statements),
  );
}
