import type { ExplainedConstraint } from '../../typeorm/inspect/explain-rule';
import { shorten } from '../rule-words';
import { tag } from './markup';
import type { Content } from './markup';

const LONGEST = 60;

/** Gives what tells a rule from others of its kind: the code that it was given, or else its first arguments. */
export function hintOf(rule: Pick<ExplainedConstraint, 'constraint' | 'code' | 'arguments'>): Content {
  const text = rule.code === rule.constraint ? rule.arguments : rule.code;
  return text && tag('span.hint', ` ${shorten(text, LONGEST)}`);
}
