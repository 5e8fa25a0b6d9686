import type { Spec } from './spec';

/** A column holds one text, or a list of them. */
export type TextColumn = 'text' | 'list';

/**
 * Returns the spec as it applies to a column of text. The driver stores a list there as its printed form, so a rule that
 * counted its items would let any length through.
 */
export function inTextColumn(spec: Spec, column: TextColumn | undefined): Spec {
  // A listener may yet turn the value into text.
  if (column === undefined || spec.options.beforeListeners) return spec;
  const { judge } = spec;
  if (judge.type === 'composition') {
    return { ...spec, judge: { ...judge, parts: judge.parts.map((part) => inTextColumn(part, column)) } };
  }
  if (column === 'text') return spec.forText ? { ...spec, ...spec.forText } : spec;
  // An array column may have several dimensions, and then an `Each` inside says so.
  if (judge.type !== 'each' || judge.parts.some((part) => part.judge.type === 'each')) return spec;
  return { ...spec, judge: { ...judge, parts: judge.parts.map((part) => inTextColumn(part, 'text')) } };
}
