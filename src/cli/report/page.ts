import { createHash } from 'node:crypto';
import type { SchemaFinding } from '../../typeorm/lookups/schema-report';
import { counted } from '../output';
import { placeText } from '../rule-words';
import { renderAudit } from './audit-section';
import type { AuditResult } from './audit-section';
import { renderEntity } from './entity-section';
import type { Grid } from './grid';
import { renderHolders } from './holders';
import { Markup, breakable, element, tag } from './markup';
import type { Content } from './markup';
import { SCRIPT } from './script';
import { STYLE } from './style';

export interface Report {
  readonly database: string | undefined;
  readonly grids: readonly Grid[];
  readonly findings: readonly SchemaFinding[];
  readonly audit: AuditResult | undefined;
  /** A reader must know these before trusting the page. */
  readonly notices: readonly string[];
}

export const GENERATOR = '<meta name="generator" content="typeorm-constraints">';

const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** The browser loads nothing, and runs nothing but the page's own script. */
const POLICY = `default-src 'none'; img-src data:; style-src ${hashOf(STYLE)}; script-src ${hashOf(SCRIPT)}`;

/** An entity's anchor stays the same from one report to the next. Two entities may have the same name. */
function anchorsOf(grids: readonly Grid[]): string[] {
  const uses = new Map<string, number>();
  return grids.map(({ explanation }) => {
    const name = `entity-${explanation.entity.replace(/[^\p{L}\p{N}]/gu, '_')}`;
    const count = (uses.get(name) ?? 0) + 1;
    uses.set(name, count);
    return count === 1 ? name : `${name}-${count}`;
  });
}

function renderFindings(findings: readonly SchemaFinding[]): Content {
  const summary =
    findings.length === 0 ? 'The schema has all that the rules need' : counted(findings.length, 'finding');
  const items = findings.map((finding) =>
    tag(
      'article.finding.item',
      tag('h3', tag('code', breakable(placeText(finding))), ' ', tag('span.flag', finding.code)),
      ' ',
      tag('p', finding.message),
      ' ',
      tag('p.fix', tag('b', 'Fix'), ' ', tag('code', finding.fix)),
    ),
  );
  return [tag('header', tag('h2', 'Schema'), tag('span.quiet', summary)), items.length > 0 && tag('div.card', items)];
}

function renderSidebar({ grids, findings, audit }: Report, anchors: readonly string[]): Markup {
  const link = (id: string, name: string, count: number, isProblem = false): Markup =>
    element(
      'a',
      { href: `#${id}` },
      tag('span', name),
      ' ',
      tag(isProblem ? 'span.count.problem' : 'span.count', count.toLocaleString('en')),
    );
  const key = (name: string): Markup => tag('kbd', name);
  return tag(
    'aside',
    element('a.skip', { href: '#entities' }, 'Skip to the entities'),
    tag('p.brand', 'typeorm-constraints'),
    element('input', {
      id: 'search',
      type: 'search',
      placeholder: 'Search',
      'aria-label': 'Search',
      autocomplete: 'off',
      spellcheck: 'false',
    }),
    element(
      'nav',
      { 'aria-label': 'Sections' },
      link('findings', 'Schema findings', findings.length, findings.length > 0),
      audit && link('audit', 'Broken rows', audit.broken, audit.broken > 0),
    ),
    element(
      'nav.entities',
      { 'aria-label': 'Entities' },
      grids.map(({ explanation, holders }, at) => link(anchors[at], explanation.entity, holders.length)),
    ),
    tag(
      'footer',
      tag('span', key('/'), ' search ', key('j'), key('k'), ' move'),
      element('button', { id: 'theme', type: 'button', 'aria-pressed': 'false' }, 'Dark'),
    ),
  );
}

function renderMain({ database, grids, findings, audit, notices }: Report, anchors: readonly string[]): Markup {
  const holders = grids.flatMap((grid) => grid.holders);
  const size = `${counted(holders.length, 'rule')} on ${counted(grids.length, 'entity', 'entities')}`;
  const part = (id: string, ...content: Content[]): Markup => element('section.part', { id, tabindex: '-1' }, content);
  return tag(
    'main',
    tag(
      'header',
      tag('h1', 'Rules'),
      tag('span.quiet', size, database && [', in the database ', tag('code', database)]),
    ),
    notices.map((notice) => tag('p.notice', notice)),
    renderHolders(holders),
    element('p', { id: 'status', role: 'status' }),
    part('findings', renderFindings(findings)),
    audit && part('audit', renderAudit(audit)),
    part(
      'entities',
      tag(
        'header',
        tag('h2', 'Entities'),
        tag('span.quiet', 'Numbers give the order of a sequence. Open a rule to see more.'),
      ),
      grids.map((grid, at) => renderEntity(grid, anchors[at])),
    ),
  );
}

/** Gives the whole page. It can be read without its script, which adds the search, the keys and the theme switch. */
export function renderPage(report: Report): string {
  const anchors = anchorsOf(report.grids);
  const head = tag(
    'head',
    element('meta', { charset: 'utf-8' }),
    new Markup(GENERATOR),
    element('meta', { 'http-equiv': 'Content-Security-Policy', content: POLICY }),
    element('meta', { name: 'viewport', content: 'width=device-width, initial-scale=1' }),
    // Without an icon, a browser would ask the server for one.
    element('link', { rel: 'icon', href: 'data:,' }),
    tag('title', report.database ? `Rules of ${report.database}` : 'Rules'),
    tag('style', new Markup(STYLE)),
  );
  const body = tag(
    'body',
    renderSidebar(report, anchors),
    renderMain(report, anchors),
    tag('script', new Markup(SCRIPT)),
  );
  return `<!doctype html>\n${element('html', { lang: 'en' }, head, body).html}\n`;
}
