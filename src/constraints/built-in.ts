import { createConstraint } from '../model/constraint';
import type { Constraint } from '../model/constraint';
import { exactly } from '../model/json-form';
import type { Judge, Spec } from '../model/spec';
import { whyNoText } from './unreadable';

export type Test = (value: unknown) => boolean;

interface Details extends Pick<
  Spec,
  'nulls' | 'variant' | 'unreadable' | 'forText' | 'reads' | 'path' | 'only' | 'json' | 'database' | 'isUndecided'
> {
  /** The parameters are safe for JSON. Those that are `undefined` are left out. */
  readonly params?: Spec['params'];
  /** It takes these options beside the common ones. */
  readonly own?: readonly string[];
}

/** The code is spelt out beside the factory, because a minifier renames functions. */
export function builtIn<T>(
  kind: object,
  code: string,
  options: object,
  judge: Test | Judge,
  { params = {}, own, ...details }: Details = {},
): Constraint<T> {
  const given = Object.entries(params)
    .filter(([, value]) => value !== undefined)
    // Every violation shares these lists.
    .map(([name, value]) => [name, Array.isArray(value) ? Object.freeze([...value]) : value]);
  return createConstraint(
    {
      ...details,
      kind,
      code,
      params: Object.fromEntries(given),
      judge: typeof judge === 'function' ? { type: 'test', test: judge } : judge,
    },
    options,
    own,
  );
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/** Accepts a list with at least one item, all of which fit. */
export function isListOf(list: unknown, fits: Test): boolean {
  return Array.isArray(list) && list.length > 0 && list.every(fits);
}

export function onText(test: (text: string) => boolean): Test {
  return (value) => typeof value === 'string' && test(value);
}

/** This is the form of a rule about sizes for a column of text, where a list would be stored as its printed form. */
export function forText(test: Test, keywords: object): Spec['forText'] {
  return {
    judge: { type: 'test', test: (value) => typeof value === 'string' && test(value) },
    unreadable: whyNoText,
    json: exactly({ type: 'string', ...keywords }),
  };
}

export function matching(pattern: RegExp): Test {
  return (value) => typeof value === 'string' && pattern.test(value);
}
