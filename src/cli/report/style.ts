/** The page's style sheet. Each colour is given for the light theme and for the dark one. */
export const STYLE = `
:root {
  color-scheme: light dark;
  --page: light-dark(#f7f7f4, #14171b);
  --card: light-dark(#ffffff, #1b1f24);
  --line: light-dark(#e4e4de, #2c323a);
  --wash: light-dark(#f1f1ed, #242930);
  --text: light-dark(#1f2429, #e3e6ea);
  --quiet: light-dark(#626971, #9aa3ad);
  --database: light-dark(#1d8068, #4fc3a1);
  --lock: light-dark(#4a62c9, #8fa2f5);
  --application: light-dark(#858c95, #858f9b);
  --nothing: light-dark(#b4432c, #f2917c);
  --mono: ui-monospace, 'Cascadia Mono', 'JetBrains Mono', Menlo, Consolas, monospace;
  font: 14px/1.5 -apple-system, BlinkMacSystemFont, 'Segoe UI', Inter, Roboto, system-ui, sans-serif;
}
[data-theme=light] { color-scheme: light; }
[data-theme=dark] { color-scheme: dark; }
* { box-sizing: border-box; margin: 0; }
[hidden] { display: none !important; }
body { display: grid; grid-template-columns: 16rem minmax(0, 1fr); background: var(--page); color: var(--text); overflow-wrap: anywhere; }
code, kbd { font: 0.9em var(--mono); font-variant-ligatures: none; unicode-bidi: isolate; }
button, input { font: inherit; color: inherit; }
button, summary { cursor: pointer; }
b, h1, h2, h3 { font-weight: 600; }
summary { list-style: none; }
summary::-webkit-details-marker { display: none; }
:focus-visible { outline: 2px solid var(--lock); outline-offset: -2px; }
.part:focus-visible { outline: none; }
.quiet, .hint, .type, dt { color: var(--quiet); font-weight: 400; }

aside { position: sticky; top: 0; height: 100vh; display: flex; flex-direction: column; gap: 0.9rem; padding: 2.2rem 1rem 1rem; border-right: 1px solid var(--line); }
.brand { padding: 0 0.6rem; font-weight: 600; }
.skip { position: absolute; top: -3rem; color: inherit; }
.skip:focus { top: 0.4rem; }
#search { width: 100%; padding: 0.4rem 0.6rem; border: 1px solid var(--line); border-radius: 7px; background: var(--card); }
#search::placeholder { color: var(--quiet); }
nav.entities { flex: 1; overflow-y: auto; padding-top: 0.9rem; border-top: 1px solid var(--line); scrollbar-width: thin; }
nav a { display: flex; justify-content: space-between; gap: 0.5rem; padding: 0.25rem 0.6rem; border-radius: 6px; color: inherit; text-decoration: none; }
nav a:hover, button:hover, summary:hover { background: var(--wash); }
.count { flex: none; color: var(--quiet); font-variant-numeric: tabular-nums; }
.problem { color: var(--nothing); font-weight: 600; }
footer { display: flex; justify-content: space-between; align-items: center; padding-left: 0.6rem; color: var(--quiet); font-size: 0.8rem; white-space: nowrap; }
kbd, #theme { padding: 0.05rem 0.25rem; border: 1px solid var(--line); border-radius: 5px; background: var(--card); }
kbd:nth-child(2) { margin: 0 2px 0 0.3rem; }
#theme { padding: 0.15rem 0.45rem; }
#theme[aria-pressed=true] { border-color: var(--quiet); color: var(--text); }

main { max-width: 96rem; padding: 1.6rem 2.4rem 4rem; }
header { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 0.8rem; }
h1 { font-size: 1.7rem; letter-spacing: -0.02em; }
h2, h3 { font-size: 1.1rem; }
.part { margin-top: 1.6rem; }
.part, .entity { scroll-margin-top: 1rem; }
.card { margin-top: 0.7rem; border: 1px solid var(--line); border-radius: 10px; background: var(--card); overflow: clip; }
.notice { margin-top: 0.8rem; padding: 0.6rem 1rem; border-left: 3px solid var(--nothing); background: var(--card); }
#status:not(:empty) { margin-top: 1rem; color: var(--quiet); }

.database { --holder: var(--database); }
.lock { --holder: var(--lock); }
.application { --holder: var(--application); }
.nothing { --holder: var(--nothing); }
.mark { flex: none; display: inline-block; width: 9px; height: 9px; background: var(--holder); forced-color-adjust: none; print-color-adjust: exact; }
.mark.database { border-radius: 2px; }
.mark.lock { border-radius: 1px; transform: rotate(45deg) scale(0.88); }
.mark.application { border: 1.5px solid var(--holder); border-radius: 50%; background: none; }
.mark.nothing { clip-path: polygon(50% 0, 100% 100%, 0 100%); transform: scale(1.2); }
.shares { display: block; width: 100%; height: 8px; margin: 1rem 0 0.5rem; border-radius: 4px; background: var(--line); }
.shares rect { fill: var(--holder); }
.shares .application { opacity: 0.45; }
.choices { display: grid; grid-template-columns: repeat(auto-fit, minmax(12rem, 1fr)); gap: 0.4rem; margin: 0 -0.6rem; }
.choices button { display: grid; align-content: start; padding: 0.4rem 0.6rem; border: 1px solid transparent; border-radius: 8px; background: none; text-align: left; }
.choices button:hover { border-color: var(--line); }
.choices [aria-pressed=true] { border-color: var(--quiet) !important; background: var(--card); }
.choices .name { display: flex; align-items: center; gap: 0.5rem; }
.choices .quiet { font-size: 0.88rem; }

.item:not([hidden]) ~ .item { border-top: 1px solid var(--line); }
.finding, .omission { padding: 0.7rem 1rem; }
.omission { color: var(--quiet); }
.finding h3 { font-size: 1rem; }
.finding .flag { margin-left: 0.4rem; color: var(--nothing); }
.fix { display: flex; align-items: baseline; gap: 0.7rem; margin-top: 0.4rem; padding: 0.4rem 0.7rem; border-radius: 6px; background: var(--wash); }
.fix b { flex: none; color: var(--database); }
.fix code, .keys code, dd code { white-space: pre-wrap; }
.flag { flex: none; padding: 0 0.35rem; border-radius: 4px; background: var(--wash); color: var(--quiet); font: 500 0.75rem/1.6 var(--mono); }
.total summary { display: grid; grid-template-columns: 0.4rem 3fr 3fr 4fr 6.5rem; align-items: center; gap: 0.8rem; padding: 0.4rem 1rem; }
.total summary::before, .statements summary::before { content: ''; width: 5px; height: 5px; border: solid var(--quiet); border-width: 0 1.5px 1.5px 0; transform: rotate(-45deg); }
.total[open] summary::before, .statements[open] summary::before { transform: rotate(45deg); }
.what, .hint { min-width: 0; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.hint { font-size: 0.88rem; font-variant-ligatures: none; unicode-bidi: isolate; }
.bar { width: 100%; height: 10px; fill: var(--nothing); opacity: 0.75; }
.rows { text-align: right; font-variant-numeric: tabular-nums; }
.keys { padding: 0.2rem 1rem 0.7rem 2.2rem; line-height: 1.9; }
.keys code { padding: 0.1rem 0.35rem; border-radius: 4px; background: var(--wash); }

/* The browser lays out only the entities that are in sight. */
.entity { margin-bottom: 1.1rem; content-visibility: auto; contain-intrinsic-size: auto 26rem; }
.entity > header { padding: 0.7rem 1rem; }
.last { margin-left: auto; }
.scroller { overflow-x: auto; }
.grid { width: 100%; min-width: 50rem; table-layout: fixed; border-collapse: collapse; }
col.property { width: 21%; }
col.unused { width: 11%; }
th, td { padding: 0.35rem 0.5rem; border-top: 1px solid var(--line); text-align: left; vertical-align: top; font-weight: 400; }
tr > :first-child { padding-left: 1rem; }
tr > * + * { border-left: 1px solid var(--line); }
thead th { padding-left: 0.85rem; background: color-mix(in srgb, var(--wash) 55%, var(--card)); font-size: 0.88rem; }
.phase { font-weight: 600; text-transform: capitalize; }
.type { display: block; font-size: 0.8rem; line-height: 1.3; }
.sequence { display: flex; flex-wrap: wrap; gap: 0.1rem 0.6rem; margin-top: 0.15rem; padding: 0; list-style: none; color: var(--quiet); }
.sequence li { display: flex; align-items: center; gap: 0.25rem; }
.order { flex: none; min-width: 1.15rem; border-radius: 0.6rem; background: var(--line); color: var(--text); font-size: 0.72rem; font-weight: 600; line-height: 1.15rem; text-align: center; }
.rule { border-radius: 6px; }
.rule summary { position: relative; display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 0.45rem; padding: 0.05rem 0.35rem 0.05rem 1.45rem; border-radius: 6px; }
.rule .mark { position: absolute; top: 0.5rem; left: 0.35rem; }
.rule b { font-weight: 500; }
.rule[open] { margin-bottom: 0.25rem; background: var(--wash); }
.rule dl { padding: 0 0.5rem 0.4rem 1.45rem; font-size: 0.88rem; }
dt { margin-top: 0.25rem; font-size: 0.8rem; }
.remark { padding-left: 0.35rem; color: var(--quiet); font-size: 0.8rem; }
.statements { border-top: 1px solid var(--line); font-size: 0.88rem; }
.statements summary { display: flex; align-items: center; gap: 0.7rem; padding: 0.35rem 1rem; color: var(--quiet); }
.statements dl { display: grid; grid-template-columns: fit-content(45%) 1fr; gap: 0.3rem 1.5rem; padding: 0.3rem 1rem 0.9rem 2.05rem; }
.statements dt { margin: 0; font-size: inherit; }
.statements b { color: var(--text); font-weight: 500; }
.statements code { padding: 0.1rem 0.35rem; border-radius: 4px; background: var(--wash); white-space: nowrap; }
.statements .added { background: color-mix(in srgb, var(--lock) 22%, var(--card)); }
[data-only=database] .rule:not([data-holder=database]), [data-only=lock] .rule:not([data-holder=lock]),
[data-only=application] .rule:not([data-holder=application]), [data-only=nothing] .rule:not([data-holder=nothing]) { display: none; }

@media (max-width: 56rem) {
  body { display: block; }
  aside { position: static; height: auto; border: solid var(--line); border-width: 0 0 1px; }
  nav.entities { flex: none; max-height: 9rem; }
  main { padding: 1rem; }
  .total summary { grid-template-columns: 0.4rem 1fr 6.5rem; gap: 0.1rem 0.8rem; }
  .what { grid-column: 2 / 4; }
  .bar { grid-column: 2; }
}
@media print {
  :root { color-scheme: light !important; font-size: 11px; }
  body { display: block; }
  aside { display: none; }
  .entity { content-visibility: visible; break-inside: avoid; }
}
`;
