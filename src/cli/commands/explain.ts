import { PHASES } from '../../model/lifecycle';
import type { Forecast } from '../../typeorm/forecast/forecast';
import { CLEANERS_STEP, COLUMNS_STEP } from '../../typeorm/inspect/explain';
import type { ExplainedPhase, Explanation } from '../../typeorm/inspect/explain';
import type { ExplainedRule } from '../../typeorm/inspect/explain-rule';
import { entitiesOf, entityOf, readSchema, requirePostgres } from '../../typeorm/inspect/live-schema';
import type { Invocation } from '../arguments';
import type { Project } from '../load/data-source';
import { printable } from '../output';
import type { Output } from '../output';
import { ONLY_CHANGED, REPORT_ONLY, byPath, callText, guaranteesText, marksOf, originOf, shorten } from '../rule-words';
import { STATEMENTS_TITLE, describeEntities, legendOf, outcomeOf, scopeOf } from '../statement-words';
import type { Description } from '../statement-words';

const LONGEST_ARGUMENTS = 240;
/** A longer label gets a line of its own. */
const WIDEST_LABEL = 16;
const CLASS = '(class)';
const WIDEST_WRITE = 'save stored'.length;

/** Lays out one entity: a label at the left, and beside it a text that wraps under itself. */
class Sheet {
  private readonly output: Output;
  private readonly entity: string;
  private readonly labelWidth: number;

  constructor(explanation: Explanation, output: Output) {
    const rules = PHASES.flatMap((phase) => explanation[phase].steps.flatMap((step) => step.rules));
    const widest = [...rules, ...explanation.onRequest].reduce(
      (most, { path }) => (path.length > WIDEST_LABEL ? most : Math.max(most, path.length)),
      WIDEST_WRITE,
    );
    this.output = output;
    this.entity = explanation.entity;
    this.labelWidth = widest;
  }

  private row(label: string, text: string, indent = 2): string[] {
    if (label.length > this.labelWidth) return [`      ${printable(label)}`, ...this.row('', text, indent)];
    return this.output.beside(
      `      ${printable(label).padEnd(this.labelWidth)}  `,
      text,
      this.labelWidth + 8 + indent,
    );
  }

  private rule(rule: ExplainedRule): string[] {
    const { output } = this;
    const text = [callText(rule, LONGEST_ARGUMENTS), ...marksOf(rule).map((mark) => `[${mark}]`)].join(' ');
    const origin = originOf(rule, this.entity);
    const isMissing = rule.heldBy === 'nothing';
    const held = printable(`${isMissing ? '' : 'held by '}${guaranteesText(rule)}`);
    const notes = [
      rule.predicate && printable(shorten(rule.predicate, LONGEST_ARGUMENTS)),
      rule.guarantees.length > 0 && output.style(isMissing ? 'red' : 'green', held),
      rule.note && output.style('dim', printable(rule.note)),
      origin && output.style('dim', printable(`from ${origin}`)),
    ];
    return [
      ...this.row(rule.path || CLASS, printable(text)),
      ...notes.flatMap((note) => (note ? this.row('', `  ${note}`, 4) : [])),
    ];
  }

  phase(name: string, { groups, steps }: ExplainedPhase, remark?: string): string[] {
    const { output } = this;
    const title = `  ${output.style('bold', name)} [${printable(groups.join(', '))}]${remark ? `, ${remark}` : ''}`;
    const lines = steps
      .filter(({ step }) => step !== CLEANERS_STEP && step !== COLUMNS_STEP)
      .flatMap(({ step, rules }) => [
        `    ${output.style('yellow', printable(step))}`,
        ...rules.flatMap((rule) => this.rule(rule)),
      ]);
    return lines.length === 0 ? [`${title}: no rules`] : [title, ...lines];
  }

  cleaners({ steps }: ExplainedPhase): string[] {
    const rules = steps.find(({ step }) => step === CLEANERS_STEP)?.rules ?? [];
    const title = `  ${this.output.style('bold', 'cleaners')}, before the rules of create and update`;
    return rules.length === 0 ? [] : [title, ...rules.flatMap((rule) => this.rule({ ...rule, cleans: undefined }))];
  }

  columns({ steps }: ExplainedPhase): string[] {
    const rules = steps.find(({ step }) => step === COLUMNS_STEP)?.rules ?? [];
    const lines = [...byPath(rules)].flatMap(([path, own]) => {
      const type = this.output.style('dim', printable(`(${own[0].guarantees[0].name})`));
      return this.row(path, `${own.map(({ constraint }) => constraint).join(', ')} ${type}`);
    });
    return lines.length === 0 ? [] : [`  ${this.output.style('bold', 'columns')}, on create and update`, ...lines];
  }

  onRequest(rules: readonly ExplainedRule[]): string[] {
    const { output } = this;
    const groupsOf = ({ groups }: ExplainedRule): string => groups.join(', ');
    const lines = [...new Set(rules.map(groupsOf))].flatMap((groups) => [
      `    ${output.style('yellow', printable(groups))}`,
      ...rules.filter((rule) => groupsOf(rule) === groups).flatMap((rule) => this.rule(rule)),
    ]);
    return lines.length === 0 ? [] : [`  ${output.style('bold', 'on request')}, in no write by default`, ...lines];
  }

  statements(all: readonly Forecast[]): string[] {
    const lines = all.flatMap((entry, at) => {
      const scope = scopeOf(entry, all);
      const label = all[at - 1]?.write === entry.write ? '' : entry.write;
      if (!scope) return this.row(label, outcomeOf(entry));
      const heading = this.output.style('dim', printable(`${scope}:`));
      const together = this.row(label, `${heading} ${outcomeOf(entry)}`);
      return together.length === 1
        ? together
        : [...this.row(label, heading), ...this.row('', `  ${outcomeOf(entry)}`, 4)];
    });
    return lines.length === 0 ? [] : [`  ${this.output.style('bold', 'statements')}, ${STATEMENTS_TITLE}`, ...lines];
  }
}

function formatEntity(explanation: Description, output: Output): string[] {
  const sheet = new Sheet(explanation, output);
  return [
    `${output.style('bold', printable(explanation.entity))} (table ${printable(explanation.table)})`,
    ...sheet.cleaners(explanation.create),
    ...PHASES.flatMap((phase) =>
      sheet.phase(phase, explanation[phase], phase === 'update' && explanation.onlyChanged ? ONLY_CHANGED : undefined),
    ),
    ...sheet.columns(explanation.create),
    ...sheet.onRequest(explanation.onRequest),
    ...sheet.statements(explanation.statements),
    '',
  ];
}

export async function runExplain({ installation }: Project, { entity, json }: Invocation, output: Output): Promise<0> {
  const entities = entity === undefined ? entitiesOf(installation) : [entityOf(installation, entity)];
  requirePostgres('explain', installation);
  const descriptions = await describeEntities(await readSchema(installation), entities);
  if (json) return output.json(descriptions).then(() => 0);
  const legend = legendOf(descriptions.flatMap(({ statements }) => statements));
  const lines = [
    ...(installation.reportOnly ? [REPORT_ONLY, ''] : []),
    ...descriptions.flatMap((each) => formatEntity(each, output)),
    ...legend.flatMap(([name, meaning]) => output.beside(name.padEnd(8), meaning)),
  ];
  await output.lines(legend.length === 0 ? lines.slice(0, -1) : lines);
  return 0;
}
