import { PHASES } from '../../model/lifecycle';
import { explain } from '../../typeorm/inspect/explain';
import type { ExplainedConstraint, ExplainedPhase, ExplainedRule, Explanation } from '../../typeorm/inspect/explain';
import { entitiesOf, entityOf } from '../../typeorm/inspect/live-schema';
import type { Invocation } from '../arguments';
import type { Project } from '../load/data-source';
import { printable } from '../output';
import type { Output } from '../output';

const HEADINGS = ['Property', 'Rule', 'From', 'Guaranteed by'];
const LONGEST_PARAMS = 36;

/** A line is a title, or the cells of a rule. */
type Line = string | string[];

function formatConstraint({ constraint, params, parts = [] }: ExplainedConstraint): string {
  const all = Object.entries(params)
    .map(([name, value]) => `${name}: ${JSON.stringify(value)}`)
    .join(', ');
  const short = all.length > LONGEST_PARAMS ? `${all.slice(0, LONGEST_PARAMS - 1)}…` : all;
  const inner = [short, ...parts.map(formatConstraint)].filter(Boolean).join(', ');
  return inner ? `${constraint}(${inner})` : constraint;
}

function cellsOf(rule: ExplainedRule): string[] {
  const { path, source, declaredBy, guarantees, conditional, beforeListeners } = rule;
  const marks = [conditional && ' [when]', beforeListeners && ' [beforeListeners]'].filter(Boolean).join('');
  return [
    path || '(class)',
    (source === 'column' ? rule.constraint : formatConstraint(rule)) + marks,
    `${source} on ${declaredBy}`,
    guarantees.map(({ kind, name }) => (name ? `${kind} ${name}` : kind)).join(', '),
  ].map(printable);
}

/** The rules of one column share a line. */
function rowsOf(rules: readonly ExplainedRule[]): string[][] {
  const rows: string[][] = [];
  for (const rule of rules) {
    const [cells, last] = [cellsOf(rule), rows.at(-1)];
    if (rule.source === 'column' && last?.[0] === cells[0] && last[3] === cells[3]) last[1] += `, ${cells[1]}`;
    else rows.push(cells);
  }
  return rows;
}

function linesOf(phase: string, { groups, steps }: ExplainedPhase, output: Output): Line[] {
  const title = `  ${output.style('bold', phase)} [${printable(groups.join(', '))}]`;
  if (steps.length === 0) return [`${title}: no rules`];
  return [
    title,
    ...steps.flatMap(({ step, rules }) => [`    ${output.style('yellow', printable(step))}`, ...rowsOf(rules)]),
  ];
}

function formatEntity(explanation: Explanation, output: Output): string[] {
  const lines = PHASES.flatMap((phase) => linesOf(phase, explanation[phase], output));
  const rows = [HEADINGS, ...lines.filter((line) => typeof line !== 'string')];
  const widths = HEADINGS.map((_, at) => Math.max(...rows.map((cells) => cells[at].length)));
  const align = (cells: string[]): string =>
    `      ${cells.map((cell, at) => cell.padEnd(widths[at])).join('  ')}`.trimEnd();
  return [
    `${output.style('bold', printable(explanation.entity))} (table ${printable(explanation.table)})`,
    output.style('dim', align(HEADINGS)),
    ...lines.map((line) => (typeof line === 'string' ? line : align(line))),
    '',
  ];
}

export async function runExplain({ installation }: Project, { entity, json }: Invocation, output: Output): Promise<0> {
  const entities = entity === undefined ? entitiesOf(installation) : [entityOf(installation, entity)];
  const explanations = await explain(installation, entities);
  if (json) await output.json(explanations);
  else await output.lines(explanations.flatMap((each) => formatEntity(each, output)).slice(0, -1));
  return 0;
}
