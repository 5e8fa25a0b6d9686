import { ConstraintDefinitionError } from '../core';

export function demand(owner: string, holds: unknown, problem: string, code = 'INVALID_PARAMETER'): asserts holds {
  if (!holds) throw new ConstraintDefinitionError(code, `${owner}: ${problem}`);
}

/** Refuses a misspelt option, which would otherwise change nothing and say nothing. */
export function demandOptions(owner: string, options: object, known: readonly string[]): void {
  const names = known.join(', ');
  demand(owner, typeof options === 'object' && options !== null, `its options must be an object: ${names}.`);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new ConstraintDefinitionError('UNKNOWN_OPTION', `${owner}: "${unknown}" is no option. Use one of: ${names}.`);
}
