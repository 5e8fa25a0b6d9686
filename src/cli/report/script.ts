/** The page's script. It only hides, shows and focuses what is already there, and never makes HTML. */
export const SCRIPT = String.raw`
'use strict';
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const [search, statusLine, theme] = ['search', 'status', 'theme'].map((id) => document.getElementById(id));
const root = document.documentElement;
const links = all('nav.entities a');
const entities = all('.entity');
const choices = all('button[data-holder]');
let index;

const textOf = (node) => node.textContent.toLowerCase();
const show = (node, isShown) => {
  if (node.hidden === isShown) node.hidden = !isShown;
  return isShown;
};

// A row is also found by the name of its entity and table, and as "Entity.property".
function buildIndex() {
  const rowsOf = (entity) => {
    const name = entity.getAttribute('aria-label').toLowerCase();
    return all('tbody tr', entity).map((node) => ({
      node,
      text: entity.dataset.name.toLowerCase() + ' ' + name + '.' + textOf(node),
      holders: all('.rule', node).map((rule) => rule.dataset.holder),
    }));
  };
  return {
    rows: entities.map(rowsOf),
    parts: all('#findings, #audit').map((node) => ({
      node,
      items: all('.item', node).map((item) => ({ node: item, text: textOf(item) })),
    })),
  };
}

function filter() {
  index ??= buildIndex();
  const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const holder = root.dataset.only;
  const isFiltered = words.length > 0 || holder !== undefined;
  const matches = (text) => words.every((word) => text.includes(word));
  const shown = entities.filter((entity, at) => {
    const rows = index.rows[at].filter((row) => show(row.node, matches(row.text) && (!holder || row.holders.includes(holder))));
    const isShown = rows.length > 0 || (!holder && matches(entity.dataset.name.toLowerCase()));
    show(links[at], isShown);
    return show(entity, isShown);
  });
  for (const { node, items } of index.parts) {
    const found = items.filter((item) => show(item.node, !holder && matches(item.text)));
    show(node, !isFiltered || found.length > 0);
  }
  show(document.getElementById('entities'), shown.length > 0);
  const count = shown.length === 0 ? 'No entity matches.' : 'Showing ' + shown.length + ' of ' + entities.length + ' entities.';
  statusLine.textContent = isFiltered ? count + ' Press Escape to see all.' : '';
}

function choose(holder) {
  if (holder) root.dataset.only = holder;
  else delete root.dataset.only;
  for (const each of choices) each.setAttribute('aria-pressed', each.dataset.holder === holder);
  filter();
}

function clear() {
  search.value = '';
  choose(undefined);
}

// It starts from the entity that has the focus, or else from the first one in sight.
function move(step) {
  const shown = entities.filter((entity) => !entity.hidden);
  const current = shown.indexOf(document.activeElement.closest('.entity'));
  const next = current < 0 ? shown.find((entity) => entity.getBoundingClientRect().bottom > 0) : shown[current + step];
  next?.focus({ preventScroll: true });
  next?.scrollIntoView();
}

function setTheme(isDark) {
  root.dataset.theme = isDark ? 'dark' : 'light';
  theme.setAttribute('aria-pressed', isDark);
}

search.addEventListener('input', () => {
  filter();
  scrollTo(0, 0);
});
for (const each of choices) {
  each.addEventListener('click', () => choose(root.dataset.only === each.dataset.holder ? undefined : each.dataset.holder));
}
for (const link of all('aside a')) {
  link.addEventListener('click', () => document.getElementById(link.getAttribute('href').slice(1)).hidden && clear());
}
document.addEventListener('keydown', (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  const keys = event.target === search
    ? { Escape: clear, Enter: () => move(1), ArrowDown: () => move(1) }
    : { Escape: clear, '/': () => (search.focus(), search.select()), j: () => move(1), k: () => move(-1) };
  if (!Object.hasOwn(keys, event.key)) return;
  event.preventDefault();
  keys[event.key]();
});

const prefersDark = matchMedia('(prefers-color-scheme: dark)');
prefersDark.addEventListener('change', () => setTheme(prefersDark.matches));
theme.addEventListener('click', () => setTheme(root.dataset.theme !== 'dark'));
setTheme(prefersDark.matches);
`;
