import { ConstraintDefinitionError, invalidParameter } from './definition-error';
import { suggest } from './suggest';

/** Refuses a misspelt option, which would otherwise change nothing and say nothing. */
export function checkOptions(owner: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalidParameter(owner, `its options must be an object with any of: ${known.join(', ')}.`);
  }
  for (const name of Object.keys(options)) {
    if (!known.includes(name)) {
      throw new ConstraintDefinitionError(
        'UNKNOWN_OPTION',
        `${owner}: "${name}" is no option. ${suggest(name, known)}`,
      );
    }
  }
}

/** This says what the value of each option must be. */
export type Expectations = Readonly<Record<string, readonly [fits: (value: unknown) => boolean, expected: string]>>;

export function checkValues(owner: string, given: object, expectations: Expectations): void {
  for (const [name, value] of Object.entries(given)) {
    const [fits, expected] = expectations[name] ?? [];
    if (fits && !fits(value)) throw invalidParameter(owner, `"${name}" must be ${expected}.`);
  }
}

/** Returns a copy without what is `undefined`, so that it can be spread over a fallback. */
export function withoutUndefined<T extends object>(options: T): Partial<T> {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Partial<T>;
}
