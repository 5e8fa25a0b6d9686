import type { Dialect } from '../../database/dialect';
import { ValidationLimitError } from '../../engine/errors';

/** The driver would send a count that has wrapped around, and the server's answer would abort the transaction. */
export function parameterLimitError(
  { enforcement }: Dialect,
  parameters: readonly unknown[] | undefined,
): Error | undefined {
  if (!enforcement || !parameters || !(parameters.length > enforcement.mostParameters)) return undefined;
  return new ValidationLimitError(
    'parameters',
    `The write needs ${parameters.length} parameters, but one statement can have at most ${enforcement.mostParameters}. ` +
      'Write fewer rows at a time, as save does with "chunk", or pass a long list as one array with Any().',
  );
}
