import { toPlainData } from '../model/plain-data';
import type { ExplainedRule } from '../typeorm/inspect/explain-rule';
import type { Guarantee } from '../typeorm/lookups/kind';

/** The terminal and the report describe a rule in the same words. */

export const REPORT_ONLY = 'Note: "reportOnly" is on, so no rule refuses a write.';

export const ONLY_CHANGED = 'only the rules that read a changed value';

export function shorten(text: string, longest: number): string {
  if (text.length <= longest) return text;
  const end = text.lastIndexOf(' ', longest - 2);
  return end < longest / 2 ? `${text.slice(0, longest - 1).replace(/\p{Cs}$/u, '')}…` : `${text.slice(0, end)} …`;
}

/** Gives the constraint as it is written, such as `Size(max: 20)`. */
export function callText(rule: Pick<ExplainedRule, 'constraint' | 'arguments'>, longest: number): string {
  return rule.constraint + (rule.arguments && `(${shorten(rule.arguments, longest)})`);
}

export const placeText = ({ entity, path }: { entity: string; path: string }): string =>
  path ? `${entity}.${path}` : entity;

export const keyText = (id: unknown): string => JSON.stringify(toPlainData(id));

function guaranteeText({ kind, name, except }: Guarantee): string {
  return [kind, name, except && `(not ${except})`].filter(Boolean).join(' ');
}

export const guaranteesText = ({ guarantees }: ExplainedRule): string => guarantees.map(guaranteeText).join(', ');

export const marksOf = ({ conditional, beforeListeners, onlyWarns, cleans }: ExplainedRule): string[] =>
  [conditional && 'when', beforeListeners && 'beforeListeners', onlyWarns && 'warns', cleans && 'cleans'].flatMap(
    (mark) => mark || [],
  );

/** Gives `undefined` for a decorator on the entity itself, which is where one would look anyway. */
export const originOf = ({ source, declaredBy }: ExplainedRule, entity: string): string | undefined =>
  source === 'decorator' && declaredBy === entity ? undefined : `${source} on ${declaredBy}`;

/** Gives the rules by their property, in the order in which the properties first appear. */
export function byPath(rules: readonly ExplainedRule[]): Map<string, ExplainedRule[]> {
  const found = new Map<string, ExplainedRule[]>();
  for (const rule of rules) found.set(rule.path, [...(found.get(rule.path) ?? []), rule]);
  return found;
}
