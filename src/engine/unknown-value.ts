import type { Rule } from '../model/rule';
import type { GraphNode } from './graph-node';

/** A property throws this if only the database will know its value. The rule that read it passes for now. */
export const UNKNOWN_VALUE = new Error('This value is given as SQL, so only the database will know it.');

/** It throws any other error again, unless the write tolerates it. */
export function passIfUnknown(error: unknown, { subject }: GraphNode, rule: Rule | undefined): true {
  if (error === UNKNOWN_VALUE) subject?.postpone?.(rule);
  else if (!subject?.tolerates?.(error)) throw error;
  return true;
}
