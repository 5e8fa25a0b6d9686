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
