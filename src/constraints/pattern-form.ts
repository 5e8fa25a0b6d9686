import { SOME_TEXT, exactly, roughly } from '../model/json-form';
import type { JsonForm } from '../model/json-form';

/** These mean something else under the flag `u`, with which JSON Schema reads every pattern. */
const REREAD = /\\[pP]|\\u\{|\\u[dD][89a-fA-F]|[\uD800-\uDFFF]/;
/** Without `u`, these can match half of a character outside the Basic Multilingual Plane, or between its halves. */
const SEES_HALVES = /\.|\[\^|\\[SWDBu]|\(\?<?!|[^\0-\u{D7FF}]/u;
const ASTRAL = { pattern: String.raw`[^\u0000-\uFFFF]` };

function compiles(source: string): boolean {
  try {
    return Boolean(new RegExp(source, 'u'));
  } catch {
    return false;
  }
}

export function patternForm({ source, flags }: RegExp): JsonForm {
  const matches = { type: 'string', pattern: source };
  if (/[^dgu]/.test(flags)) return SOME_TEXT;
  if (flags.includes('u')) return exactly(matches);
  if (REREAD.test(source) || !compiles(source)) return SOME_TEXT;
  const unescaped = source.replace(/\\[\\.[]/g, '');
  if (!SEES_HALVES.test(unescaped)) return exactly(matches);
  return roughly({ type: 'string', anyOf: [{ pattern: source }, ASTRAL] }, { ...matches, not: ASTRAL });
}
