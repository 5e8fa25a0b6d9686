import { PHASES } from '../../model/lifecycle';
import { COLUMNS_STEP, explain } from '../../typeorm/inspect/explain';
import type { ExplainedPhase, Explanation } from '../../typeorm/inspect/explain';
import type { ExplainedRule } from '../../typeorm/inspect/explain-rule';
import { entitiesOf, entityOf } from '../../typeorm/inspect/live-schema';
import type { Invocation } from '../arguments';
import type { Project } from '../load/data-source';
import { printable } from '../output';
import type { Output } from '../output';
import { byPath, callText, guaranteesText, marksOf, originOf, shorten } from '../rule-words';

const LONGEST_ARGUMENTS = 240;
const WIDEST_LABEL = 24;
const CLASS = '(class)';

/** Lays out one entity: a label at the left, and beside it a text that wraps under itself. */
class Sheet {
  private readonly output: Output;
  private readonly entity: string;
  private readonly labelWidth: number;

  constructor(explanation: Explanation, output: Output) {
    const rules = PHASES.flatMap((phase) => explanation[phase].steps.flatMap((step) => step.rules));
    const widest = rules.reduce((most, { path }) => Math.max(most, path.length), CLASS.length);
    this.output = output;
    this.entity = explanation.entity;
    this.labelWidth = Math.min(widest, WIDEST_LABEL);
  }

  private row(label: string, text: string): string[] {
    return this.output.beside(`      ${printable(label).padEnd(this.labelWidth)}  `, text, this.labelWidth + 10);
  }

  private rule(rule: ExplainedRule): string[] {
    const { output } = this;
    const text = [callText(rule, LONGEST_ARGUMENTS), ...marksOf(rule).map((mark) => `[${mark}]`)].join(' ');
    const isOwn = rule.source === 'decorator' && rule.declaredBy === this.entity;
    const isMissing = rule.heldBy === 'nothing';
    const held = printable(`${isMissing ? '' : 'held by '}${guaranteesText(rule)}`);
    const notes = [
      rule.predicate && printable(shorten(rule.predicate, LONGEST_ARGUMENTS)),
      rule.guarantees.length > 0 && output.style(isMissing ? 'red' : 'green', held),
      rule.note && output.style('dim', printable(rule.note)),
      !isOwn && output.style('dim', printable(`from ${originOf(rule)}`)),
    ];
    return [
      ...this.row(rule.path || CLASS, printable(text)),
      ...notes.flatMap((note) => (note ? this.row('', `  ${note}`) : [])),
    ];
  }

  phase(name: string, { groups, steps }: ExplainedPhase): string[] {
    const { output } = this;
    const title = `  ${output.style('bold', name)} [${printable(groups.join(', '))}]`;
    const lines = steps
      .filter(({ step }) => step !== COLUMNS_STEP)
      .flatMap(({ step, rules }) => [
        `    ${output.style('yellow', printable(step))}`,
        ...rules.flatMap((rule) => this.rule(rule)),
      ]);
    return lines.length === 0 ? [`${title}: no rules`] : [title, ...lines];
  }

  columns({ steps }: ExplainedPhase): string[] {
    const rules = steps.find(({ step }) => step === COLUMNS_STEP)?.rules ?? [];
    const lines = [...byPath(rules)].flatMap(([path, own]) => {
      const type = this.output.style('dim', printable(`(${own[0].guarantees[0].name})`));
      return this.row(path, `${own.map(({ constraint }) => constraint).join(', ')} ${type}`);
    });
    return lines.length === 0 ? [] : [`  ${this.output.style('bold', 'columns')}, on create and update`, ...lines];
  }
}

function formatEntity(explanation: Explanation, output: Output): string[] {
  const sheet = new Sheet(explanation, output);
  return [
    `${output.style('bold', printable(explanation.entity))} (table ${printable(explanation.table)})`,
    ...PHASES.flatMap((phase) => sheet.phase(phase, explanation[phase])),
    ...sheet.columns(explanation.create),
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
