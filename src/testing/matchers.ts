import type { Violation } from '../engine/violation';
import { isObject, isThenable } from '../model/objects';
import { toPlainData } from '../model/plain-data';
import { checkOptions } from '../model/options';

/**
 * The fields that a violation must have. Each may be an asymmetric matcher, and `message` a regular expression.
 *
 * @example
 * const taken: ExpectedViolation = { path: 'email', message: /taken/ };
 * await expect(users.save(user)).rejects.toHaveViolation(taken);
 */
export type ExpectedViolation = { readonly [Field in keyof Violation]?: unknown };

/**
 * The types of the jest matchers, for a project without `@types/jest`. Each matcher takes a list of violations or a
 * `ConstraintViolationError`.
 *
 * @example
 * declare module 'expect' {
 *   interface Matchers<R extends void | Promise<void>, T = unknown> extends ViolationMatchers<R> {}
 * }
 */
export interface ViolationMatchers<R = void> {
  /** There is no violation. */
  toBeValid(): R;
  /** At least one violation has these fields. */
  toHaveViolation(expected: ExpectedViolation): R;
  /** There are exactly these violations, in any order. */
  toHaveViolations(expected: readonly ExpectedViolation[]): R;
}

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- how jest's types are extended
  namespace jest {
    // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- merges into jest's own
    interface Matchers<R> extends ViolationMatchers<R> {}
  }
}

interface MatcherContext {
  equals(actual: unknown, expected: unknown): boolean;
}

interface MatcherResult {
  pass: boolean;
  message(): string;
}

const FIELDS = 'path segments code message template params payload entity index value root object'.split(' ');

/** Throws, so that `.not` cannot pass on a forgotten `await` or on an error of another kind. */
function violationsIn(received: unknown): readonly Violation[] {
  const list = isObject(received) && !Array.isArray(received) ? received.violations : received;
  if (Array.isArray(list) && list.every((item) => isObject(item) && 'code' in item)) return list as Violation[];
  const what = isThenable(received)
    ? 'a promise. Await it, or use .resolves or .rejects'
    : isObject(received) && 'stack' in received
      ? `another error:\n${String(received.stack)}`
      : `a value of type ${typeof received}`;
  throw new TypeError(`Expected a list of violations or a ConstraintViolationError, but received ${what}`);
}

function fits(context: MatcherContext, violation: Violation, expected: ExpectedViolation): boolean {
  return Object.entries(expected).every(([field, wanted]) => {
    const actual = violation[field as keyof Violation];
    if (wanted instanceof RegExp && typeof actual === 'string') return actual.search(wanted) >= 0;
    return context.equals(actual, wanted);
  });
}

/**
 * Finds for each violation the expectation that it meets. A loose expectation gives way to one that has no other match.
 */
function pair(candidates: readonly (readonly number[])[]): Map<number, number> {
  const pairs = new Map<number, number>();
  const place = (expectation: number, tried: Set<number>): boolean =>
    candidates[expectation].some((violation) => {
      if (tried.has(violation)) return false;
      tried.add(violation);
      const rival = pairs.get(violation);
      return (rival === undefined || place(rival, tried)) && Boolean(pairs.set(violation, expectation));
    });
  candidates.forEach((_, expectation) => place(expectation, new Set()));
  return pairs;
}

function show(value: unknown): string {
  if (value instanceof RegExp) return String(value);
  if (!isObject(value) || !('asymmetricMatch' in value)) return JSON.stringify(toPlainData(value));
  return `${String(value)} ${show(value.sample)}`;
}

function showExpected(expected: ExpectedViolation): string {
  return `{ ${Object.entries(expected)
    .map(([field, value]) => `${field}: ${show(value)}`)
    .join(', ')} }`;
}

/** Shows the other fields too where the test asks about them. */
function showViolation(violation: Violation, expected: readonly ExpectedViolation[]): string {
  const asked = expected.flatMap(Object.keys).filter((field) => !['path', 'code', 'message'].includes(field));
  const extra = Object.fromEntries(asked.map((field) => [field, violation[field as keyof Violation]]));
  const row = violation.index === undefined ? '' : `[${violation.index}] `;
  const line = `${row}${violation.path || '(the object)'}: ${violation.message} (${violation.code})`;
  return asked.length > 0 ? `${line} ${showExpected(extra)}` : line;
}

function section(title: string, lines: readonly string[]): string {
  return `${title}:${lines.length > 0 ? lines.map((line) => `\n  ${line}`).join('') : ' none'}`;
}

function match(context: MatcherContext, received: unknown, expected: readonly ExpectedViolation[]) {
  for (const one of expected) checkOptions('The expected violation', one, FIELDS);
  const violations = violationsIn(received);
  const pairs = pair(expected.map((one) => violations.flatMap((found, at) => (fits(context, found, one) ? [at] : []))));
  const met = new Set(pairs.values());
  const lines = violations.map((violation) => showViolation(violation, expected));
  return {
    missing: expected.filter((_, at) => !met.has(at)).map(showExpected),
    unexpected: lines.filter((_, at) => !pairs.has(at)),
    found: section('Violations', lines),
  };
}

/**
 * The jest matchers `toBeValid`, `toHaveViolation` and `toHaveViolations`.
 *
 * @example
 * expect.extend(matchers);
 * await expect(users.save({ email: 'nobody' })).rejects.toHaveViolation({ path: 'email', code: 'Email' });
 */
export const matchers = {
  toBeValid(this: MatcherContext, received: unknown): MatcherResult {
    const { unexpected, found } = match(this, received, []);
    const pass = unexpected.length === 0;
    return { pass, message: () => `Expected ${pass ? 'a' : 'no'} violation.\n\n${found}` };
  },

  toHaveViolation(this: MatcherContext, received: unknown, expected: ExpectedViolation): MatcherResult {
    const { missing, found } = match(this, received, [expected]);
    const pass = missing.length === 0;
    return {
      pass,
      message: () => `Expected ${pass ? 'no' : 'a'} violation with ${showExpected(expected)}.\n\n${found}`,
    };
  },

  toHaveViolations(this: MatcherContext, received: unknown, expected: readonly ExpectedViolation[]): MatcherResult {
    if (!Array.isArray(expected))
      throw new TypeError('toHaveViolations takes a list. For any at all, use not.toBeValid().');
    const { missing, unexpected, found } = match(this, received, expected);
    const pass = missing.length === 0 && unexpected.length === 0;
    const failure = ['The violations differ.', section('Missing', missing), section('Not expected', unexpected)];
    return { pass, message: () => (pass ? ['Expected other violations than these.', found] : failure).join('\n\n') };
  },
};
